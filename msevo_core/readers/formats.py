"""Choosing the reader for a file, and gathering what it yields."""

import contextlib
import dataclasses
import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from msevo_core.data import Run, Source, Spectrum, Trace
from msevo_core.errors import MsevoError
from msevo_core.files import StrPath, cause
from msevo_core.readers import limits
from msevo_core.readers.diode_array import spectra_in
from msevo_core.readers.exports import data_systems as exports
from msevo_core.readers.exports import ezchrom, shimadzu, unicorn
from msevo_core.readers.frames import Frames
from msevo_core.readers.inputs import Input, ReadProgress, Remark
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.projects import RUN_FILE_NAME, is_run_folder
from msevo_core.readers.spectra import andi, jcamp, mgf, msp, mzml, mzmlb, mzxml
from msevo_core.readers.tables import table, workbook
from msevo_core.readers.vendors import (
    agilent,
    agilent_ch,
    agilent_ms,
    agilent_uv,
    bruker,
    closed,
    openlab,
    thermo,
    waters,
)

Item = Trace | Spectrum | str
"""What a reader yields. Text is a note on something that it had to leave unread, or a `Remark`."""


@dataclass(frozen=True)
class Format:
    name: str
    recognises: Callable[[Input], bool]
    read: Callable[[Input, ReadOptions], Iterable[Item]]
    members: Callable[[Path], list[Path]] | None = None
    """For a format made of several files: those that its checksum covers."""


_MZMLB = Format("mzMLb", mzmlb.recognises, mzmlb.read)
_BRUKER = Format("Bruker flex", bruker.recognises, bruker.read, bruker.members)
FOLDER_FORMATS = (
    Format("Waters .raw folder", waters.recognises, waters.read, waters.members),
    Format("Agilent .D folder", agilent.recognises, agilent.read, agilent.members),
    _BRUKER,
)
# In the order of trial: anything may be a table, so that comes last.
FORMATS = (
    Format("mzML", mzml.recognises, mzml.read),
    Format("mzXML", mzxml.recognises, mzxml.read),
    Format("ANDI netCDF", andi.recognises, andi.read),
    Format("Thermo .raw", thermo.recognises, thermo.read),
    Format("Agilent .ch", agilent_ch.recognises, agilent_ch.read),
    Format("Agilent .uv", agilent_uv.recognises, agilent_uv.read),
    Format("Agilent .ms", agilent_ms.recognises, agilent_ms.read),
    Format("OpenLab .dx", openlab.recognises, openlab.read),
    Format("Excel workbook", workbook.recognises, workbook.read),
    Format("JCAMP-DX", jcamp.recognises, jcamp.read),
    Format("Shimadzu text export", shimadzu.recognises, shimadzu.read),
    Format("Chromeleon text export", exports.is_chromeleon, exports.read_chromeleon),
    Format("Empower text export", exports.is_empower, exports.read_empower),
    Format("ChemStation text export", exports.is_chemstation, exports.read_chemstation),
    Format("Xcalibur text export", exports.is_xcalibur, exports.read_xcalibur),
    Format("EZChrom or CLASS-VP text export", ezchrom.recognises, ezchrom.read),
    Format("UNICORN text export", unicorn.recognises, unicorn.read),
    Format("MGF", mgf.recognises, mgf.read),
    Format("MSP", msp.recognises, msp.read),
    Format("delimited text", lambda _: True, table.read),
)


@dataclass(frozen=True)
class Content:
    """Everything that was read from one file.

    Attributes
    ----------
    source
        The file's name, format and checksum.
    traces
        The chromatograms and other traces that the file stores.
    run
        Its spectra, or None if it has none.
    notes
        A sentence on each part that was left unread.
    remarks
        A sentence on each thing that was merged or set aside as a matter of course, such as lock-mass scans.
    """

    source: Source
    traces: tuple[Trace, ...]
    run: Run | None = None
    notes: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()


def read(
    path: StrPath, options: ReadOptions | None = None, *, progress: ReadProgress | None = None
) -> Content:
    """Read an instrument file. Its format is recognised from its content.

    Parameters
    ----------
    path
        A file, or a folder that an instrument writes for one measurement.
    options
        How to read a table that could be read in several ways.
    progress
        Called with the share of the file that has been read. Returning True stops the reading.

    Returns
    -------
    Content
        Its traces and spectra.

    Raises
    ------
    AmbiguousTable
        If the file is a table that needs one of the `options`.
    MsevoError
        If the file is missing, damaged, too large or of an unknown format, or if the reading is stopped.
    """
    return read_input(Input(Path(path), progress), options or ReadOptions())


