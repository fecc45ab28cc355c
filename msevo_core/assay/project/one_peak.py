"""`msevo calibrate`: an assay of one peak, whose areas come from a separate fit of each trace."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from msevo_core.assay import Assay, AssayMethod, Compound, CurveSettings, Injection
from msevo_core.assay.method import SAMPLE, STANDARD, UNUSED, Entry
from msevo_core.assay.project.assay_set import AssaySet
from msevo_core.assay.reading import read_off
from msevo_core.deconvolution.project.stored import latest_fits
from msevo_core.errors import MsevoError
from msevo_core.records import Layout
from msevo_core.settings import Settings, setting
from msevo_core.workflow.project import Project
from msevo_core.workflow.sections import SetupSection, StoredParts

NAME = "Compound"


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


ONE_PEAK = SetupSection("calibration", OnePeak, Layout({}))


def take_over_concentrations(parts: StoredParts) -> None:
    """Up to format 8 a trace held its concentration."""
    known = {
        key: trace.pop("concentration") for key, trace in parts["traces"].items() if "concentration" in trace
    }
    parts.setdefault("calibration", {})["concentrations"] = known


def assay_of(project: Project, traces: Sequence[str]) -> Assay:
    setup, fits = ONE_PEAK.of(project), project.view(latest_fits)
    if (
        len(
            {
                setup.concentrations[key]
                for key in traces
                if key in setup.concentrations and fits[key].fit.peaks
            }
        )
        < 2 - setup.through_origin
    ):
        raise MsevoError(
            "Give the concentrations of two or more different standards that have a fitted peak."
        )
    injections = [
        Injection.of(item.title, [item.trace], setup.entry_of(item.id), {item.trace.name: fits[item.id].fit})
        for item in map(project.traces.__getitem__, traces)
    ]
    assay = read_off(injections, _method(project, traces), None)
    if NAME not in assay.curves:
        raise MsevoError(assay.warnings[0])
    return assay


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
    method = _method(project, standards, project.traces[standards[0]].trace.name if has_channels else "")
    return sequence.with_setup(method=method, entries=entries)


def _method(project: Project, traces: Sequence[str], channel: str = "") -> AssayMethod:
    setup, fits = ONE_PEAK.of(project), project.view(latest_fits)
    fitted = [key for key in traces if key in setup.concentrations and key in fits and fits[key].fit.peaks]
    time, window = setup.position, setup.tolerance
    if fitted:
        peaks = fits[max(fitted, key=setup.concentrations.__getitem__)].fit.peaks
        peak = min(peaks, key=lambda peak: -abs(peak.area) if time is None else abs(peak.position - time))
        time, window = peak.position if time is None else time, window or peak.fwhm
    curve = CurveSettings(
        weighting=setup.weighting, through_origin=setup.through_origin, leave_out_gross=False
    )
    compound = Compound(name=NAME, time=time, window=window or None, unit=setup.unit, trace=channel)
    return AssayMethod(compounds=(compound,), curve=curve)
