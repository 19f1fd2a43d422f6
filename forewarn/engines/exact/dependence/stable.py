"""Quadrature over the positive stable variable that is the Gumbel copula's common factor."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from forewarn.arrays import Floats

_GROWTH = 6.0  # steps in which the spacing grows by a factor of e
_PANELS = np.array([-np.inf, -28, -18, -12, -8, -5, -3, -1.5, 0, 1, 2, 3, 4.2])


def log_stable_nodes(theta: float, step: float, shift: float) -> tuple[Floats, Floats]:
    """Values of log V and their weights, where E exp(−sV) = exp(−s^(1/θ)).

    As θ nears 1 the density becomes a spike with a faint, long tail. So the spacing starts at
    the spike's scale and grows smoothly to `step`.
    """
    width = theta - 1
    fine = min(step, step * width / 2)
    start = width * _least_scaled(theta)
    turn = 8 * width / fine + _GROWTH * np.log(step / fine)
    indices = shift + np.arange(turn + (60 * theta - start) / step)
    ramp = np.logaddexp(0, (indices - turn) / _GROWTH)
    values = start + fine * indices + (step - fine) * _GROWTH * ramp
    density = _splined_density if theta > 8 else _density
    weights = (fine - (step - fine) * np.expm1(-ramp)) * density(values / width, theta)
    return values, weights / weights.sum()


def _splined_density(scaled: Floats, theta: float) -> Floats:
    """For a large θ, where the density is far smoother than the nodes are dense."""
    return np.exp(_log_density_spline(theta)(scaled))


@lru_cache(maxsize=16)
def _log_density_spline(theta: float) -> Callable[[Floats], Floats]:
    from scipy.interpolate import make_interp_spline

    knots = _least_scaled(theta) + np.linspace(0, 8.7, 500) ** 2
    return make_interp_spline(knots, np.log(_density(knots, theta)), k=5)


def _least_scaled(theta: float) -> float:
    return float(_log_kanter(np.array(np.log(np.pi) - 1e-6), theta)) - 5.5


def _density(scaled: Floats, theta: float) -> Floats:
    """Up to a constant, the density of log V / (θ − 1) = log A(φ) − log E (Kanter, 1975).

    φ is uniform on (0, π) and E is exponential. The integral is over log(π − φ), in panels laid
    where log E has its mass.
    """
    top = np.log(np.pi)
    table = top - np.geomspace(1e-6, 120, 20_000)
    rising = np.maximum.accumulate(_log_kanter(table, theta))
    # Below the least log A, the panels follow E upwards from the least value it can take.
    edges = np.logaddexp(rising[0], scaled[:, None] + _PANELS)
    ends = np.interp(edges, rising, table)
    ends[:, 0] = top
    nodes, weights = np.polynomial.legendre.leggauss(16)
    halves = np.diff(-ends)[:, :, None] / 2
    gaps = ends[:, 1:, None] + halves * (1 + nodes)
    log_e = np.minimum(_log_kanter(np.minimum(gaps, top - 1e-9), theta) - scaled[:, None, None], 50)
    return (np.exp(log_e - np.exp(log_e) + gaps) * halves * weights).sum(axis=(1, 2))


def _log_kanter(log_gaps: Floats, theta: float) -> Floats:
    """log A(φ) at φ = π − exp(`log_gaps`), written to keep its digits as φ nears π or θ nears 1."""
    gaps = np.exp(log_gaps)
    angles = np.pi - gaps
    sine = np.sin(np.minimum(gaps, angles))
    rest = angles * (theta - 1) / theta
    excess = np.sin(rest) * np.cos(gaps) / sine - 2 * np.sin(rest / 2) ** 2  # sin(φ/θ)/sin φ − 1
    return np.log1p(excess) / (theta - 1) + np.log(np.sin(rest) / sine)
