"""Measurements made of several files, of which one may be unreadable and the rest still worth having."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from msevo_core.data import Spectrum, Trace
from msevo_core.errors import MsevoError, Stopped
from msevo_core.files import cause, decode_text
from msevo_core.readers import limits
from msevo_core.readers.inputs import Input, Remark

Items = Iterable[Trace | Spectrum | str]
Part = tuple[str, Callable[[], Items]]
"""Its name, and a function that reads it afresh each time."""

CUT_SHORT = "it is damaged or cut short."
CONVERT = "convert it to mzML with ProteoWizard's msconvert"

_HELD_POINTS = 8_000_000
_XML_BYTES = 16 * limits.MB


def gathered(parts: Iterable[Part], if_empty: str) -> Iterator[Trace | Spectrum | str]:
    """Each part is given whole or not at all, since half a run would pass for a short one."""
    notes, found = list[str](), False
    for name, read in parts:
        try:
            held = _read_if_small(read)
        except Stopped:
            raise
        except MsevoError as error:
            notes.append(f"{name} was left out, as {error}")
            continue
        except OSError as error:
            notes.append(f"{name} was left out, as it cannot be opened: {cause(error)}.")
            continue
        for item in _ignore_overflow(read) if held is None else held:
            if isinstance(item, str):
                notes.append(item)
            else:
                found = True
                yield item
    if not found:
        raise MsevoError(next((note for note in notes if not isinstance(note, Remark)), if_empty))
    yield from notes


def _read_if_small(read: Callable[[], Items]) -> Items | None:
    """None if it is sound but too large to hold, and so must be read again."""
    held, points = [], 0
    for item in _ignore_overflow(read):
        points += item.mz.size + 64 if isinstance(item, Spectrum) else 0
        held.append(item)
        if points > _HELD_POINTS:
            held.clear()
    return None if points > _HELD_POINTS else held


def _ignore_overflow(read: Callable[[], Items]) -> Iterator[Trace | Spectrum | str]:
    """Damaged numbers overflow on their way to being refused."""
    with np.errstate(all="ignore"):
        items = iter(read())
    while True:
        with np.errstate(all="ignore"):
            item = next(items, None)
        if item is None:
            return
        yield item


def files_in(folder: Path) -> dict[str, Path]:
    """By their names in lower case, as instruments write either."""
    return {
        path.name.lower(): path
        for path in sorted(folder.iterdir())
        if path.is_file() and not path.name.startswith("._")
    }


def bytes_of(source: Input, path: Path) -> bytes:
    """Of a file beside the source, whose raw numbers may look like gzip."""
    source.tick()
    if path.stat().st_size > limits.WHOLE_BYTES:
        raise limits.too_large(limits.WHOLE_BYTES)
    return path.read_bytes()


def xml_of(content: bytes, name: str) -> ElementTree.Element:
    """A small document, with the namespaces taken off its tags."""
    if len(content) > _XML_BYTES:
        raise limits.too_large(_XML_BYTES)
    if "<!ENTITY" in (document := decode_text(content)):
        raise MsevoError(f"{name} declares XML entities, which msevo does not expand.")
    try:
        root = ElementTree.fromstring(document)
    except (ElementTree.ParseError, ValueError) as error:
        raise MsevoError(f"{name} is damaged or cut short.") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def check_count(spectra: int) -> None:
    if spectra > limits.SPECTRA:
        raise MsevoError(f"it has more than the limit of {limits.SPECTRA:,} spectra and traces.")


def check_times(minutes: np.ndarray) -> None:
    if not ((np.abs(minutes) < 1e6).all() and (np.diff(minutes) >= 0.0).all()):
        raise MsevoError("its times are damaged.")


def mismatch(scan: int, what: str) -> MsevoError:
    return MsevoError(
        f"its scan {scan} does not agree with the {what} stored for it; unless it is damaged, {CONVERT}."
    )


def ion_name(mz: float, product: float | None = None, polarity: int | None = None) -> str:
    """Of the trace of one ion or transition."""
    name = f"m/z {mz:.7g}" if product is None else f"m/z {mz:.7g} > {product:.7g}"
    return name if polarity is None else f"{name}, {'positive' if polarity > 0 else 'negative'}"
