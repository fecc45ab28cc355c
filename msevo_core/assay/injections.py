"""An injection, and the chromatogram that it gives for a compound."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from msevo_core.assay.method import SAMPLE, STANDARD, AssayMethod, Compound, Entry
from msevo_core.data import Run, Source, Trace
from msevo_core.deconvolution import Fit
from msevo_core.errors import MsevoError
from msevo_core.formatting import listed

_NUMBER = r"\d+(?:\.\d+)?"
_TRANSITION = re.compile(rf"(?:m/z *)?({_NUMBER}) *(?:-?>|→|/) *({_NUMBER})")
_WAVELENGTH = re.compile(rf"({_NUMBER}) *nm")
_POLARITIES = {"positive": 1, "negative": -1}
_UNIT_MASS, _ACCURATE_MASS = 0.4, 15e-6


@dataclass(frozen=True, eq=False)
class Injection:
    """One row of a sequence.

    Attributes
    ----------
    name
        Its label in tables, usually its file's name.
    signals
        The traces and the run that were read from its file.
    type
        "standard", "sample", "qc" or "blank".
    known
        By compound, its concentration before any dilution, where that is known.
    dilution
        What the measured concentrations are multiplied by.
    sample
        Injections that share it are replicates.
    in_curve
        By compound, True to keep this standard in the curve, and False to leave it out.
    fits
        By the name of a trace, a fit of it to use in place of the series' own.
    """

    name: str
    signals: Sequence[Trace | Run]
    type: str = SAMPLE
    known: Mapping[str, float] = field(default_factory=dict)
    dilution: float = 1.0
    sample: str = ""
    in_curve: Mapping[str, bool] = field(default_factory=dict)
    fits: Mapping[str, Fit] = field(default_factory=dict)

    def __post_init__(self) -> None:
        try:
            Entry(type=self.type, known=self.known, dilution=self.dilution)
        except MsevoError as error:
            raise MsevoError(f"{self.name}: {error}") from error

    @classmethod
    def of(
        cls, name: str, signals: Sequence[Trace | Run], entry: Entry, fits: Mapping[str, Fit] | None = None
    ) -> Self:
        return cls(
            name, signals, entry.type, entry.known, entry.dilution, entry.sample, entry.in_curve, fits or {}
        )

    @property
    def source(self) -> Source:
        return self.signals[0].source if self.signals else Source(self.name)

    def holds(self, compound: str) -> bool:
        """Whether it is a standard with some of this compound in it."""
        return self.type == STANDARD and self.known.get(compound, 0.0) > 0.0


class Channel(NamedTuple):
    """Compounds with the same channel are in one chromatogram."""

    trace: str = ""
    mz: float | None = None
    tolerance: float | None = None

    @classmethod
    def of(cls, compound: Compound, method: AssayMethod) -> Self:
        return cls(compound.trace, compound.mz, method.mz_tolerance)

    def around(self, mz: float) -> tuple[float, float]:
        reach = self.tolerance or (_UNIT_MASS if round(mz, 2) == mz else _ACCURATE_MASS * mz)
        return mz - reach, mz + reach


def chromatogram_of(signals: Sequence[Trace | Run], channel: Channel) -> Trace:
    """A stored trace if there is such a one, and otherwise one that is extracted from the spectra."""
    if (stored := stored_trace(signals, channel)) is not None:
        return stored
    wanted, traces = channel.trace.strip(), [signal for signal in signals if isinstance(signal, Trace)]
    if run := next((signal for signal in signals if isinstance(signal, Run)), None):
        if channel.mz is not None:
            kind = run if wanted.lower() in ("", *_POLARITIES) else run.using(wanted)
            return kind.chromatogram(channel.around(channel.mz), _POLARITIES.get(wanted.lower()))
        if wavelength := _WAVELENGTH.fullmatch(wanted):
            return run.absorbance(float(wavelength[1]))
        if transition := _TRANSITION.fullmatch(wanted):
            return _product_ion(run, float(transition[1]), channel.around(float(transition[2])), wanted)
        if not (wanted or traces):
            return run.chromatogram()
    names = listed([f"'{trace.name}'" for trace in traces[:6]] + ["others"] * (len(traces) > 6)) or "none"
    if channel.mz is not None:
        raise MsevoError(f"it has no spectra and no trace of m/z {channel.mz:g}.")
    if wanted:
        raise MsevoError(f"it has no one trace called '{wanted}'; it has {names}.")
    raise MsevoError(f"it has several traces ({names}), so each compound must name its own.")


def stored_trace(signals: Sequence[Trace | Run], channel: Channel) -> Trace | None:
    traces, wanted = (
        [signal for signal in signals if isinstance(signal, Trace)],
        channel.trace.strip().casefold(),
    )
    if channel.mz is not None:
        return None if len(traces) < len(signals) else _by_masses(traces, (channel.mz,))
    if exact := [trace for trace in traces if trace.name.casefold() == wanted]:
        return exact[0]
    if transition := _TRANSITION.fullmatch(wanted):
        return _by_masses(traces, (float(transition[1]), float(transition[2])))
    # "254" must not find "2540".
    part = re.compile(rf"(?<![\d.]){re.escape(wanted)}(?!\d)")
    found = [trace for trace in traces if not wanted or part.search(trace.name.casefold())]
    return found[0] if len(found) == 1 else None


def _by_masses(traces: Sequence[Trace], masses: tuple[float, ...]) -> Trace | None:
    """Data systems name a transition in many ways, but always by its two masses in order."""

    def distance(trace: Trace) -> float:
        numbers = [float(number) for number in re.findall(rf"(?<![A-Za-z\d.]){_NUMBER}", trace.name)]
        runs = (numbers[start : start + len(masses)] for start in range(len(numbers) - len(masses) + 1))
        return min((float(np.abs(np.subtract(run, masses)).max()) for run in runs), default=np.inf)

    distances = list(map(distance, traces))
    nearest = min(distances, default=np.inf)
    return (
        traces[distances.index(nearest)] if nearest <= _UNIT_MASS and distances.count(nearest) == 1 else None
    )


def _product_ion(run: Run, precursor: float, products: tuple[float, float], name: str) -> Trace:
    offsets = np.where(run.scans["level"] > 1, np.abs(run.scans["precursor_mz"] - precursor), np.nan)
    nearest = np.fmin.reduce(offsets, initial=_UNIT_MASS)
    if (scans := np.flatnonzero(offsets <= nearest + 0.01)).size < 2:
        raise MsevoError(f"it has no trace or series of scans for {name}.")
    sums = [y[(mz >= products[0]) & (mz <= products[1])].sum() for mz, y in run.each_spectrum(scans)]
    return Trace(run.scans["time"][scans], np.array(sums), name, "min", "", run.source)
