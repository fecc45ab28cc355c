"""From the files and folders that a user picks to the measurements in them."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from msevo_core.readers import limits
from msevo_core.readers.projects import RUN_FILE_NAME, is_run_folder
from msevo_core.readers.vendors import agilent, bruker, closed, waters

_LITTER = re.compile(r"\..*|~\$.*|thumbs\.db|desktop\.ini|__macosx", re.IGNORECASE)


def measurements_in(paths: Iterable[Path]) -> Iterator[Path]:
    """A folder gives all that lies beneath it, in natural order; an instrument's own folder stays whole.

    A project's run files are passed over. A folder that is empty or cannot be listed is given as it is, so
    that reading it says what is wrong.
    """
    matches = [match for given in paths for match in _matches(given)]
    for path in [match for match in matches if not is_run_folder(match)] or matches:
        yield from list(_walk(path, set(), 0)) or [path]


def _matches(path: Path) -> list[Path]:
    """Windows's shells leave day*/*.csv for the program to expand."""
    if not re.search(r"[*?]", str(path).removeprefix(path.anchor)) or os.path.lexists(path):
        return [path]
    if not re.search(r"[*?]", path.name):
        found = [folder / path.name for folder in _matches(path.parent)]
        return [match for match in found if os.path.lexists(match)] or [path]
    pattern = re.sub(r"\*+", "*", path.name).replace("[", "[[]")
    folders = filter(os.path.isdir, _matches(path.parent))
    return [match for folder in folders for match in sorted(folder.glob(pattern), key=_natural)] or [path]


def _walk(path: Path, seen: set[Path], depth: int) -> Iterator[Path]:
    try:
        whole = not path.is_dir() or depth >= limits.NESTING or _is_one_measurement(path)
        entries = [] if whole else sorted(path.iterdir(), key=_natural)
    except OSError:
        whole = True
    if whole:
        yield path
    elif path.resolve() not in seen:
        seen.add(path.resolve())
        for entry in entries:
            if not (_LITTER.fullmatch(entry.name) or RUN_FILE_NAME.fullmatch(entry.name)):
                yield from _walk(entry, seen, depth + 1)


def _is_one_measurement(folder: Path) -> bool:
    readable = any(vendor.is_measurement(folder) for vendor in (agilent, bruker, waters))
    return readable or bool(closed.kind_of_folder(folder))


def _natural(path: Path) -> list[tuple[int, str]]:
    return [
        (int(part), "") if part.isdecimal() else (-1, part) for part in re.split(r"(\d+)", path.name.lower())
    ]
