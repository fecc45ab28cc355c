"""A figure as plain data, so that a PDF and a workbook draw the same one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from msevo_core.arrays import Floats

INK, FAINT, MODEL = "#1c1f24", "#8a9099", "#d5480a"
SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#8c7a00")
"""After Okabe and Ito's set, which the colour-blind can tell apart."""
SQUARE = 0.8
"""The aspect of a chart that takes half the width."""
_MOST_POINTS, _NAMED_RUNS = 3000, 12


def colour_of(index: int) -> str:
    return SERIES[index % len(SERIES)]


@dataclass(frozen=True, eq=False)
class Series:
    kind: Literal["line", "shape", "dots", "labels"]
    x: Floats
    y: Floats
    colour: str
    name: str = ""
    """For the legend."""
    labels: Sequence[str] = ()

    @classmethod
    def line(cls, x: ArrayLike, y: ArrayLike, colour: str, name: str = "") -> Self:
        return cls("line", *_thinned(*_finite(x, y)), colour, name)

    @classmethod
    def dots(cls, x: ArrayLike, y: ArrayLike, colour: str, name: str = "") -> Self:
        return cls("dots", *_finite(x, y), colour, name)

    @classmethod
    def sticks(cls, x: ArrayLike, y: ArrayLike, colour: str, name: str = "") -> Self:
        places, heights = _thinned(*_finite(x, y))
        return cls("line", places.repeat(3), np.outer(heights, (0.0, 1.0, 0.0)).ravel(), colour, name)

    @classmethod
    def shape(cls, x: Floats, low: Floats, high: Floats, colour: str) -> Self:
        return cls("shape", np.append(x, x[::-1]), np.append(high, low[::-1]), colour)

    @classmethod
    def texts(cls, x: ArrayLike, y: ArrayLike, labels: Sequence[str], colour: str = INK) -> Self:
        """Each above its point."""
        return cls("labels", np.asarray(x, dtype=float), np.asarray(y, dtype=float), colour, labels=labels)


@dataclass(frozen=True)
class Chart:
    title: str
    x_title: str
    y_title: str
    series: Sequence[Series]
    aspect: float = 0.4
    """Its height, in widths of the page. One that is over 0.45 takes half the width, and half this height."""
    log_x: bool = False
    log_y: bool = False
    categories: Sequence[str] = ()
    """The names of x = 1, 2 and so on."""


def _finite(x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    points = np.array([x, y], dtype=float)
    kept = np.isfinite(points).all(axis=0)
    return points[0, kept], points[1, kept]


def _thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The lowest and the highest of each stretch stay, so no peak is lost."""
    if x.size <= _MOST_POINTS:
        return x, y
    stretches = np.array_split(np.arange(x.size), _MOST_POINTS // 2)
    kept = np.unique([(stretch[y[stretch].argmin()], stretch[y[stretch].argmax()]) for stretch in stretches])
    return x[kept], y[kept]


def strips(
    title: str,
    y_title: str,
    names: Sequence[str],
    groups: Sequence[Floats],
    x_title: str,
    aspect: float = 0.33,
    colours: Sequence[str] = SERIES,
) -> Chart:
    """Every value, spread sideways, with a bar at each median."""
    series = []
    for place, values in enumerate(groups, 1):
        if (values := values[np.isfinite(values)]).size:
            spread = 0.5 * ((0.5 + 0.618 * np.arange(values.size)) % 1.0 - 0.5)
            series += [
                Series.dots(place + spread, values, colours[(place - 1) % len(colours)]),
                Series.line((place - 0.35, place + 0.35), [np.median(values)] * 2, INK),
            ]
    named = names if len(names) <= _NAMED_RUNS else ()
    return Chart(title, "" if named else x_title, y_title, series, aspect, categories=named)
