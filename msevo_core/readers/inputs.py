"""One file as a stream of bytes: unpacked if it is gzipped, held to the limits, and open to being stopped."""

import contextlib
import gzip
import hashlib
import io
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from msevo_core.errors import MsevoError, Stopped
from msevo_core.files import decode_text, encoding_of
from msevo_core.readers import limits, text

ReadProgress = Callable[[float], bool | None]
"""Told the share of the file that is read. Returning True stops the reading."""

_GZIP = b"\x1f\x8b\x08"
_HEAD_BYTES = 1 << 16


class Remark(str):
    """What a reader says of a part that is rightly not read, such as a pump's pressure. It is no fault."""


class Input:
    def __init__(
        self,
        path: Path,
        progress: ReadProgress | None = None,
        content: bytes | None = None,
        *,
        packed: bool | None = None,
    ) -> None:
        """With `content`, the path only names it. `packed` is for raw numbers, which may look like gzip."""
        self.path, self._progress, self._content, self._packed = path, progress, content, packed
        self._share = 0.0

    @cached_property
    def is_folder(self) -> bool:
        if self._content is None and self.path.exists() and not (self.path.is_file() or self.path.is_dir()):
            raise MsevoError("it is a device or a pipe, not a file.")
        return self._content is None and self.path.is_dir()

    @cached_property
    def size(self) -> int:
        return self.path.stat().st_size if self._content is None else len(self._content)

    @cached_property
    def packed(self) -> bool:
        with self._raw() as raw:
            return raw.read(len(_GZIP)) == _GZIP if self._packed is None else self._packed

    @cached_property
    def head(self) -> bytes:
        with self.stream() as stream:
            return stream.read(_HEAD_BYTES)

    @cached_property
    def head_encoding(self) -> str | None:
        return encoding_of(self._trimmed_head)

    @cached_property
    def head_text(self) -> str:
        """Empty if it is not text."""
        encoding = self.head_encoding
        return self._trimmed_head.decode(encoding).replace("\ufeff", "").lstrip() if encoding else ""

    @cached_property
    def _trimmed_head(self) -> bytes:
        """The head, up to a place that is within a character in no encoding."""
        head = self.head
        if len(head) < _HEAD_BYTES:
            return head
        return head[: next((end for end in range(len(head), 0, -4) if head[end - 2 : end].isascii()), None)]

    def tail(self, count: int) -> bytes | None:
        """None where it cannot be had without reading everything."""
        if self.packed:
            return None
        with self._raw() as raw:
            raw.seek(max(self.size - count, 0))
            return raw.read()

    @contextlib.contextmanager
    def stream(self, limit: int = limits.STREAMED_BYTES) -> Iterator[IO[bytes]]:
        if not self.packed and self.size > limit:
            raise limits.too_large(limit)
        try:
            with self._raw() as raw:
                yield io.BufferedReader(_LimitedStream(self, raw, limit), limits.MB)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise MsevoError("its gzip packing is damaged or cut short.") from error

    def whole(self) -> bytes:
        with self.stream(limits.WHOLE_BYTES) as stream:
            return b"".join(iter(lambda: stream.read(limits.MB), b""))

    def lines(self) -> list[str]:
        return text.lines_of(self.whole())

    def each_line(self) -> Iterator[tuple[int, str]]:
        """Numbered and trimmed, without holding them all."""
        # The head cannot tell UTF-8 from a code page, as the first µ may come much later.
        wide = (self.head_encoding or "").startswith(("utf_16", "utf_32"))
        with self.stream() as stream:
            reader = io.TextIOWrapper(stream, self.head_encoding if wide else "latin_1", "replace")
            for number, line in enumerate(iter(lambda: reader.readline(limits.LINE_CHARACTERS), ""), 1):
                if len(line) == limits.LINE_CHARACTERS:
                    raise MsevoError(
                        f"line {number} is longer than the limit of {limits.LINE_CHARACTERS:,} characters."
                    )
                decoded = line if wide or line.isascii() else decode_text(line.encode("latin_1"))
                yield number, decoded.strip("\ufeff\x00\x1a \t\n")

    @contextlib.contextmanager
    def on_disk(self) -> Iterator[Path]:
        """Unpacked, for libraries that want a file."""
        if not self.packed and self._content is None:
            yield self.path
            return
        with tempfile.TemporaryDirectory(prefix="msevo-", ignore_cleanup_errors=True) as folder:
            path = Path(folder) / self.path.name.removesuffix(".gz")
            with self.stream() as stream, path.open("wb") as copy:
                shutil.copyfileobj(stream, copy, limits.MB)
            yield path

    def sha256(self) -> str:
        digest = hashlib.sha256()
        with self._raw() as raw:
            while block := raw.read(8 * limits.MB):
                digest.update(block)
                self.tick()
        return digest.hexdigest()

    def tick(self, share: float | None = None) -> None:
        self._share = self._share if share is None else share
        if self._progress is not None and self._progress(self._share):
            raise Stopped("the reading was stopped.")

    def beside(self, path: Path) -> "Input":
        return Input(path, self._progress)

    def _raw(self) -> IO[bytes]:
        return self.path.open("rb") if self._content is None else io.BytesIO(self._content)


class _LimitedStream(io.RawIOBase):
    def __init__(self, source: Input, raw: IO[bytes], limit: int) -> None:
        self._source, self._raw, self._limit, self._count = source, raw, limit, 0
        self._unpacked: Any = gzip.GzipFile(fileobj=raw) if source.packed else raw

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._unpacked.readinto(buffer)
        self._count += count
        consumed = self._raw.tell()
        if self._count > self._limit:
            raise limits.too_large(self._limit)
        if self._count > max(limits.ALWAYS_UNPACKED, limits.PACKING_RATIO * consumed):
            raise MsevoError(
                f"it unpacks to over {limits.PACKING_RATIO} times its size, which no real data does."
            )
        self._source.tick(consumed / max(self._source.size, 1))
        return count
