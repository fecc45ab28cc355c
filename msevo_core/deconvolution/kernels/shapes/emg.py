"""A Gaussian convolved with an exponential tail on the right, or on both sides.

One side is T(u) = ½·exp(s²/2τ² − u/τ)·erfc((s/τ − u/s)/√2), whose area is τ and which obeys
T' = φ − T/τ for the normal density φ. The whole profile is g(u) = T(u; right) + T(−u; left).
A peak is g moved and scaled so that its apex and height are parameters, as in every other shape.
"""

import math

from msevo_core.arrays import Floats
from msevo_core.compiled import inlined, kernel
from msevo_core.deconvolution.kernels import secant
from msevo_core.deconvolution.kernels.records import SD, SHORTEST_TAIL, Shape, ShapeParameter
from msevo_core.deconvolution.kernels.special import erfcx, exp

EMG, EMG2 = 2, 3

_ROOT_HALF = math.sqrt(0.5)
_NORMAL = 1.0 / math.sqrt(2.0 * math.pi)


def _tailed(left: float, right: float) -> tuple[float, float]:
    # Skewness grows as the cube of the tail, so a search that starts with none sees no gradient.
    sd = min(left, right) / 1.4
    return sd, 0.7 * sd + 1.8 * max(right - left, 0.0)


def _twice_tailed(left: float, right: float) -> tuple[float, float, float]:
    sd = min(left, right) / 1.6
    return sd, 0.7 * sd + 1.5 * max(left - right, 0.0), 0.8 * sd + 1.5 * max(right - left, 0.0)


SHAPES = (
    Shape(
        name="emg",
        code=EMG,
        label="EMG (tailing)",
        wording="exponentially modified Gaussian",
        specific={"sd": SD, "tau": ShapeParameter("tail (τ)", tail=True)},
        sides=("sd", "tau"),
        guess=_tailed,
    ),
    Shape(
        name="emg2",
        code=EMG2,
        label="EMG (two-sided)",
        wording="two-sided exponentially modified Gaussian",
        specific={
            "sd": SD,
            "tau_left": ShapeParameter("left tail (τ)", tail=True),
            "tau_right": ShapeParameter("right tail (τ)", tail=True),
        },
        sides=("tau_left", "tau_right"),
        guess=_twice_tailed,
    ),
)


@inlined
def _tails(shape: int, peak: Floats) -> tuple[float, float]:
    shortest = SHORTEST_TAIL * peak[2]
    if shape == EMG2:
        return max(peak[3], shortest), max(peak[4], shortest)
    return 0.0, max(peak[3], shortest)


@inlined
def _side(u: float, s: float, tau: float, bell: float) -> float:
    """T(u), given bell = exp(−u²/2s²). Written with erfcx, so that no factor overflows."""
    z = (s / tau - u / s) * _ROOT_HALF
    near = 0.5 * bell * erfcx(abs(z))
    far = exp(min(0.5 * (s / tau) ** 2 - u / tau, 0.0))
    return near if z >= 0.0 else far - near


@kernel
def _derivatives(u: float, s: float, tau: float) -> tuple[float, float, float, float]:
    """T and its first three derivatives in u. A side without a tail (τ = 0) is absent."""
    if tau == 0.0:
        return 0.0, 0.0, 0.0, 0.0
    bell = exp(-0.5 * (u / s) ** 2)
    density = _NORMAL * bell / s
    value = _side(u, s, tau, bell)
    first = density - value / tau
    second = -density * u / s**2 - first / tau
    third = density * ((u / s) ** 2 - 1.0) / s**2 - second / tau
    return value, first, second, third


@kernel
def _profile(u: float, s: float, left: float, right: float) -> float:
    return _derivatives(u, s, right)[0] + _derivatives(-u, s, left)[0]


@kernel
def _mode(s: float, left: float, right: float) -> float:
    """Where g is highest: Newton's method on log g, which is concave, kept inside a bracket."""
    low, high = -min(left, 7.0 * s), min(right, 7.0 * s)
    u = 0.5 * (min(right, s) - min(left, s))
    for _ in range(60):
        r0, r1, r2, _r3 = _derivatives(u, s, right)
        l0, l1, l2, _l3 = _derivatives(-u, s, left)
        slope = (r1 - l1) / (r0 + l0)
        step = -slope / ((r2 + l2) / (r0 + l0) - slope**2)
        if abs(step) < 1e-8 * s:
            return u + step
        if slope > 0.0:
            low = u
        else:
            high = u
        u = u + step if low < u + step < high else 0.5 * (low + high)
    return u


