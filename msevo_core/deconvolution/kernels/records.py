"""How a peak shape describes itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

SLOTS = 6
"""The length of a peak's row, and so the most parameters that a shape may have."""
SHORTEST_TAIL = 0.01
"""In standard deviations. Below it the derivatives cancel, and the skewness (2e-6) is unmeasurable."""


@dataclass(frozen=True)
class ShapeParameter:
    """One of a shape's parameters after position and height. It is a width, unless it has a domain."""

    label: str
    tail: bool = False
    """True for the time constant of a tail, which may shrink to nothing."""
    domain: tuple[float, float] | None = None
    """The limits of a parameter that has no unit."""
    step: float | None = None
    """The step for a numerical derivative, if one in proportion to the value will not do."""

    @property
    def is_width(self) -> bool:
        return self.domain is None


SD = ShapeParameter("width (sd)")


@dataclass(frozen=True)
class Shape:
    """All that Python code knows of a peak shape. It stands beside its formula, in `kernels.shapes`."""

    name: str
    """For settings and files."""
    code: int
    """What kernels know it by, and its place in menus. A new shape takes the next number."""
    label: str
    """For menus and tables."""
    wording: str
    """For a methods paragraph."""
    specific: Mapping[str, ShapeParameter]
    """The parameters after position and height, widths first. A name means the same in every shape."""
    sides: tuple[str, str]
    """The parameter that most widens the left flank, and the right."""
    guess: Callable[[float, float], tuple[float, ...]]
    """Specific parameters that give about these half widths at half height."""
    wing: float | None = None
    """The wing at which a Pearson flank becomes this shape's."""
    wing_tolerance: float = 0.0
    """A split Pearson fit whose wings are this near to `wing` is also tried in this simpler shape."""

    @property
    def parameters(self) -> tuple[str, ...]:
        return ("position", "height", *self.specific)

    def row(self, position: float, height: float, left: float, right: float) -> list[float]:
        """A peak with about these half widths, as the kernels hold it."""
        return padded([position, height, *self.guess(left, right)])


def padded(values: list[float]) -> list[float]:
    """A shape's parameters, filled up to the length of a row."""
    return values + [0.0] * (SLOTS - len(values))
