"""Reading instrument files. The format is recognised by content, never by name."""

from msevo_core.readers.formats import Content, read, read_traces
from msevo_core.readers.options import AmbiguousTable, ReadOptions

__all__ = ["AmbiguousTable", "Content", "ReadOptions", "read", "read_traces"]
