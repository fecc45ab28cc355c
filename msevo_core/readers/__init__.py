"""Reading instrument files. The format is recognised by content, never by name."""

from msevo_core.readers.formats import Content, read, read_traces
from msevo_core.readers.options import AmbiguousTable, ReadOptions
from msevo_core.readers.studies.sample_tables import TableLayout
from msevo_core.readers.studies.samples import read_samples

__all__ = ["AmbiguousTable", "Content", "ReadOptions", "TableLayout", "read", "read_samples", "read_traces"]
