"""Streaming XML, with no entities and with limits on its depth and its text."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar
from xml.parsers import expat

from msevo_core.errors import MsevoError
from msevo_core.readers import limits
from msevo_core.readers.inputs import Input

T = TypeVar("T")
Attributes = dict[str, str]

_LONGEST_TEXT = 22 * limits.POINTS
"""Base64 of that many pairs of doubles."""
_LONGEST_TAG = 16 * limits.MB
_CUT_SHORT = "it is cut short; copy or convert it again."


def has_root(source: Input, *names: str) -> bool:
    text = source.head_text
    return text.startswith("<") and re.search(rf"<(?:\w+:)?(?:{'|'.join(names)})[\s>]", text) is not None


def number_in(text: str, what: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise MsevoError(f"it gives '{text[:40]}' as {what}, which is not a number.")


class XmlParser(Generic[T]):
    """Subclasses hear of each element by its local name, and put what they finish into `ready`."""

    roots: tuple[str, ...]
    with_text: frozenset[str]
    payload: bytes
    """The element that holds base64."""

    def __init__(self) -> None:
        self.ready: list[T] = []
        self._depth = 0
        self._text: list[bytes] | None = None
        self._text_length = self._unheard = 0

    def start(self, name: str, attributes: Attributes) -> None:
        raise NotImplementedError

    def end(self, name: str, text: bytes) -> None:
        raise NotImplementedError

    def parse(self, source: Input) -> Iterator[T]:
        tail = source.tail(1 << 16)
        if tail is not None and not re.search(
            rf"</(\w+:)?({'|'.join(self.roots)})\s*>".encode(), tail.replace(b"\0", b"")
        ):
            raise MsevoError(_CUT_SHORT)
        with source.stream() as stream:
            # An editor that saves as UTF-16 leaves the declaration saying UTF-8.
            wide = (source.head_encoding or "").startswith("utf_16")
            yield from self.parse_blocks(
                iter(lambda: stream.read(limits.MB), b""), "UTF-16" if wide else None
            )

    def parse_blocks(self, blocks: Iterable[bytes], encoding: str | None = None) -> Iterator[T]:
        parser = expat.ParserCreate(encoding)
        parser.buffer_text, parser.buffer_size = True, limits.MB
        parser.StartElementHandler, parser.EndElementHandler = self._opened, self._closed
        parser.CharacterDataHandler, parser.EntityDeclHandler = self._characters, _refuse_entity
        for block in itertools.chain(filter(None, blocks), [b""]):
            self._unheard += len(block)
            try:
                self._feed(parser, block)
            except expat.ExpatError as error:
                raise MsevoError(
                    f"its XML is damaged at line {error.lineno}." if block else _CUT_SHORT
                ) from error
            except (LookupError, ValueError) as error:
                if self._depth:
                    raise
                raise MsevoError("its XML declares an encoding that is not supported.") from error
            if self._unheard > _LONGEST_TAG:
                raise MsevoError(
                    f"it has an XML tag longer than the limit of {_LONGEST_TAG // limits.MB} MB."
                )
            yield from self.ready
            self.ready.clear()

    def _feed(self, parser: expat.XMLParserType, block: bytes) -> None:
        """Base64 is nearly all of a file, so it is taken as it is, and never goes through expat."""
        place, search = 0, re.compile(rb"<%b(?: [^<>]*)?>" % self.payload).search
        while found := search(block, place):
            parser.Parse(block[place : found.end()])
            place, end = found.end(), block.find(b"<", found.end())
            # Within a comment no element has opened. Entities and lines are left for expat to count.
            plain = end > place and block.find(b"&", place, end) < 0 and block.find(b"\n", place, end) < 0
            if plain and self._text == [] and block.startswith(b"</", end):
                self._add_text(block[place:end])
                place = end
        parser.Parse(block[place:], not block)

    def _opened(self, name: str, attributes: Attributes) -> None:
        self._depth, self._unheard = self._depth + 1, 0
        if self._depth > limits.NESTING:
            raise MsevoError(f"its XML is nested deeper than the limit of {limits.NESTING}.")
        name = name.rpartition(":")[2]
        self._text, self._text_length = [] if name in self.with_text else None, 0
        self.start(name, attributes)

    def _closed(self, name: str) -> None:
        text, self._text = self._text, None
        self._depth -= 1
        self.end(name.rpartition(":")[2], b"".join(text) if text else b"")

    def _characters(self, text: str) -> None:
        self._unheard = 0
        if self._text is not None:
            self._add_text(text.encode())

    def _add_text(self, text: bytes) -> None:
        assert self._text is not None
        self._text.append(text)
        self._text_length, self._unheard = self._text_length + len(text), 0
        if self._text_length > _LONGEST_TEXT:
            limits.check_points(math.inf)


def _refuse_entity(*_: object) -> None:
    raise MsevoError("it declares XML entities, which no instrument does, and which msevo does not expand.")
