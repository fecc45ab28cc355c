"""Modifications that many spectra point to, and that the settings lack."""

import dataclasses
import functools
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from msevo_core.batch import Task
from msevo_core.data import Run, Spectrum
from msevo_core.sequencing.evidence import centroids_of
from msevo_core.sequencing.hits import Hits
from msevo_core.sequencing.many import Sequencer, problems_of
from msevo_core.sequencing.notation import peptide_in
from msevo_core.sequencing.peptides import Modification, modifications_in
from msevo_core.sequencing.proteins import Proteins
from msevo_core.sequencing.result import Identification
from msevo_core.sequencing.settings import FAST, SequenceSettings

_FEWEST_SPECTRA, _SAMPLED, _SURE, _FEWEST_SEEN = 30, 150, 0.5, 3
_OF_CYSTEINES, _OF_PEPTIDES = 0.25, 0.5
"""The shares that must be free, or phosphorylated. A phosphate also serves to misread what is no peptide."""
_REPORTERS, _REPORTER_REACH = 126.1277 + 1.002 * np.arange(6), 0.012


def _has(text: str, letter: str, shift: float) -> bool:
    return any(_is(rule, letter, shift) for rule in modifications_in(text))


def _is(rule: Modification, letter: str, shift: float) -> bool:
    return letter in rule.letters and abs(rule.shift - shift) < 0.01


def _added(text: str, word: str) -> str:
    return " ".join([*(given for given in text.split() if given.lower() != "none"), word])


def _with_free_cysteine(settings: SequenceSettings) -> SequenceSettings:
    if not _has(settings.fixed, "C", 57.021):
        return settings
    kept = (
        f"{rule.end}{rule.letters}{rule.shift:+}"
        for rule in modifications_in(settings.fixed)
        if not _is(rule, "C", 57.021)
    )
    return dataclasses.replace(settings, fixed=" ".join(kept), variable=_added(settings.variable, "C+57.021"))


def _with_listed(
    word: str, where: str, letter: str, shift: float, settings: SequenceSettings
) -> SequenceSettings:
    if _has(f"{settings.fixed} {settings.variable}", letter, shift):
        return settings
    return dataclasses.replace(settings, **{where: _added(getattr(settings, where), word)})  # type: ignore[arg-type]


class Suggestion(NamedTuple):
    sentence: str
    applied: Callable[[SequenceSettings], SequenceSettings]


SUGGESTIONS = {
    "cysteine": Suggestion(
        "Many cysteines seem not to be alkylated; make C+57.021 variable.", _with_free_cysteine
    ),
    "phosphate": Suggestion(
        "Many peptides seem to be phosphorylated; add Phospho as variable.",
        functools.partial(_with_listed, "Phospho", "variable", "S", 79.966),
    ),
    "tmt": Suggestion(
        "Most spectra have TMT's reporter ions; add TMT6plex as fixed, or for TMTpro n+304.207 K+304.207.",
        lambda settings: (
            settings
            if _has(settings.fixed, "K", 304.207)
            else _with_listed("TMT6plex", "fixed", "K", 229.163, settings)
        ),
    ),
}


def pending(keys: Iterable[str], settings: SequenceSettings) -> list[str]:
    """Those that would still change something."""
    return [key for key in keys if SUGGESTIONS[key].applied(settings) != settings]


def with_suggestions(keys: Iterable[str], settings: SequenceSettings) -> SequenceSettings:
    return functools.reduce(lambda changed, key: SUGGESTIONS[key].applied(changed), keys, settings)


def suggested(run: Run, settings: SequenceSettings, seed: int, task: Task) -> tuple[str, ...]:
    """By a quick search of some spectra, in which those modifications are allowed."""
    scans = run.msms_scans
    if scans.size < _FEWEST_SPECTRA:
        return ()
    indices = np.unique(scans[np.linspace(0, scans.size - 1, _SAMPLED).astype(int)]).tolist()
    keys = ["tmt"] if np.mean([_has_reporters(run.spectrum(index)) for index in indices]) > 0.5 else []
    wider = dataclasses.replace(with_suggestions((*keys, "cysteine", "phosphate"), settings), method=FAST)
    seen, search = Counter[str](), Sequencer(wider, Hits(), Proteins(), seed)
    for _, found in task.map(search, problems_of(run, indices, wider, Hits())):
        if isinstance(found, Identification) and found.confidence >= _SURE:
            peptide = peptide_in(found.peptide)
            cysteines = [residue.shift for residue in peptide if residue.letter == "C"]
            phosphate = any(abs(residue.shift - 79.966) < 0.01 for residue in peptide)
            seen.update(all=1, any_cysteine=bool(cysteines), cysteine=0.0 in cysteines, phosphate=phosphate)
    needed = {"cysteine": _OF_CYSTEINES * seen["any_cysteine"], "phosphate": _OF_PEPTIDES * seen["all"]}
    keys += [key for key, count in needed.items() if seen[key] >= max(_FEWEST_SEEN, count)]
    return tuple(pending(keys, settings))


def _has_reporters(spectrum: Spectrum) -> bool:
    return bool(
        (np.abs(centroids_of(spectrum)[0][:, np.newaxis] - _REPORTERS) < _REPORTER_REACH).any(axis=0).sum()
        >= 3
    )
