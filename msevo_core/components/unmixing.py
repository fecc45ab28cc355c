"""From a cluster's profiles to its compounds: joining those of one spectrum, and undoing leaks.

A fit cannot tell a profile that is a little too narrow from a neighbour that holds a little of its spectrum.
What settles that is a channel in which the neighbour has nothing, or a spectrum that is known.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.components import parameters, profiles
from msevo_core.components.fitting import Fit
from msevo_core.components.marks import Mark
from msevo_core.components.profiles import POSITION
from msevo_core.components.signals import likeness

BROAD = 2.5
"""Times the usual width. So wide a profile is overloaded, and its spectrum changes as it elutes."""
_RELATED = 0.5
"""Spectra that are less alike than this are never of one compound."""
_KNOWN_TO = 0.1
"""How well a known spectrum gives each channel."""


@dataclass(eq=False)
class Part:
    """One compound in a window."""

    rows: list[int]
    """Its profiles, the largest first."""
    place: float
    width: float
    spectrum: Floats
    """Its sum over the scans, in each channel."""
    errors: Floats
    profile: Floats
    """It sums to 1."""
    mark: Mark | None = None
    known: Floats | None = None
    likeness: float = 1.0
    """Of its own spectrum to the known one."""
    shoulder: bool = False

    @property
    def area(self) -> float:
        return float(self.spectrum.sum()) + 1e-300

    def gain(self, spectrum: Floats, profile: Floats) -> None:
        total = self.area * self.profile + spectrum.sum() * profile
        self.spectrum, self.profile = np.maximum(self.spectrum + spectrum, 0.0), total / total.sum()


def parts_of(fit: Fit) -> list[Part]:
    """One for each profile, and then for each neighbour."""
    genes = np.vstack([fit.genes, fit.window.neighbours])
    curves = profiles.curves(genes, fit.window.scans)
    sums = curves.sum(axis=1, keepdims=True) + 1e-300
    # Where a channel is rougher than its noise was thought to be, its errors are larger too.
    around = np.abs(fit.window.scans - genes[:, [POSITION]]) < 2.0 * profiles.widths(genes)[:, None]
    squares = (fit.noise**2).T
    scatter = np.sqrt(
        np.maximum(
            around @ squares / (around.sum(axis=1, keepdims=True) + 1e-9),
            np.maximum(squares.mean(axis=0), 1.0),
        )
    )
    columns = (
        genes[:, POSITION],
        profiles.widths(genes),
        fit.amounts.T * sums,
        scatter * fit.window.errors_of(curves / sums),
        curves / sums,
    )
    return [Part([row], *values) for row, values in enumerate(zip(*columns, strict=True))]


def joined(fit: Fit, parts: list[Part], marks: Mapping[int, Mark], usual_width: float) -> list[Part]:
    """The largest first. `marks` are by row."""
    window = fit.window
    total = (window.values - window.baseline_in(fit.residuals)).sum(axis=0)
    for part in parts:
        part.mark = marks.get(part.rows[0])

    def affinity(major: Part, minor: Part) -> float:
        if major.mark and minor.mark:
            return np.inf if major.mark is minor.mark else -np.inf
        alike, gap = (
            likeness(major.spectrum, minor.spectrum, window.detector.optical),
            abs(major.place - minor.place),
        )
        broad = not window.detector.optical and gap < major.width > BROAD * usual_width
        same = alike > (_RELATED if broad else window.detector.same_spectrum)
        near = gap < parameters.APART * window.width and alike > _RELATED
        one = near or (same and not _has_valley(major, minor, total))
        return alike - gap / window.width if one else -np.inf

    parts = sorted(parts, key=lambda part: -part.area)
    while pairs := [
        (value, *pair) for pair in itertools.combinations(parts, 2) if (value := affinity(*pair)) > -np.inf
    ]:
        _, major, minor = max(pairs, key=lambda pair: pair[0])
        beside = abs(major.place - minor.place) > 0.5 * major.width and minor.width < 1.3 * usual_width
        major.shoulder |= beside and not minor.mark and minor.area > 0.1 * major.area
        major.errors = np.where(minor.spectrum > major.spectrum, minor.errors, major.errors)
        major.gain(minor.spectrum, minor.profile)
        major.rows, major.mark = major.rows + minor.rows, major.mark or minor.mark
        parts.remove(minor)
    return parts


def _has_valley(a: Part, b: Part, total: Floats) -> bool:
    first, last = sorted((int(a.profile.argmax()), int(b.profile.argmax())))
    both = a.area * a.profile + b.area * b.profile
    return all(y[first : last + 1].min() < 0.98 * min(y[first], y[last]) for y in (both, total))


def most_leak(a: Part, b: Part, leak: float) -> float:
    """The share of either that could have passed into the other. It grows as their profiles agree."""
    cosine = likeness(a.profile, b.profile, optical=True)
    return leak * cosine / (1.0 - cosine**2 + 1e-9)


def undo_leaks(parts: list[Part], leak: float, optical: bool) -> None:
    for part in parts[::-1]:
        others = [other for other in parts if other is not part]
        if part.known is not None:
            _match_known(part, part.known, others, leak, optical)
            continue
        for other in others:
            strong = other.spectrum > 0.01 * other.spectrum.max()
            room = ((part.spectrum + part.errors)[strong] / other.spectrum[strong]).min(initial=np.inf)
            _move(min(room, most_leak(part, other, leak)) * other.spectrum, part, other)


def _move(spectrum: Floats, source: Part, target: Part) -> None:
    moved = np.minimum(spectrum, source.spectrum)
    source.spectrum = source.spectrum - moved
    target.gain(moved, source.profile)


def _match_known(part: Part, known: Floats, others: list[Part], leak: float, optical: bool) -> None:
    """Its spectrum is regressed on the known one and its neighbours', which then take their shares back."""
    columns = np.array([known / (known.sum() + 1e-300) * part.area, *(other.spectrum for other in others)])
    leaks = np.array([1e3, *(3.0 * most_leak(part, other, leak) + 1e-9 for other in others)])
    shares = np.append(1.0, np.zeros(len(others)))
    for _ in range(4):
        variances = (
            part.errors**2
            + (_KNOWN_TO * shares[0] * (columns[0] + 0.03 * columns[0].max())) ** 2
            + (0.02 * shares[1:] @ columns[1:]) ** 2
        )
        misses = (part.spectrum - shares @ columns) ** 2 / variances
        weighted = columns / (variances * (1.0 + misses / 9.0))
        shares = np.linalg.solve(weighted @ columns.T + np.diag(leaks**-2), weighted @ part.spectrum)
    for other, share, spectrum in zip(others, shares[1:], columns[1:], strict=True):
        _move(max(share, -0.5) * spectrum, part, other)
    part.likeness = likeness(part.spectrum, known, optical)
    for other in others:
        surplus = np.maximum(part.spectrum - (1.0 + 3.0 * _KNOWN_TO) * abs(shares[0]) * columns[0], 0.0)
        _move(np.minimum(surplus, 3.0 * most_leak(part, other, leak) * other.spectrum), part, other)
