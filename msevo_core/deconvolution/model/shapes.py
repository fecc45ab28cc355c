"""The peak shapes, and a peak in the units of its trace."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.kernels import dispatch, profiles
from msevo_core.deconvolution.kernels.records import Shape
from msevo_core.deconvolution.kernels.records import padded as padded

SHAPES: Mapping[str, Shape] = {shape.name: shape for shape in dispatch.SHAPES}
AUTOMATIC_SHAPES = ("pearson", "emg", "gaussian")
"""Those that a search tries when the settings name none, in order of preference."""
SHAPE_NAMES = {shape.code: name for name, shape in SHAPES.items()}

_SPECIFIC = {name: parameter for shape in SHAPES.values() for name, parameter in shape.specific.items()}
PARAMETER_LABELS = {"position": "position", "height": "height"} | {
    name: parameter.label for name, parameter in _SPECIFIC.items()
}
DOMAINS = {name: parameter.domain for name, parameter in _SPECIFIC.items() if parameter.domain}
TAILS = {name for name, parameter in _SPECIFIC.items() if parameter.tail}


def is_width(parameter: str) -> bool:
    return parameter not in ("position", "height", *DOMAINS)


@dataclass(frozen=True)
class Peak:
    """One peak above the baseline, in the units of its trace. A figure that is not known is None.

    Attributes
    ----------
    shape
        The name of its shape, such as "gaussian" or "emg".
    parameters
        By name: the `position` and `height` of the apex, then the shape's own. Widths are in x units.
    area
        In signal × x units. In a plain or a published fit it is `model_area`; otherwise it is the peak's
        share of the measured signal.
    fwhm
        The full width at half height, in x units.
    asymmetry
        The right half width over the left, at a tenth of the height.
    area_percent
        The area as a percentage of all reported areas, whatever their signs.
    resolution
        From the peak before: 1.18 × the distance / the sum of both FWHM.
    errors
        Standard errors, by the name of a parameter or a field. One that cannot be computed is absent.
    model_area
        The area under its formula, beyond the fitted range too.
    drop_area
        The integral from `start` to `end`, as perpendicular drops give it.
    start, end
        Its limits, in x units.
    levels
        The height of what it stands on, at `start` and at `end`: the baseline, or a larger peak's tail.
    name
        The name that the user gave it.
    flags
        The codes of any doubts about it.
    plates
        5.54·(retention time / width at half height)², measured on its share of the signal.
    tailing
        The width at a twentieth of the height, over twice the part of that before the apex.
    signal_to_noise
        Twice the height, over the range of the noise in five peak widths of nearby baseline.
    """

    shape: str
    parameters: Mapping[str, float]
    area: float
    fwhm: float
    asymmetry: float
    area_percent: float | None = None
    resolution: float | None = None
    errors: Mapping[str, float] = field(default_factory=dict)
    model_area: float | None = None
    drop_area: float | None = None
    start: float | None = None
    end: float | None = None
    levels: tuple[float, float] | None = None
    name: str = ""
    flags: tuple[str, ...] = ()
    plates: float | None = None
    tailing: float | None = None
    signal_to_noise: float | None = None

    @classmethod
    def of(cls, shape: str, parameters: Mapping[str, float]) -> Self:
        measures = profiles.measures(SHAPES[shape].code, _row(shape, parameters)[np.newaxis])
        return cls(shape, dict(parameters), *measures[0].tolist())

    @classmethod
    def sketched(cls, shape: str, position: float, height: float, left: float, right: float) -> Self:
        """A peak with about these half widths at half height."""
        row = SHAPES[shape].row(position, height, left, right)
        return cls.of(shape, dict(zip(SHAPES[shape].parameters, row, strict=False)))

    @property
    def position(self) -> float:
        return self.parameters["position"]

    @property
    def height(self) -> float:
        return self.parameters["height"]

    def reach(self, level: float = 0.5) -> tuple[float, float]:
        """How far to the left and right of its apex the peak has fallen to this share of its height."""
        code, row = SHAPES[self.shape].code, _row(self.shape, self.parameters)
        return profiles.reach(code, row, level, -1.0), profiles.reach(code, row, level, 1.0)

    def curve(self, x: Floats) -> Floats:
        return sum_of((self,), x)


def sum_of(peaks: tuple[Peak, ...], x: Floats) -> Floats:
    order = np.argsort(x, kind="stable")
    codes = np.array([SHAPES[peak.shape].code for peak in peaks], dtype=np.int64)
    rows = np.array([_row(peak.shape, peak.parameters) for peak in peaks]).reshape(-1, profiles.SLOTS)
    total = np.empty(len(x))
    total[order] = profiles.sum_peaks(codes, rows, np.asarray(x, dtype=float)[order])
    return total


def _row(shape: str, parameters: Mapping[str, float]) -> Floats:
    return np.array(padded([parameters[name] for name in SHAPES[shape].parameters]), dtype=float)


def span_of(peak: Peak) -> tuple[float, float]:
    """Where a measured peak starts and ends."""
    assert peak.start is not None
    assert peak.end is not None
    return peak.start, peak.end
