"""`msevo calibrate`: an assay of one peak, whose areas come from a separate fit of each trace."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from msevo_core.assay import Assay, AssayMethod, Compound, CurveSettings, Injection
from msevo_core.assay.method import LINEAR, SAMPLE, STANDARD, UNUSED, Entry
from msevo_core.assay.project.assay_set import AssaySet
from msevo_core.assay.reading import read_off
from msevo_core.deconvolution import Fit, Peak
from msevo_core.deconvolution.project.stored import latest_fits
from msevo_core.errors import MsevoError
from msevo_core.records import Layout
from msevo_core.settings import Settings, setting
from msevo_core.workflow.project import Project
from msevo_core.workflow.sections import SetupSection, StoredParts

NAME = "Compound"
_GHOST = 0.05
"""A peak under this share of the largest in the window is passed over, however near it is."""


@dataclass(frozen=True, kw_only=True)
class OnePeak(Settings):
    position: float | None = setting(
        None,
        "Peak at",
        "By default, where the strongest standard has its largest peak.",
        limits=(-math.inf, math.inf),
    )
    tolerance: float | None = setting(
        None, "Within", "How far the apex may stray. By default, that peak's FWHM.", limits=(0.0, math.inf)
    )
    weighting: str = setting(
        "uniform", "Weights", "Of the standards.", choices={"uniform": "Equal", "1/x": "1/x", "1/x2": "1/x²"}
    )
    through_origin: bool = setting(False, "Through zero", "Fix the intercept at zero.")
    unit: str = setting("", "Unit", "Of the concentrations, such as mM.")
    concentrations: Mapping[str, float] = field(default_factory=dict)
    """Of the standards, by the id of their trace."""

    def entry_of(self, trace: str) -> Entry:
        known = self.concentrations.get(trace)
        return Entry() if known is None else Entry(type=STANDARD, known={NAME: known})

    def method(self, time: float | None, window: float | None, channel: str = "") -> AssayMethod:
        curve = CurveSettings(
            model=LINEAR,
            weighting=self.weighting,
            through_origin=self.through_origin,
            leave_out_gross=False,
            background="blank",
        )
        compound = Compound(name=NAME, time=time, window=window or None, unit=self.unit, trace=channel)
        return AssayMethod(compounds=(compound,), curve=curve)


ONE_PEAK = SetupSection("calibration", OnePeak, Layout({}))


def take_over_concentrations(parts: StoredParts) -> None:
    """Up to format 8 a trace held its concentration."""
    known = {
        key: trace.pop("concentration") for key, trace in parts["traces"].items() if "concentration" in trace
    }
    parts.setdefault("calibration", {})["concentrations"] = known


def assay_of(project: Project, traces: Sequence[str]) -> Assay:
    setup, fits = ONE_PEAK.of(project), project.view(latest_fits)
    standards = [key for key in traces if key in setup.concentrations and fits[key].fit.peaks]
    if len({setup.concentrations[key] for key in standards}) < 2 - setup.through_origin:
        raise MsevoError(
            "Give the concentrations of two or more different standards that have a fitted peak."
        )
    model = _peak_of_strongest(project, standards)
    assert model is not None
    time, window = model.position if setup.position is None else setup.position, setup.tolerance or model.fwhm
    injections = [
        Injection.of(
            item.title,
            [item.trace],
            setup.entry_of(item.id),
            {item.trace.name: _with_nearest_named(fits[item.id].fit, time, window)},
        )
        for item in map(project.traces.__getitem__, traces)
    ]
    assay = read_off(injections, setup.method(time, window), None)
    if NAME not in assay.curves:
        raise MsevoError(assay.warnings[0])
    return assay


def _with_nearest_named(fit: Fit, time: float, window: float) -> Fit:
    """Assay takes a peak that bears the compound's name."""
    near = [peak for peak in fit.peaks if abs(peak.position - time) <= window]
    least = _GHOST * max((abs(peak.area) for peak in near), default=0.0) if math.isfinite(window) else 0.0
    real = (peak for peak in near if abs(peak.area) >= least)
    nearest = min(real, key=lambda peak: abs(peak.position - time), default=None)
    peaks = tuple(dataclasses.replace(peak, name=NAME) if peak is nearest else peak for peak in fit.peaks)
    return dataclasses.replace(fit, peaks=peaks)


def with_assay(project: Project, traces: Sequence[str]) -> Project:
    """So that the window shows it, unless the project has an assay of the user's own."""
    sequence, setup = AssaySet(project), ONE_PEAK.of(project)
    standards = [key for key in traces if key in setup.concentrations and sequence.key_of(key)]
    if not standards or sequence.setup.series is not None or sequence.method.names not in ([], [NAME]):
        return project
    is_fitted = any(map(sequence.fits_of, sequence.members))
    entries = {
        key: Entry(type=SAMPLE if sequence.fits_of(key) or not is_fitted else UNUSED)
        for key in sequence.members
    }
    entries |= {str(sequence.key_of(key)): setup.entry_of(key) for key in standards}
    has_channels = len(sequence.members[str(sequence.key_of(standards[0]))].items) > 1
    model = _peak_of_strongest(project, standards)
    time = model.position if model and setup.position is None else setup.position
    channel = project.traces[standards[0]].trace.name if has_channels else ""
    method = setup.method(time, setup.tolerance, channel)
    return sequence.with_setup(method=method, entries=entries)


def _peak_of_strongest(project: Project, standards: Sequence[str]) -> Peak | None:
    """Its largest, or that nearest to the position."""
    setup, fits = ONE_PEAK.of(project), project.view(latest_fits)
    if not (fitted := [key for key in standards if key in fits and fits[key].fit.peaks]):
        return None
    peaks, time = fits[max(fitted, key=setup.concentrations.__getitem__)].fit.peaks, setup.position
    return min(peaks, key=lambda peak: -abs(peak.area) if time is None else abs(peak.position - time))
