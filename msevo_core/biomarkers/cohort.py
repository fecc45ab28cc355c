"""A sample set as the analysis sees it: who is usable, who belongs together, and their table."""

import dataclasses
import hashlib
import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.biomarkers.centroids import list_recipe
from msevo_core.biomarkers.columns import Columns, columns_of
from msevo_core.biomarkers.filters import filtered
from msevo_core.biomarkers.preparing import FEWEST_POINTS, Prepared, is_list, prepare
from msevo_core.biomarkers.recipe import Recipe, Traits, measured, recipe_of, traits_of
from msevo_core.biomarkers.scaling import Scaling, scaling_of
from msevo_core.biomarkers.settings import SpectrumSettings, TableSettings
from msevo_core.data import Sample, SampleSet, Trace
from msevo_core.data.samples import BLANK, QC, kind_of
from msevo_core.design.normalising import Normaliser, drift_of, is_wide, normaliser_of
from msevo_core.design.scale import BASES, LINEAR, UNKNOWN, logarithms, scale_of
from msevo_core.design.study import Design, design_of, numbers_of
from msevo_core.errors import MsevoError
from msevo_core.faults import attempt
from msevo_core.formatting import listed
from msevo_core.settings import AUTO

LEFT_OUT, NO_GROUP = "You left it out.", "It has no group."
SET_ASIDE = "Its group is set aside."
_LEAST_COVER = 0.9
_KEPT_RECIPES = 3
_NEGATIVE = 0.2
_TELLING_COLUMNS = 20
"""Shorter rows of a table can agree by chance."""


@dataclass(frozen=True, eq=False)
class PeakTable:
    """Of every case, in columns that were learned from some of them."""

    names: tuple[str, ...]
    raw: Floats
    """Normalised, if that was asked for."""
    values: Floats
    """Scaled, and freed of the differences between batches."""
    scaling: Scaling
    columns: Columns | None
    normaliser: Normaliser | None = None
    filtered: Mapping[str, str] = field(default_factory=dict)
    """Why the blanks and QCs ruled out columns."""
    loadings: Floats | None = None
    """What each case was divided by."""
    scale: str = LINEAR
    drift_corrected: bool = False


def fault_of(samples: SampleSet, row: int, lists: bool) -> str:
    """Why a sample has nothing to analyse. `lists` says whether peak lists are expected."""
    sample = samples.samples[row]
    if samples.values is not None:
        return "" if np.nan_to_num(samples.values[row]).any() else "Its row is empty or all zeros."
    if sample.spectrum is None:
        return sample.fault or "It has no spectrum."
    y = sample.spectrum.y[np.isfinite(sample.spectrum.x + sample.spectrum.y)]
    if lists:
        return (
            "It is no peak list." if not is_list(sample.spectrum) else "" if y.any() else "It lists no peak."
        )
    if sample.spectrum.centroided and y.size >= FEWEST_POINTS:
        return "It is a peak list, not a profile spectrum."
    if y.size < FEWEST_POINTS:
        return f"It has only {y.size} points, so it is no profile spectrum."
    return "Its spectrum is flat." if np.ptp(y) == 0.0 else ""


def cases_of(samples: SampleSet, rows: list[int]) -> list[list[int]]:
    """A subject's fractions are one case, and any other sample is its own."""
    cases = defaultdict(list)
    for row in rows:
        sample = samples.samples[row]
        whole = sample.fraction and sample.subject and samples.values is None
        cases[(sample.subject, sample.group) if whole else row].append(row)
    return list(cases.values())


