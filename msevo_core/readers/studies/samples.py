"""Sample sets: from a sheet that lists files, a table of peaks, or a folder for each group."""

import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path

from msevo_core.data import Source, Trace
from msevo_core.data.samples import Sample, SampleSet
from msevo_core.errors import MsevoError, Stopped
from msevo_core.files import StrPath
from msevo_core.readers.folders import measurements_in
from msevo_core.readers.formats import could_be_table, name_of, naming, read_input
from msevo_core.readers.inputs import Input, ReadProgress
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.studies import roles
from msevo_core.readers.studies.roles import ColumnRole
from msevo_core.readers.studies.sample_tables import RoleAssignment, TableLayout, sample_table_of
from msevo_core.readers.tables.records import Records, records_of

_FILE, _SAMPLE = "file", "sample"
_GROUPS = ("group", "class", "label", "condition", "diagnosis", "treatment")
_MANY_PEAKS = 5


def read_samples(
    path: StrPath,
    options: ReadOptions | None = None,
    *,
    progress: ReadProgress | None = None,
    layout: TableLayout | None = None,
) -> SampleSet:
    """Read the samples of a biomarker study, with their groups.

    Parameters
    ----------
    path
        A sheet that lists spectrum files, a table of peaks, a folder with a subfolder for each group, or one
        spectrum.
    options
        How to read a table that could be read in several ways.
    progress
        Called with the share that has been read. Returning True stops the reading.
    layout
        The metadata, the column of groups and the like, where the table does not make them clear.

    Returns
    -------
    SampleSet
        A spectrum file that cannot be read gives a sample with a `fault`, and no error.

    Raises
    ------
    AmbiguousTable
        If several columns could hold the groups.
    MsevoError
        If the sheet or table cannot be read or lists no sample, or if the reading is stopped.
    """
    place, options = Path(path), options or ReadOptions()
    files = list(measurements_in([place]))
    sheets = (file for file in files if file.parent == place and is_sample_table(file))
    source = Input(next(sheets, place) if place.is_dir() else place)
    with naming(source):
        table = sample_table_of(source, options) if could_be_table(source) else None
        if table is None:
            samples, origin = [_of_folder(file, place) for file in files], Source(name_of(place), "folder")
            remarks: tuple[str, ...] = ()
        else:
            assignment = table.assign_roles(layout or TableLayout())
            if (listing := listing_in(assignment, source.path)) is None:
                return assignment.sample_set()
            names = [cell.replace("\\", "/") for cell in listing.cells]
            samples, files = assignment.samples(names), [source.path.parent / name for name in names]
            origin, remarks = table.origin, assignment.remarks
    return SampleSet(tuple(_with_spectra(samples, files, options, progress)), source=origin, remarks=remarks)


def listing_in(assignment: RoleAssignment, path: Path) -> ColumnRole | None:
    """The column of spectrum files. Beside many peaks, one only names the samples."""
    columns = sorted(
        (
            column
            for column in assignment.columns
            if roles.FILES.fullmatch(column.words) and not column.describes
        ),
        key=lambda column: column.words != _FILE,
    )
    if not columns or len(assignment.peaks) < _MANY_PEAKS:
        return next(iter(columns), None)
    there = any(cell and os.path.lexists(path.parent / cell) for cell in columns[0].cells)
    return columns[0] if there and columns[0].words == _FILE else None


def is_sample_table(path: Path) -> bool:
    """Whether it has the headings of a sheet of files, or those of msevo's own table of peaks."""
    try:
        records = records_of(Input(path), _GROUPS)
    except (OSError, MsevoError):
        return False
    return records is not None and (
        records.place(_FILE) is not None or None not in (records.place(_SAMPLE), records.place("group"))
    )


def has_labels(source: Input) -> bool:
    """Whether one of its first rows or columns is headed like the groups of a table of peaks."""
    try:
        records = records_of(source, _GROUPS) if could_be_table(source) else None
    except (OSError, MsevoError):
        return False
    return records is not None and len(records.headings) > _MANY_PEAKS and bool(records.rows)


def holds_samples(path: Path) -> bool:
    """Whether it is such a table, a folder with one, or a folder of folders of mass spectra."""
    files = list(measurements_in([path]))
    if any(is_sample_table(file) for file in files if path in (file, file.parent)):
        return True
    firsts = {sample.group: file for file in reversed(files) if (sample := _of_folder(file, path)).group}
    try:
        return len(firsts) > 1 and all(
            _spectrum(Input(file), ReadOptions()).x_unit == "m/z" for file in firsts.values()
        )
    except MsevoError:
        return False


def listed_files(path: Path) -> list[Path]:
    """If it is a sheet."""
    records = records_of(Input(path), (_FILE,))
    return [path.parent / name for name in _names_in(records)] if records else []


def sheet_of_runs(path: Path) -> Path | None:
    """This sheet, or this folder's, if what it lists are whole runs and not single spectra."""
    sheets = (
        file for file in measurements_in([path]) if path in (file, file.parent) and is_sample_table(file)
    )
    try:
        sheet = next(sheets, None)
        first = next(filter(Path.exists, listed_files(sheet) if sheet else ()), None)
        run = first and read_input(Input(first), ReadOptions()).run
    except MsevoError:
        return None
    return sheet if run and run.is_series else None


def title_of(path: Path) -> str:
    """A sheet that is only called "samples" goes by its folder."""
    stem = path.resolve().name.partition(".")[0] if path.is_file() else path.resolve().name
    return path.resolve().parent.name or stem if stem.lower() == "samples" else stem


def _names_in(records: Records) -> list[str]:
    return [name.replace("\\", "/") for name in records.column(_FILE)]


def _of_folder(file: Path, root: Path) -> Sample:
    parts = file.relative_to(root).parts if file.is_relative_to(root) else ()
    # A Bruker spectrum lies in group/spot/replicate/1SLin.
    subject = "/".join(parts[:2]) if len(parts) > 2 else ""
    return Sample("/".join(parts) or name_of(file), parts[0] if len(parts) > 1 else "", subject)


def _with_spectra(
    samples: Sequence[Sample], files: Sequence[Path], options: ReadOptions, progress: ReadProgress | None
) -> list[Sample]:
    done: list[Sample] = []
    for sample, file in zip(samples, files, strict=True):
        source = Input(file, progress and (lambda share: progress((len(done) + share) / len(files))))
        try:
            if not os.path.lexists(file):
                raise MsevoError(f"{sample.name} cannot be read: the file does not exist.")
            done.append(dataclasses.replace(sample, spectrum=_spectrum(source, options)))
        except Stopped:
            raise
        except MsevoError as error:
            done.append(dataclasses.replace(sample, fault=str(error)))
    return done


def _spectrum(source: Input, options: ReadOptions) -> Trace:
    content = read_input(source, options)
    count = len(content.traces) if content.run is None else len(content.run)
    if count != 1:
        raise MsevoError(
            f"{content.source.name} holds {count} spectra or traces, and a sample is one spectrum."
        )
    trace = content.traces[0] if content.run is None else content.run.profile(0)
    if trace.x_unit not in ("", "m/z"):
        raise MsevoError(f"{content.source.name} is not a mass spectrum: its axis is in {trace.x_unit}.")
    return trace
