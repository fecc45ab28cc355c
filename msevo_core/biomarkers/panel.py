"""A finished panel: everything that it takes to classify a new sample."""

import dataclasses
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.biomarkers.cohort import PeakTable, cases_of, fault_of
from msevo_core.biomarkers.columns import Columns
from msevo_core.biomarkers.committee import Committee
from msevo_core.biomarkers.mahalanobis import Discriminant
from msevo_core.biomarkers.methods import Rule
from msevo_core.biomarkers.novelty import GroupProfile
from msevo_core.biomarkers.preparing import prepare
from msevo_core.biomarkers.recipe import Recipe
from msevo_core.biomarkers.scaling import Scaling
from msevo_core.biomarkers.tuning import Calibration
from msevo_core.data import SampleSet, Source
from msevo_core.design.normalising import FEWEST_PEAKS, Normaliser
from msevo_core.errors import MsevoError
from msevo_core.files import StrPath, decode_text, read_bytes, replacing
from msevo_core.records import Layout
from msevo_core.version import __version__

_FORMAT, _FORMAT_VERSION = "msevo panel", 3
_MOST_BYTES = 100_000_000
_STRANGE = 1.0
"""A value this many times the training range beyond that range is unlike any that was seen."""


@dataclass(frozen=True)
class Prediction:
    """What a panel says of one sample, which `source` names. The probabilities, by group, add up to 1.

    A sample that could not be read has no group and no probabilities. Nor has one that is `unknown`.
    """

    source: str
    group: str | None
    probabilities: dict[str, float]
    note: str = ""
    """Why there is no group, or why to doubt it."""
    inputs: tuple[Source, ...] = ()
    unknown: bool = False
    """Whether it was read, and is like none of the groups."""