class Cohort:
    def __init__(
        self,
        samples: SampleSet,
        settings: SpectrumSettings,
        wanted: Sequence[str] = (),
        failed: Mapping[int, str] | None = None,
    ) -> None:
        """`wanted` are the groups to compare, and `failed` says by row why spectra are not to be used."""
        self.samples, self.settings, self.wanted, self._failed = samples, settings, wanted, failed or {}
        self._traits: dict[int, Traits] = {}
        self._tables: dict[str, tuple[Floats, str, bool]] = {}
        self._prepared: dict[Recipe, dict[tuple[int, ...], Prepared]] = {}

    @cached_property
    def centroided(self) -> bool:
        spectra = [sample.spectrum for sample in self.samples.samples if sample.spectrum is not None]
        return any(spectrum.centroided for spectrum in spectra) and 2 * sum(map(is_list, spectra)) > len(
            spectra
        )

    @cached_property
    def set_aside(self) -> dict[str, int]:
        """How many samples each group has that is not compared."""
        wanted = {group.casefold() for group in self.wanted}
        groups = Counter(sample.group for sample in self.samples.samples if sample.included and sample.group)
        return {
            name: count
            for name, count in sorted(groups.items())
            if (name.casefold() not in wanted if wanted else kind_of(name))
        }

    @cached_property
    def refusals(self) -> dict[int, str]:
        """Why samples are not used."""
        found = {row: self._refusal(row) for row in range(len(self.samples.samples))}
        if ranges := {
            row: self._ranges[row]
            for row, why in found.items()
            if not why and row in self._ranges and not self.centroided
        }:
            low, high = np.clip(
                np.median(list(ranges.values()), axis=0), *(self.settings.mz_range or (-np.inf, np.inf))
            )
            for row, (start, end) in ranges.items():
                if min(end, high) - max(start, low) < _LEAST_COVER * (high - low) > 0.0:
                    found[row] = (
                        f"It covers m/z {start:.5g} to {end:.5g}, and the others {low:.5g} to {high:.5g}."
                    )
        return {row: why for row, why in found.items() if why}

    def _refusal(self, row: int) -> str:
        sample = self.samples.samples[row]
        if not sample.included:
            return LEFT_OUT
        if sample.group in self.set_aside:
            return SET_ASIDE
        fault = fault_of(self.samples, row, self.centroided) or self._failed.get(row, "")
        return fault or ("" if sample.group else NO_GROUP)

    @cached_property
    def cases(self) -> list[list[int]]:
        return cases_of(
            self.samples, [row for row in range(len(self.samples.samples)) if row not in self.refusals]
        )

    @cached_property
    def leads(self) -> list[Sample]:
        """The first sample of each case."""
        return [self.samples.samples[rows[0]] for rows in self.cases]

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(
            lead.subject if len(rows) > 1 else lead.name
            for lead, rows in zip(self.leads, self.cases, strict=True)
        )

    @cached_property
    def group_names(self) -> tuple[str, ...]:
        return tuple(sorted({lead.group for lead in self.leads}))

    @cached_property
    def groups(self) -> Ints:
        return np.array([self.group_names.index(lead.group) for lead in self.leads], dtype=np.int64)

    @cached_property
    def twins(self) -> dict[int, int]:
        """For a case that has the very data of an earlier one, that one."""
        table, firsts = self.samples.values, dict[bytes, int]()
        if table is not None and table.shape[1] < _TELLING_COLUMNS:
            return {}
        data = (
            self.spectra_of(case)[0].y if table is None else table[rows[0]]
            for case, rows in enumerate(self.cases)
        )
        found = [
            firsts.setdefault(hashlib.sha256(values.tobytes()).digest(), case)
            for case, values in enumerate(data)
        ]
        return {case: first for case, first in enumerate(found) if first != case}

    @cached_property
    def _design(self) -> Design:
        if (values := self.samples.values) is not None:
            values = values[[rows[0] for rows in self.cases]]
        elif (
            not self.cases
            or any(lead.subject for lead in self.leads)
            or isinstance(
                found := attempt(self._of_spectra, TableSettings(), np.arange(len(self.cases))), MsevoError
            )
        ):
            values = np.zeros((len(self.cases), 0))
        else:
            values = found[0]
        return design_of(
            self.leads,
            self.group_names,
            values,
            scale_of(values) if self.samples.values is not None else LINEAR,
        )

    @cached_property
    def subjects(self) -> Ints:
        """A number for each case. Copies count as one subject, or one would be tested on itself."""
        found = self._design.subjects.copy()
        for case, first in self.twins.items():
            found[found == found[case]] = found[first]
        return np.unique(found, return_inverse=True)[1]

    @cached_property
    def batches(self) -> Ints:
        return numbers_of(lead.batch for lead in self.leads)

    def design(self, table: PeakTable) -> Design:
        return dataclasses.replace(
            self._design,
            subjects=self.subjects,
            normalisation=table.normaliser.method if table.normaliser else "none",
            scale=table.scale,
            drift_corrected=table.drift_corrected,
        )

    def check(self) -> None:
        label, known = self.samples.label, sorted({sample.group for sample in self.samples.samples} - {""})
        for name in self.wanted:
            if name.casefold() not in map(str.casefold, known):
                raise MsevoError(f"{label} has no group '{name}'; it has {listed(known[:12]) or 'none'}.")
        if len(self.group_names) < 2 and self.set_aside:
            raise MsevoError(
                f"{label} has fewer than two groups besides {listed(self.set_aside)}; name those to compare "
                "with --groups."
            )
        if len(self.group_names) < 2:
            why = Counter(self.refusals.values()).most_common(1)
            others = f"; of the samples left out, one says: {why[0][0]}" if why else "."
            raise MsevoError(f"{label} has usable samples of fewer than two groups{others}")
        for number, name in enumerate(self.group_names):
            if np.unique(self.subjects[self.groups == number]).size < 2:
                raise MsevoError(
                    f"{label}: the group '{name}' has only one subject, and each needs two or more; "
                    "leave it out, as with --groups."
                )

    def spectra_of(self, case: int) -> list[Trace]:
        return [
            spectrum
            for row in self.cases[case]
            if (spectrum := self.samples.samples[row].spectrum) is not None
        ]

    def recipe(self, cases: Ints) -> Recipe:
        rows = [row for case in cases.tolist() for row in self.cases[case]]
        chosen = {
            row: spectrum
            for k in measured(len(rows))
            if (spectrum := self.samples.samples[row := rows[k]].spectrum) is not None
        }
        # The range that all cover is known without looking at any intensity.
        ranges = np.array([self._ranges[row] for case in self.cases for row in case])
        if self.centroided:
            recipe = list_recipe(
                [spectrum.points()[0] for spectrum in chosen.values()], ranges, self.settings
            )
        else:
            for row in chosen.keys() - self._traits.keys():
                self._traits[row] = traits_of(*chosen[row].points())
            recipe = recipe_of([self._traits[row] for row in chosen], ranges, self.settings)
        if recipe.mz_range[0] >= recipe.mz_range[1]:
            raise MsevoError(f"{self.samples.label}: the range of m/z lies outside its spectra.")
        return recipe

    def prepared(self, recipe: Recipe, tick: Callable[[], object] = lambda: None) -> list[Prepared]:
        known = dict(self._prepared.get(recipe, {}))
        for case, rows in enumerate(self.cases):
            if tuple(rows) not in known:
                tick()
                known[tuple(rows)] = prepare(self.spectra_of(case), recipe)
        self._prepared = dict([*self._prepared.items(), (recipe, known)][-_KEPT_RECIPES - 1 :])
        return [known[tuple(rows)] for rows in self.cases]

    def table(self, settings: TableSettings, training: Ints | None = None) -> PeakTable:
        """Every step that learns sees only the training cases; by default, all."""
        training = np.arange(len(self.cases)) if training is None else training
        columns, dropped, scale, drifted = None, dict[int, str](), LINEAR, False
        if self.samples.values is None:
            raw, columns = self._of_spectra(settings, training)
            names = _names_of(columns.mz)
        else:
            values, scale, drifted = self._corrected(settings.scale)
            raw = values[[rows[0] for rows in self.cases]]
            if scale != UNKNOWN:
                parts = raw[training], values[self._rows_of(BLANK)], values[self._rows_of(QC)]
                known, blanks, qcs = (BASES[scale] ** part if scale in BASES else part for part in parts)
                dropped = filtered(known, blanks, qcs, (self._fewest(training) - 1) / training.size, settings)
            kept = [k for k in self._columns_in_range().tolist() if k not in dropped]
            raw, names = raw[:, kept], tuple(self.samples.columns[k] for k in kept)
        if not names:
            raise MsevoError(
                f"{self.samples.label} has no peak that passes the filters by blanks and QCs; set them to 0."
                if dropped
                else f"{self.samples.label} has no peak that enough samples share, in this range and at "
                "this depth."
            )
        normaliser, loadings, logged = (
            self._normaliser(raw, training, settings.normalisation, scale),
            None,
            scale != LINEAR,
        )
        if normaliser:
            raw, loadings = normaliser.apply(raw), normaliser.factors(raw) ** math.log2(BASES.get(scale, 2.0))
        scaling = scaling_of(raw[training], settings.transform, logged)
        why = {self.samples.columns[k]: dropped[k] for k in sorted(dropped)}
        values = _without_batches(scaling.apply(raw), self.batches, training)
        return PeakTable(names, raw, values, scaling, columns, normaliser, why, loadings, scale, drifted)

    def _fewest(self, training: Ints) -> int:
        """Most of the smallest group."""
        return int(np.unique(self.groups[training], return_counts=True)[1].min()) // 2 + 1

    def _of_spectra(self, settings: TableSettings, training: Ints) -> tuple[Floats, Columns]:
        spectra = self.prepared(recipe := self.recipe(training))
        columns = columns_of([spectra[case] for case in training], recipe, settings, self._fewest(training))
        return np.array([columns.read(spectrum) for spectrum in spectra]), columns

    def _corrected(self, stated: str) -> tuple[Floats, str, bool]:
        """A ready table without its drift; its scale; and whether QCs showed that drift."""
        if stated not in self._tables:
            values = self.samples.values
            assert values is not None
            scale = self._design.scale if stated == AUTO else stated
            if scale in BASES and (top := np.nanmax(values, initial=0.0)) > math.log(1e100, BASES[scale]):
                raise MsevoError(
                    f"{self.samples.label} has the value {top:g}, which is too large for {scale}."
                )
            if (drift := drift_of(self.samples.samples, logarithms(values, scale))) is not None:
                if scale == LINEAR:
                    values = np.where(
                        (values < 0.0).any(axis=0),
                        values - drift,
                        values / np.exp2(np.clip(drift, -60.0, 60.0)),
                    )
                else:
                    values = values - (values != 0.0) * drift / math.log2(BASES.get(scale, 2.0))
            self._tables[stated] = values, scale, drift is not None
        return self._tables[stated]

    def _normaliser(self, raw: Floats, training: Ints, method: str, scale: str) -> Normaliser | None:
        signed = scale not in BASES and (raw < 0.0).mean() > _NEGATIVE
        if method == AUTO:
            method = "pqn" if self.samples.values is not None and is_wide(raw) and not signed else "none"
        if method != "none" and signed:
            raise MsevoError(
                f"{self.samples.label} has many negative values, so it cannot be normalised; if they are "
                "logarithms, give their scale."
            )
        return None if method == "none" else normaliser_of(raw[training], method, scale != LINEAR)

    def relabelled(
        self, samples: SampleSet, wanted: Sequence[str] = (), failed: Mapping[int, str] | None = None
    ) -> "Cohort":
        """For other labels. What was prepared is kept, if the spectra are the same."""
        other = Cohort(samples, self.settings, wanted, failed)
        if [sample.spectrum for sample in samples.samples] == [
            sample.spectrum for sample in self.samples.samples
        ]:
            other._traits, other._prepared = dict(self._traits), dict(self._prepared)
        return other

    def _rows_of(self, kind: str) -> list[int]:
        return [
            row
            for row, sample in enumerate(self.samples.samples)
            if self.refusals.get(row) == SET_ASIDE and kind_of(sample.group) == kind
        ]

    @cached_property
    def _ranges(self) -> dict[int, tuple[float, float]]:
        return {
            row: (float(np.nanmin(sample.spectrum.x)), float(np.nanmax(sample.spectrum.x)))
            for row, sample in enumerate(self.samples.samples)
            if sample.spectrum is not None and not fault_of(self.samples, row, self.centroided)
        }

    def _columns_in_range(self) -> Ints:
        if self.settings.mz_range is None:
            return np.arange(len(self.samples.columns))
        if np.isnan(mz := np.array(list(map(mz_in, self.samples.columns)))).any():
            raise MsevoError(
                f"{self.samples.label}: not all its headings are m/z, so no range can be chosen."
            )
        return np.flatnonzero(np.clip(mz, *self.settings.mz_range) == mz)


def _without_batches(values: Floats, batches: Ints, training: Ints) -> Floats:
    """The groups have no say: keeping their difference would let a batch's error pass for one (Nygaard
    2016)."""
    centre, learned = values[training].mean(axis=0), np.isin(np.arange(len(values)), training)
    for batch in np.flatnonzero(np.bincount(batches[training]) > 1).tolist() if batches.any() else ():
        rows = batches == batch
        values = np.where(rows[:, np.newaxis], values - values[rows & learned].mean(axis=0) + centre, values)
    return values


def _names_of(mz: Floats) -> tuple[str, ...]:
    """With six digits, or as many as tell them apart."""
    options = (tuple(f"{mass:.{digits}g}" for mass in mz) for digits in (6, 8, 10, 17))
    return next(names for names in options if len(set(names)) == np.unique(mz).size)


def mz_in(heading: str) -> float:
    """The number that a heading starts with, or NaN."""
    found = re.match(r"(?i)(?:m/?z[ _]?)?(\d+(?:[.,]\d+)?)(?:\s|$)", heading)
    return float(found[1].replace(",", ".")) if found else math.nan
