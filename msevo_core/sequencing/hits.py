"""Peptides to start from: a FASTA file of proteins, or a table of spectra and their hits."""

import functools
import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from msevo_core.data import Run
from msevo_core.errors import MsevoError
from msevo_core.files import StrPath
from msevo_core.readers.formats import naming
from msevo_core.readers.inputs import Input
from msevo_core.readers.studies.matches import Match, matches_in, run_name
from msevo_core.sequencing.database import Databases
from msevo_core.sequencing.notation import peptide_in
from msevo_core.sequencing.peptides import Peptide
from msevo_core.sequencing.proteins import is_fasta, label_of, proteins_in


@dataclass(frozen=True, eq=False)
class Hits:
    label: str = ""
    """Its file's name and checksum."""
    proteins: tuple[str, ...] = ()
    peptides: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """By the index of their spectrum."""
    warnings: tuple[str, ...] = ()

    def starts(self, index: int) -> list[Peptide]:
        return [peptide_in(text) for text in self.peptides.get(str(index), ())]

    @functools.cached_property
    def databases(self) -> Databases:
        return Databases(self.proteins)


def read_hits(path: StrPath, run: Run) -> Hits:
    source = Input(Path(path))
    with naming(source):
        if is_fasta(source):
            return Hits(label_of(source), proteins_in(source).sequences)
        if (matches := matches_in(source, measured=False)) is None:
            raise MsevoError("it is neither FASTA, mzTab nor a table with the columns spectrum and peptide.")
        return _of_matches(source, _of_run([match for match in matches if not match.decoy], run), run)


def _of_run(matches: list[Match], run: Run) -> list[Match]:
    """A table of one run is taken for this one, whose file may have been renamed."""
    if len(names := {match.run for match in matches} - {""}) < 2:
        return matches
    # An MGF file may join several runs, and its titles then tell them apart.
    titles = set(map(run.title_of, range(len(run)))) - {""}
    if titled := [
        match
        for match in matches
        if match.spectrum and match.run in match.spectrum and match.spectrum in titles
    ]:
        return titled
    wanted = run_name(run.source.name)
    if not (of_run := {name for name in names if wanted in (name.casefold(), run_name(name))}):
        raise MsevoError(f"it lists {len(names)} runs, and {run.source.name} is not among them.")
    return [match for match in matches if match.run in of_run]


def _of_matches(source: Input, matches: list[Match], run: Run) -> Hits:
    titles = {run.title_of(k): k for k in reversed(range(len(run)))}
    indices = {str(k): k for k in range(len(run))}
    scans = {str(scan): k for k in range(len(run)) if (scan := run.scan_number(k)) is not None}
    spectra = [match.spectrum for match in matches]
    if _are_titles(spectra, titles):
        by_spectrum = spectra, titles
    else:
        by_spectrum = [re.sub(r"(?<=\d)[.,]0+$", "", spectrum) for spectrum in spectra], indices
    ways = [
        (given, places)
        for given, places in (
            by_spectrum,
            ([match.title for match in matches], titles),
            ([match.scan for match in matches], scans),
            ([match.position for match in matches], indices),
        )
        if any(given)
    ]
    if matches and not ways:
        raise MsevoError("it has no column called spectrum, index, title or scan.")
    given, places = next(
        (way for way in ways if any(spectrum in way[1] for spectrum in way[0])),
        ways[0] if ways else by_spectrum,
    )
    peptides: dict[str, tuple[str, ...]] = {}
    faults = []
    for match, spectrum in zip(matches, given, strict=True):
        try:
            peptide_in(match.peptide)
            if spectrum not in places:
                raise MsevoError(f"{run.source.name} has no spectrum '{spectrum[:60]}'.")
            peptides[str(places[spectrum])] = (*peptides.get(str(places[spectrum]), ()), match.peptide)
        except MsevoError as error:
            faults.append(f"line {match.line}: {error}")
    if not peptides:
        raise MsevoError(faults[0] if faults else "it lists no peptide.")
    return Hits(label_of(source), (), peptides, tuple(f"{source.path.name}, {fault}" for fault in faults))


def _are_titles(given: Sequence[str], titles: Container[str]) -> bool:
    """True if most rows name spectra by title and not by index. A stray row is then reported alone."""
    numbers = sum(bool(re.fullmatch(r"\d+([.,]0+)?", cell)) for cell in given)
    return sum(cell in titles for cell in given) >= numbers
