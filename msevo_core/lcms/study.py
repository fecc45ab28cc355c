"""A table of amounts as a study: which of its rows count, what they are called, and how the groups differ."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from msevo_core.arrays import Floats, Ints, Mask
from msevo_core.data import SampleSet
from msevo_core.data.samples import kind_of
from msevo_core.design.differences import Differences, differences
from msevo_core.design.study import Design, case_over_control, design_of
from msevo_core.formatting import counted, listed
from msevo_core.lcms.amounts import Amounts
from msevo_core.lcms.result import CORRECTED
from msevo_core.lcms.targets import rows_of_targets
from msevo_core.settings import AUTO

_UNEVEN = 2.0
"""A ratio of two groups' loadings that pipetting does not explain."""


class Study:
    def __init__(self, amounts: Amounts, reference: str = "") -> None:
        self.amounts, self.groups = amounts, np.array([sample.group for sample in amounts.samples])
        named = (group for group in self.groups.tolist() if group and not kind_of(group))
        self.compared = case_over_control(named, control=reference)
        """The control first. Blanks and QCs take no part."""
        self.runs = np.isin(self.groups, self.compared) if self.compared else ~amounts.blanks

    @cached_property
    def _target_rows(self) -> list[int | None]:
        amounts = self.amounts
        table = amounts.compounds, amounts.raw_areas, amounts.widths
        return rows_of_targets(amounts.targets, *table, amounts.polarity, amounts.links.tolerance)

    @cached_property
    def names(self) -> dict[int, str]:
        """Of the rows that targets name."""
        names = defaultdict(list)
        for target, row in zip(self.amounts.targets, self._target_rows, strict=True):
            if row is not None:
                names[row].append(target.name)
        return {row: listed(of_row, "or") for row, of_row in names.items()}

    @cached_property
    def _asked_for(self) -> Mask:
        """A row that the user has named or corrected is never hidden."""
        asked = (self.amounts.origins == CORRECTED).any(axis=1) | self.amounts.rows.all_rows
        asked[[*self.names, *self.amounts.settled]] = True
        return asked

    def _fewest(self, group: str) -> int:
        """Most of a group. Runs that have none may be of two kinds, so there half will do."""
        size = int((self.groups == group).sum())
        return size // 2 + 1 if group else (size + 1) // 2

    @cached_property
    def _least(self) -> int:
        return min(map(self._fewest, set(self.groups[self.runs].tolist())))

    @cached_property
    def _in_blanks(self) -> Mask:
        areas, blanks = np.nan_to_num(self.amounts.raw_areas), self.amounts.blanks
        high = np.sort(areas[:, self.runs], axis=1)[:, -self._least]
        background = areas[:, blanks].sum(axis=1) / max(blanks.sum(), 1)
        return (high < self.amounts.rows.blank_ratio * background) & ~self._asked_for

    @cached_property
    def shown(self) -> Ints:
        """The rows that most runs of some group have, and that stand above the blanks."""
        found, usual = np.isfinite(self.amounts.raw_areas), self._asked_for.copy()
        for group in set(self.groups[self.runs | (self.groups == "")].tolist()):
            usual |= found[:, self.groups == group].sum(axis=1) >= self._fewest(group)
        usual[list(self.amounts.peptides)] = True
        return np.flatnonzero(usual & ~self._in_blanks)

    @cached_property
    def tested(self) -> Ints:
        """Those too that as many runs have in no one group. Choosing by group would make chance look real."""
        often = np.isfinite(self.amounts.raw_areas[:, self.runs]).sum(axis=1) >= self._least
        return np.union1d(np.flatnonzero(often & ~self._in_blanks), self.shown)

    @property
    def hidden(self) -> dict[str, int]:
        blank = int(self._in_blanks.sum())
        return {"rare": len(self.amounts.compounds) - self.shown.size - blank, "in_blanks": blank}

    @cached_property
    def design(self) -> Design:
        amounts = self.amounts
        samples = [sample for sample, used in zip(amounts.samples, self.runs, strict=True) if used]
        groups, by = self.compared or sorted({sample.group for sample in samples}), amounts.normalised_by
        design = design_of(samples, groups, amounts.raw_areas[self.tested][:, self.runs].T)
        return dataclasses.replace(
            design, normalisation="pqn" if by == "median" else by, drift_corrected=amounts.drift is not None
        )

    @cached_property
    def differences(self) -> Differences | None:
        """With an entry for every row, which is NaN for those that are hidden."""
        if len(self.compared) < 2:
            return None
        values, loadings = self.amounts.areas[self.tested][:, self.runs].T, self.amounts.factors[self.runs]
        found, shown = (
            differences(values, self.design, self.compared, loadings),
            np.isin(self.tested, self.shown),
        )

        def spread(entries: Floats) -> Floats:
            result = np.full(len(self.amounts.compounds), np.nan)
            result[self.shown] = entries[shown]
            return result

        numbers = map(spread, (found.log2_fold_change, found.p_value, found.q_value))
        return Differences(found.groups, *numbers, found.test)  # type: ignore[call-arg, arg-type]

    def short_label(self, row: int) -> str:
        peptides = [identity.peptide for identity in self.amounts.peptides.get(row, ())]
        return self.names.get(row) or "".join(peptides[:1]) or f"{self.amounts.compounds['mz'][row]:.2f}"

    @property
    def hits(self) -> list[int]:
        """The rows on show that differ at q ≤ 0.05, the surest first."""
        if (found := self.differences) is None:
            return []
        return sorted(self.shown[found.q_value[self.shown] <= 0.05].tolist(), key=found.p_value.item)

    def label(self, row: int) -> str:
        """With its name or its peptide, if it has one."""
        peptides = [identity.peptide for identity in self.amounts.peptides.get(row, ())]
        return " ".join(
            filter(None, (self.amounts.labels[row], self.names.get(row) or "".join(peptides[:1])))
        )

    @property
    def values_to_search(self) -> Floats:
        """Runs × tested rows. What is normalised by default is left to a search, to learn within each
        split."""
        amounts = self.amounts
        return (amounts.raw_areas if amounts.normalisation.by == AUTO else amounts.areas)[
            self.tested
        ].T.copy()

    def sample_set(self) -> SampleSet:
        """For Biomarkers."""
        samples = (
            dataclasses.replace(sample, included=bool(sample.group)) for sample in self.amounts.samples
        )
        return SampleSet(tuple(samples), tuple(map(self.label, self.tested.tolist())), self.values_to_search)

    @property
    def warnings(self) -> tuple[str, ...]:
        texts = list(self.amounts.warnings)
        pairs = zip(self.amounts.targets, self._target_rows, strict=True)
        if absent := [target.name for target, row in pairs if row is None]:
            names = absent if len(absent) <= 8 else [*absent[:7], f"{len(absent) - 7} more"]
            texts.append(f"No feature was found for {counted(len(absent), 'target')}: {listed(names)}.")
        last = self.amounts.compounds["time"].max(initial=0.0)
        if absent and any((target.time or 0.0) > 2.0 * last for target in self.amounts.targets):
            texts.append("Targets lie after the runs' end. If their times are seconds, head them 'time (s)'.")
        if self.amounts.identities and not self.amounts.peptides:
            texts.append("No identified peptide lies on a feature; check that the search was of these runs.")
        if len(self.compared) > 1 and self.design.confounded:
            texts.append(
                "No batch holds two groups, so they cannot be told apart, and there are no p-values."
            )
        return (*texts, *self._doubts_on_loading())

    def _doubts_on_loading(self) -> Iterator[str]:
        """If most features truly differ, as after an enrichment, normalising turns every change around."""
        if len(self.compared) < 2 or self.design.normalisation not in ("pqn", "total"):
            return
        groups, logs = self.design.groups, np.log(self.amounts.factors[self.runs])
        levels = np.bincount(groups, logs) / np.bincount(groups)
        low, high, ratio = int(levels.argmin()), int(levels.argmax()), np.exp(np.ptp(levels))
        if ratio > _UNEVEN and logs[groups == low].max() < logs[groups == high].min():
            yield (
                f"Most features are {ratio:.1f} times as large in {self.compared[high]} as in "
                f"{self.compared[low]}, and normalising took that out. If it is real, normalise by nothing."
            )
