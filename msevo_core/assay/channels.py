"""The chromatogram that an injection gives for a compound."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from msevo_core.assay.method import AssayMethod, Compound
from msevo_core.data import Run, Trace
from msevo_core.errors import MsevoError
from msevo_core.formatting import listed

_NUMBER = r"\d+(?:\.\d+)?"
_TRANSITION = re.compile(rf"(?:m/z *)?({_NUMBER}) *(?:-?>|→|/) *({_NUMBER})")
_WAVELENGTH = re.compile(rf"({_NUMBER}) *nm")
_POLARITIES = {"positive": 1, "negative": -1}
_UNIT_MASS, _ACCURATE_MASS = 0.4, 15e-6


class Channel(NamedTuple):
    trace: str = ""
    mz: float | None = None
    tolerance: float | None = None
    time: float | None = None
    """It chooses among traces that were recorded in different windows."""

    @classmethod
    def of(cls, compound: Compound, method: AssayMethod) -> Self:
        return cls(compound.trace, compound.mz, method.mz_tolerance, compound.time)

    @classmethod
    def of_qualifier(cls, compound: Compound, method: AssayMethod) -> Self:
        """A bare number is of the compound's own kind: a product of its precursor, an ion or a wavelength."""
        main, text = cls.of(compound, method), compound.qualifier.strip()
        if not re.fullmatch(_NUMBER, number := text.removeprefix("m/z").strip()):
            return main._replace(trace=text, mz=None)
        if transition := _TRANSITION.fullmatch(main.trace.strip()):
            return main._replace(trace=f"{transition[1]}>{number}")
        if main.mz is not None or number != text:
            return main._replace(mz=float(number))
        return main._replace(trace=f"{number} nm" if _WAVELENGTH.fullmatch(main.trace.strip()) else number)

    def around(self, mz: float) -> tuple[float, float]:
        reach = self.tolerance or (_UNIT_MASS if round(mz, 2) == mz else _ACCURATE_MASS * mz)
        return mz - reach, mz + reach

    def key_in(self, signals: Sequence[Trace | Run]) -> "int | Channel":
        """The same for all channels that give one chromatogram."""
        stored = stored_trace(signals, self)
        return self._replace(time=None) if stored is None else signals.index(stored)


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
    """None unless one trace fits better than all others."""
    traces, wanted = [signal for signal in signals if isinstance(signal, Trace)], channel.trace.strip()
    if channel.mz is not None:
        misses = {trace: _miss(trace, [channel.mz]) for trace in traces if len(traces) == len(signals)}
    elif exact := [trace for trace in traces if trace.name.casefold() == wanted.casefold()]:
        misses = dict.fromkeys(exact, 0.0)
    elif transition := _TRANSITION.fullmatch(wanted):
        misses = {trace: _miss(trace, list(map(float, transition.groups()))) for trace in traces}
    else:
        # "254" must not find "2540".
        part = re.compile(rf"(?i)(?<![\d.]){re.escape(wanted)}(?!\d)")
        misses = {trace: 0.0 for trace in traces if not wanted or part.search(trace.name)}
    found = [trace for trace, miss in misses.items() if miss <= _UNIT_MASS]
    if len(found) > 1 and channel.time is not None and (wanted or channel.mz):
        found = [trace for trace in found if _off_centre(trace, channel.time) <= 1.0] or found
    found = [trace for trace in found if misses[trace] == min(map(misses.__getitem__, found))]
    if len(found) > 1 and channel.time is not None and (channel.mz or _TRANSITION.fullmatch(wanted)):
        offsets = {trace: round(_off_centre(trace, channel.time), 1) for trace in found}
        found = [trace for trace in found if offsets[trace] == min(offsets.values())]
    return found[0] if len(found) == 1 else None


def _miss(trace: Trace, masses: list[float]) -> float:
    """Data systems name a transition in many ways, but always by its two masses in order."""
    numbers = [float(number) for number in re.findall(rf"(?<![A-Za-z\d.]){_NUMBER}", trace.name)]
    runs = (numbers[start : start + len(masses)] for start in range(len(numbers) - len(masses) + 1))
    return min((float(np.abs(np.subtract(run, masses)).max()) for run in runs), default=math.inf)


def _off_centre(trace: Trace, time: float) -> float:
    """1 at either end of the trace."""
    x = trace.points()[0]
    return float(abs(2.0 * time - x[0] - x[-1]) / (x[-1] - x[0])) if x.size and x[-1] > x[0] else math.inf


def _product_ion(run: Run, precursor: float, products: tuple[float, float], name: str) -> Trace:
    offsets = np.where(run.scans["level"] > 1, np.abs(run.scans["precursor_mz"] - precursor), np.nan)
    nearest = np.fmin.reduce(offsets, initial=_UNIT_MASS)
    if (scans := np.flatnonzero(offsets <= nearest + 0.01)).size < 2:
        raise MsevoError(f"it has no trace or series of scans for {name}.")
    sums = [y[(mz >= products[0]) & (mz <= products[1])].sum() for mz, y in run.each_spectrum(scans)]
    return Trace(run.scans["time"][scans], np.array(sums), name, "min", "", run.source)
