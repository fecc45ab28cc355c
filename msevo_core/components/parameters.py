"""What is taken to be true of each kind of detector. Widths are a peak's, at half height."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Detector:
    optical: bool
    relative_noise: float
    """The share of a signal that no profile can be expected to follow."""
    tie: float
    """How far the logarithms of neighbours' widths usually differ."""
    gain: float
    """A further profile is taken if the misfit near it falls under this share of what it was."""
    distinct_gain: float
    """The same, if all profiles then differ in both time and spectrum."""
    same_spectrum: float
    """Profiles whose spectra are more alike, with no valley between, are one component."""
    leak: float
    """The share of a component that can pass unseen into a neighbour about two thirds of a width away."""
    unsettled: float
    """An area is not given if such leaks could make up more than this share of it."""
    recognised: float
    """A spectrum at least this like a standard's, at its time, is that compound."""


MS = Detector(
    False,
    relative_noise=0.03,
    tie=0.15,
    gain=0.5,
    distinct_gain=0.7,
    same_spectrum=0.95,
    leak=0.05,
    unsettled=0.15,
    recognised=0.85,
)
UV = Detector(
    True,
    relative_noise=0.025,
    tie=0.02,
    gain=0.25,
    distinct_gain=0.25,
    same_spectrum=0.995,
    leak=0.02,
    unsettled=0.05,
    recognised=0.99,
)

COUNTING = 0.3
"""An ion's variance for each count, as a share of the least count that is stored."""
LAG, SHARPENING, TAILING = 0.012, 0.04, 0.05
"""How far one ion usually departs from its compound's profile: in widths, and in shares of it."""
PRICE = 4.0
"""In χ², of giving a component a share in a channel. It makes selective channels fix the profiles."""
ROBUST = 30.0
"""Beyond this χ², a channel's cost grows only as a logarithm."""
CHANNELS = 60
"""So many of the strongest are searched. The spectra are then solved in all."""
APART = 0.15
"""In widths. Profiles that are nearer cannot be told from the lag of single ions."""
