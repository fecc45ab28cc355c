"""Choosing the reader for a file."""

import dataclasses
import hashlib
from dataclasses import dataclass
from pathlib import Path

from msevo_core.data import Source, Trace
from msevo_core.errors import MsevoError
from msevo_core.files import StrPath, read_bytes
from msevo_core.readers import shimadzu, table
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.text import lines_of


@dataclass(frozen=True)
class Content:
    source: Source
    traces: tuple[Trace, ...]


def read(path: StrPath, options: ReadOptions | None = None) -> Content:
    file = Path(path)
    content = read_bytes(file)
    try:
        lines = lines_of(content)
        reader = shimadzu if shimadzu.recognises(lines) else table
        traces = reader.traces(lines, options or ReadOptions())
    except MsevoError as error:
        error.args = (f"{file.name} cannot be read: {error}",)
        raise
    source = Source(file.name, reader.FORMAT, hashlib.sha256(content).hexdigest())
    return Content(source, tuple(dataclasses.replace(trace, source=source) for trace in _named_apart(traces)))


def read_traces(path: StrPath, options: ReadOptions | None = None) -> tuple[Trace, ...]:
    return read(path, options).traces


def _named_apart(traces: list[Trace]) -> list[Trace]:
    named: dict[str, Trace] = {}
    for trace in traces:
        name, number = trace.name, 1
        while name in named:
            number += 1
            name = f"{trace.name} ({number})"
        named[name] = dataclasses.replace(trace, name=name)
    return list(named.values())