def read_traces(path: StrPath, options: ReadOptions | None = None) -> tuple[Trace, ...]:
    """Read the traces that a file stores. This is `read(path, options).traces`, and raises as `read` does.

    Parameters
    ----------
    path
        A file, or a folder that an instrument writes for one measurement.
    options
        How to read a table that could be read in several ways.

    Returns
    -------
    tuple of Trace
        In the file's order, each with a name of its own. Empty if the file stores only a run's spectra.
    """
    return read(path, options).traces


def read_input(
    source: Input, options: ReadOptions, spill: Path | None = None, *, keep_points: bool = True
) -> Content:
    """A large run's points go to a file in the folder `spill`, or else to a temporary one."""
    with naming(source):
        return _read(source, name_of(source.path), options, spill, keep_points)


@contextlib.contextmanager
def naming(source: Input) -> Iterator[None]:
    """Readers give only the cause; this adds the file."""
    name = name_of(source.path)
    try:
        yield
    except OSError as error:
        raise MsevoError(f"{name} cannot be read: {cause(error)}.") from error
    except MsevoError as error:
        error.args = (f"{name} cannot be read: {error}",)
        raise


def name_of(path: Path) -> str:
    return bruker.name_of(path) or path.name or path.resolve().name


def could_be_table(source: Input) -> bool:
    """Whether it is a workbook, or text in no instrument's format."""
    try:
        return not source.is_folder and _format_of(source).read in (workbook.read, table.read)
    except (OSError, MsevoError):
        return False


def _format_of(source: Input) -> Format:
    if not source.is_folder and _BRUKER.recognises(source):
        return _BRUKER
    if not source.is_folder and _MZMLB.recognises(source):
        return _MZMLB
    if (
        source.is_folder
        and len(source.path.parts) > limits.NESTING
        and not any(kind.recognises(source) for kind in FOLDER_FORMATS)
    ):
        raise MsevoError(f"it lies deeper than the limit of {limits.NESTING} folders.")
    if is_run_folder(source.path) or RUN_FILE_NAME.fullmatch(source.path.name):
        raise MsevoError("it holds a project's own runs; open the project that lies beside their folder.")
    closed.refuse(source)
    for kind in FOLDER_FORMATS if source.is_folder else FORMATS:
        if kind.recognises(source):
            return kind
    raise MsevoError("it is a folder, and not one that an Agilent, Waters or Bruker flex instrument writes.")


def _read(source: Input, name: str, options: ReadOptions, spill: Path | None, keep_points: bool) -> Content:
    kind = _format_of(source)
    traces: list[Trace] = []
    notes: list[str] = []
    remarks: list[str] = []

    def spectra() -> Iterator[Spectrum]:
        count = 0
        for item in kind.read(source, options):
            if isinstance(item, str):
                (remarks if isinstance(item, Remark) else notes).append(f"{name}: {item}")
            elif isinstance(item, Trace):
                limits.check_points(item.x.size)
                traces.append(item)
            else:
                limits.check_points(item.mz.size)
                count += 1
                yield item
            if count + len(traces) > limits.SPECTRA:
                raise MsevoError(f"it has more than the limit of {limits.SPECTRA:,} spectra and traces.")
        if not count:
            yield from spectra_in(traces)

    frames = Frames()
    run = Run.of(frames.merged(spectra()), spill, keep_points=keep_points, name=name)
    if not (len(run) or traces):
        raise MsevoError("it holds no spectrum and no chromatogram.")
    origin = Source(name, kind.name, _checksum(source, kind))
    named = tuple(
        dataclasses.replace(trace, name=unique, source=origin)
        for trace, unique in zip(traces, _unique_names(traces), strict=True)
    )
    remarks += [f"{name}: {remark}" for remark in (*frames.remarks(), run.unused_scans()) if remark]
    kept = dataclasses.replace(run, source=origin) if len(run) else None
    return Content(origin, named, kept, tuple(notes), tuple(remarks))


def _checksum(source: Input, kind: Format) -> str:
    if kind.members is None:
        return source.sha256()
    digests = "".join(source.beside(path).sha256() for path in kind.members(source.path))
    return hashlib.sha256(digests.encode("ascii")).hexdigest()


def _unique_names(traces: list[Trace]) -> list[str]:
    names: dict[str, int] = {}
    for trace in traces:
        name = trace.name
        while name in names:
            names[trace.name] += 1
            name = f"{trace.name} ({names[trace.name]})"
        names[name] = 1
    return list(names)