@kernel
def _add_side(
    x: Floats, centre: float, s: float, tau: float, sign: float, factor: float, out: Floats
) -> None:
    for i in range(x.size):
        u = sign * (x[i] - centre)
        out[i] += factor * _side(u, s, tau, exp(-0.5 * (u / s) ** 2))


@kernel
def _add_side_derivatives(
    x: Floats,
    centre: float,
    s: float,
    tau: float,
    sign: float,
    value: Floats,
    by_x: Floats,
    by_s: Floats,
    by_tau: Floats,
) -> None:
    """By log s through the heat equation, and by log τ because T is unchanged by scaling u, s and τ."""
    for i in range(x.size):
        u = sign * (x[i] - centre)
        bell = exp(-0.5 * (u / s) ** 2)
        density = _NORMAL * bell / s
        side = _side(u, s, tau, bell)
        first = density - side / tau
        spread = -density * u - first * s * s / tau
        value[i] += side
        by_x[i] += sign * first
        by_s[i] += spread
        by_tau[i] = -u * first - spread


@inlined
def add(shape: int, peak: Floats, x: Floats, out: Floats) -> None:
    position, height, s = peak[0], peak[1], peak[2]
    left, right = _tails(shape, peak)
    apex = _mode(s, left, right)
    factor = height / _profile(apex, s, left, right)
    _add_side(x, position - apex, s, right, 1.0, factor, out)
    if left > 0.0:
        _add_side(x, position - apex, s, left, -1.0, factor, out)


@kernel
def differentiate(shape: int, peak: Floats, x: Floats, out: Floats) -> None:
    """Fill zeroed rows: by position, height, log s, log left (if there is a left tail) and log right."""
    position, height, s = peak[0], peak[1], peak[2]
    left, right = _tails(shape, peak)
    apex = _mode(s, left, right)
    by_x, value, by_s = out[0], out[1], out[2]
    by_left, by_right = (out[3], out[4]) if left > 0.0 else (out[4], out[3])
    _add_side_derivatives(x, position - apex, s, right, 1.0, value, by_x, by_s, by_right)
    if left > 0.0:
        _add_side_derivatives(x, position - apex, s, left, -1.0, value, by_x, by_s, by_left)

    # Each width also moves the mode (−g_uθ/g_uu) and changes the top (g_θ/g); the peak undoes both.
    r0, r1, r2, r3 = _derivatives(apex, s, right)
    l0, l1, l2, l3 = _derivatives(-apex, s, left)
    top, curvature = r0 + l0, r2 + l2
    s_moves = -s * s * (r3 - l3) / curvature
    right_moves = (r1 + apex * r2 + s * s * r3) / curvature
    left_moves = -(l1 - apex * l2 + s * s * l3) / curvature
    s_lifts = s * s * curvature / top
    right_lifts = (-apex * r1 - s * s * r2) / top
    left_lifts = (apex * l1 - s * s * l2) / top
    factor = height / top
    for i in range(x.size):
        slope, level = by_x[i], value[i]
        by_s[i] = factor * (by_s[i] + slope * s_moves - level * s_lifts)
        by_left[i] = factor * (by_left[i] + slope * left_moves - level * left_lifts)
        by_right[i] = factor * (by_right[i] + slope * right_moves - level * right_lifts)
        by_x[i] = -factor * slope
        value[i] = level / top


@inlined
def area(shape: int, peak: Floats) -> float:
    height, s = peak[1], peak[2]
    left, right = _tails(shape, peak)
    return height * (left + right) / _profile(_mode(s, left, right), s, left, right)


@inlined
def reach(shape: int, peak: Floats, level: float, side: float) -> float:
    s = peak[2]
    left, right = _tails(shape, peak)
    apex = _mode(s, left, right)
    top = _profile(apex, s, left, right)
    wanted = secant.depth_of(level)
    last, last_depth, distance = 0.0, 0.0, wanted * s
    for _ in range(secant.MOST_STEPS):
        depth = secant.depth_of(_profile(apex + side * distance, s, left, right) / top)
        if secant.has_converged(wanted, depth, last_depth):
            break
        following = secant.next_distance(wanted, distance, depth, last, last_depth)
        last, last_depth, distance = distance, depth, following
    return distance


@inlined
def extent(shape: int, peak: Floats, level: float) -> tuple[float, float]:
    s, decays = peak[2], -math.log(level)
    left, right = _tails(shape, peak)
    core = math.sqrt(2.0 * decays) * s
    return core + (decays * left + s), core + (decays * right + s)
