"""Mains hum: a sinusoid in a spectrum's clock ticks (Baggerly et al. 2003)."""

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.signal.smoothing import bin_means

_FEWEST_CYCLES, _PADDING = 4, 16
_CLEAR = 30.0
"""Times the power of the frequencies around it."""
_LEAST_SHARE = 0.15
"""Of the tail's variance."""


def period_in(y: Floats) -> float | None:
    """In points, if the tail has a clear one."""
    tail = _tail(y)
    if tail.size < 200:
        return None
    power = np.abs(np.fft.rfft(tail * np.hanning(tail.size), _PADDING * tail.size)) ** 2
    best = int(power.argmax())
    # In cycles over the tail. The window spreads one frequency over two on each side.
    apart = np.abs(np.arange(power.size) - best) / _PADDING
    if best < _FEWEST_CYCLES * _PADDING or power[apart < 2.0].sum() <= _LEAST_SHARE * power.sum():
        return None
    return (
        _PADDING * tail.size / best
        if power[best] > _CLEAR * power[(apart > 2.0) & (apart < 6.0)].mean()
        else None
    )


def hum_of(y: Floats, period: float) -> Floats:
    """Fitted in the tail, with the frequency free to move by half a cycle, and continued over the whole."""
    tail, every = _tail(y), max(int(period / 50.0), 1)
    step, frequency = 1.0 / tail.size, 1.0 / period
    tail, ticks = (
        bin_means(values, every) for values in (tail, np.arange(y.size - tail.size, y.size, dtype=float))
    )
    # Drift in the phase would grow over the rest of the spectrum, so the frequency is refined first.
    for width in (0.5 * step, 0.12 * step, 0.03 * step, 0.008 * step):
        trials = frequency + width * np.linspace(-1.0, 1.0, 5)
        gains = [_fit(tail, ticks, trial)[1] for trial in trials]
        frequency = trials[np.argmax(gains)]
    (sine, cosine), _ = _fit(tail, ticks, frequency)
    angles = 2.0 * np.pi * frequency * np.arange(y.size)
    return sine * np.sin(angles) + cosine * np.cos(angles)


def _fit(y: Floats, ticks: Floats, frequency: float) -> tuple[Floats, float]:
    angles = 2.0 * np.pi * frequency * ticks
    waves = np.array([np.sin(angles), np.cos(angles)])
    trend = np.linalg.qr(np.vander(np.linspace(-1.0, 1.0, y.size), 3))[0]
    waves -= waves @ trend @ trend.T
    sizes = np.linalg.lstsq(waves @ waves.T, waves @ y)[0]
    return sizes, float(sizes @ waves @ y)


def _tail(y: Floats) -> Floats:
    """The last third, without its trend, and with any peaks in it cut down."""
    tail = y[2 * y.size // 3 :]
    powers = np.vander(np.linspace(-1.0, 1.0, tail.size), 3)
    for _ in range(2):
        trend = powers @ np.linalg.lstsq(powers.T @ powers, powers.T @ tail)[0]
        spread = 3.0 * np.median(np.abs(tail - trend)[:: tail.size // 500 + 1])
        tail = trend + np.clip(tail - trend, -spread, spread)
    return tail - trend