@dataclass(frozen=True, eq=False)
class Panel:
    """A few peaks and a rule on them, with the preprocessing that it takes to classify a new sample.

    `names` are the peaks' labels and `groups` those that it tells apart. It has either a `discriminant` or a
    `committee`. Use `predict`, `save` and `load`.
    """

    groups: tuple[str, ...]
    names: tuple[str, ...]
    scaling: Scaling
    ranges: Floats
    """Two rows: the least and the most of each peak in training, scaled."""
    columns: Columns | None
    """None if it was found in a ready table."""
    discriminant: Discriminant | None
    committee: Committee | None
    fractions: int = 1
    """How many spectra a training sample usually summed."""
    version: str = __version__
    profile: GroupProfile | None = None
    """Without one, any sample is given to the nearest group."""

    @classmethod
    def of(
        cls, rule: Rule, table: PeakTable, groups: tuple[str, ...], fractions: int, profile: GroupProfile
    ) -> Self:
        chosen, values = rule.columns, table.values[:, rule.columns]
        return cls(
            groups,
            tuple(table.names[k] for k in chosen),
            table.scaling.only(chosen),
            np.array([values.min(axis=0), values.max(axis=0)]),
            table.columns and table.columns.only(chosen),
            dataclasses.replace(rule, columns=np.arange(chosen.size))
            if isinstance(rule, Discriminant)
            else None,
            dataclasses.replace(rule, peaks=chosen.searchsorted(rule.peaks))
            if isinstance(rule, Committee)
            else None,
            fractions,
            profile=profile,
        )

    @property
    def peaks(self) -> list[float] | list[str]:
        """By m/z, or by the heading in their table."""
        return list(self.names) if self.columns is None else self.columns.mz.tolist()

    def probabilities(self, raw: Floats) -> Floats:
        """From samples × this panel's peaks."""
        rule = self.discriminant or self.committee
        assert rule is not None
        return rule.probabilities(self.scaling.apply(raw))

    @property
    def mz(self) -> Floats | None:
        """Of its peaks; None if they are the columns of a ready table."""
        return None if self.columns is None else self.columns.mz

    def predict(self, samples: SampleSet) -> list[Prediction]:
        """One for each sample, or for each subject's fractions together. One that is unusable, or like none
        of the groups, has no group."""
        places, predictions = self._places(samples), []
        for rows in cases_of(samples, list(range(len(samples.samples)))):
            lead = samples.samples[rows[0]]
            name = lead.subject if len(rows) > 1 else lead.name
            try:
                made = self._classified(name, samples, rows, places)
            except MsevoError as error:
                made = Prediction(name, None, {}, str(error))
            predictions.append(dataclasses.replace(made, inputs=samples.sources(rows)))
        return predictions

    def save(self, path: StrPath) -> None:
        record = {"format": _FORMAT, "format_version": _FORMAT_VERSION, "panel": PANEL.to_record(self)}
        text = json.dumps(record, indent=1, allow_nan=False, default=lambda array: {"array": array.tolist()})
        with replacing(Path(path)) as temporary:
            temporary.write_text(text, encoding="utf-8")

    @classmethod
    def load(cls, path: StrPath) -> Self:
        file = Path(path)
        content = read_bytes(file, _MOST_BYTES)
        try:
            record = json.loads(decode_text(content), object_hook=_restored)
            newer = record["format"] == _FORMAT and record["format_version"] > _FORMAT_VERSION
            if not newer:
                panel = PANEL.from_record(cls, record["panel"])
                panel._check()
                return panel
        except (MsevoError, ValueError, LookupError, TypeError, AssertionError, RecursionError) as error:
            raise MsevoError(
                f"{file.name} cannot be read: it is not a saved panel, or it is damaged."
            ) from error
        raise MsevoError(f"{file.name} was saved by a newer msevo; update msevo to use it.")

    def _check(self) -> None:
        count, columns = len(self.names), self.columns
        shapes = {self.ranges.shape, (2, *self.scaling.fills.shape), (2, *self.scaling.offsets.shape)}
        shapes |= {columns.edges.shape, (2, *columns.mz.shape)} if columns else set()
        if shapes != {(2, count)} or self.probabilities(np.ones((1, count))).shape != (1, len(self.groups)):
            raise ValueError
        if (profile := self.profile) is not None:
            size = len(profile.names)
            if {profile.means.shape, profile.variances.shape} != {(len(self.groups), size)}:
                raise ValueError
            row = np.ones((1, profile.columns.edges.shape[1] if profile.columns else size))
            row = profile.normaliser.apply(row) if profile.normaliser else row
            profile.remoteness(row[0], np.ones(size, dtype=bool))
            if not set(self.names) <= set(profile.names) or (profile.columns is None) != (columns is None):
                raise ValueError

    @property
    def all_names(self) -> tuple[str, ...]:
        return self.profile.names if self.profile else self.names

    def _places(self, samples: SampleSet) -> Ints:
        """Of all the peaks that it knows, in a table; −1 for one that the table lacks and need not have."""
        if (self.columns is None) != (samples.values is not None):
            wanted = "a table of peaks" if self.columns is None else "raw spectra"
            raise MsevoError(
                f"{samples.label} cannot be classified: this panel was made from {wanted}, and needs that."
            )
        places = {name: k for k, name in enumerate(samples.columns)}
        # A median ratio can be taken over any large part of the peaks, and a total cannot.
        normaliser, shared = (
            self.profile and self.profile.normaliser,
            sum(name in places for name in self.all_names),
        )
        enough = not normaliser or (normaliser.method == "pqn" and shared >= FEWEST_PEAKS)
        needed = self.names if enough else self.all_names
        if self.columns is None and (lacking := [name for name in needed if name not in places]):
            why = "" if lacking[0] in self.names else " to normalise by"
            raise MsevoError(f"{samples.label} has no column '{lacking[0]}', which this panel needs{why}.")
        return np.array([places.get(name, -1) for name in self.all_names])

    def _classified(self, name: str, samples: SampleSet, rows: list[int], places: Ints) -> Prediction:
        def unknown(why: str) -> Prediction:
            return Prediction(name, None, {}, f"None of the groups: {why}.", unknown=True)

        profile, columns = self.profile, self.profile.columns if self.profile else self.columns
        for row in rows:
            if fault := fault_of(samples, row, columns is not None and columns.recipe.centroided):
                raise MsevoError(samples.samples[row].fault or f"{samples.samples[row].name}: {fault}")
        if columns is None:
            assert samples.values is not None
            raw, measured = np.where(places >= 0, samples.values[rows[0], places], np.nan), places >= 0
        else:
            spectra = [spectrum for row in rows if (spectrum := samples.samples[row].spectrum) is not None]
            prepared = prepare(spectra, columns.recipe)
            if columns.is_blank(prepared):
                return unknown("it has hardly a peak, like a blank")
            if profile and profile.recalibrated and not columns.can_recalibrate(prepared):
                return unknown("it could not be recalibrated, as it lacks the common peaks")
            raw, measured = columns.read(prepared), np.ones(places.size, dtype=bool)
        if profile is None:
            return self._prediction(name, raw, len(rows))
        raw = profile.normaliser.apply(raw[np.newaxis])[0] if profile.normaliser else raw
        if (remoteness := profile.remoteness(raw, measured)) > 1.0:
            return unknown(f"its distance from the nearest is {remoteness:.1f} times the limit")
        return self._prediction(name, raw[[profile.names.index(name) for name in self.names]], len(rows))

    def _prediction(self, name: str, raw: Floats, fractions: int) -> Prediction:
        chances, scaled = self.probabilities(raw[np.newaxis])[0], self.scaling.apply(raw)
        low, high = self.ranges
        notes = []
        if fractions != self.fractions:
            notes.append(f"It has {fractions} of the {self.fractions} fractions of a training sample.")
        if (strange := np.abs(scaled - np.clip(scaled, low, high)) > _STRANGE * (high - low)).any():
            notes.append(f"Its peak {self.names[strange.argmax()]} is unlike any in training.")
        if np.isnan(raw).any():
            notes.append(
                f"It has no value for {self.names[np.isnan(raw).argmax()]}, which was taken as very low."
            )
        probabilities = dict(zip(self.groups, chances.tolist(), strict=True))
        return Prediction(name, self.groups[chances.argmax()], probabilities, " ".join(notes))


PANEL = Layout(
    {
        Panel: "groups names scaling ranges columns discriminant committee fractions version profile",
        GroupProfile: "names columns normaliser scaling means variances limits recalibrated",
        Normaliser: "method reference logged",
        Scaling: "transform fills offsets",
        Columns: "recipe settings mz edges landmarks",
        Recipe: "settings mz_range width steps hum_period centroided",
        Discriminant: "columns weights intercepts calibration limits",
        Committee: "peaks thresholds above below calibration",
        Calibration: "sharpness ceiling",
    }
)


def _restored(table: dict[str, Any]) -> Any:
    if set(table) != {"array"}:
        return table
    if not np.isfinite(array := np.array(table["array"])).all():
        raise ValueError
    return array
