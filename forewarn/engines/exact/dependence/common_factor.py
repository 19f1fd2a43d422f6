"""Copulas whose members are independent once a common factor is known.

The factor is integrated by the trapezoidal rule on a randomly shifted grid, which converges
exponentially once the spacing resolves the sharpest transition.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from forewarn.arrays import Floats
from forewarn.engines.exact.dependence.members import Member, quantiles
from forewarn.engines.exact.dependence.rectangles import latent
from forewarn.engines.exact.dependence.stable import log_stable_nodes
from forewarn.risk.copulas import Clayton, Copula, Gaussian, Gumbel, Student

_NORMAL_RANGE = 13.0  # beyond which lies less than 1e-38
_LOG_RANGE = 85.0  # the same, as a fall in log density
_SCORE_RANGE = 8.0
_MAX_VALUES = 2_000_000


@dataclass(frozen=True)
class _Factor:
    shares: Floats  # (vectors or 1, nodes)
    # P(U ≤ t) and P(U > t) at each node, for a member's position and t as (vectors, edges, 1).
    split: Callable[[int, Floats], tuple[Floats, Floats]]


def has_common_factor(copula: Copula) -> bool:
    """Archimedean, or correlations of one size whose signs a sign for each member explains."""
    if isinstance(copula, Clayton | Gumbel):
        return True
    correlation, signs = _equal_correlation(copula)
    expected = correlation * np.outer(signs, signs)
    np.fill_diagonal(expected, 1)
    return np.allclose(copula.correlation, expected, rtol=0, atol=1e-13) and (
        correlation < 1 or bool((signs > 0).all())
    )


def node_count(copula: Copula, members: Sequence[Member], effort: int) -> float:
    """About how many values of the factor `conditional_masses` would use."""
    step = _step(copula, len(members), effort)
    if isinstance(copula, Clayton):
        return float(np.ptp(_log_gamma_range(1 / copula.theta))) / step
    if isinstance(copula, Gumbel):
        return 70 * copula.theta / step + 200
    if step == 0:
        return sum(score_count(effort) if each.uncertain else each.states for each in members)
    scales = len(_log_scales(copula.df, effort, 0.5)[0]) if isinstance(copula, Student) else 1
    return scales * 2 * _NORMAL_RANGE / step


def score_count(effort: int) -> int:
    """The values that stand for an uncertain probability."""
    return 32 << effort


def conditional_masses(
    copula: Copula, members: Sequence[Member], effort: int, rng: np.random.Generator
) -> tuple[Floats, list[Floats]]:
    """The nodes' shares, and each member's states given the node: (vectors or 1, states, nodes)."""
    spreads = [_spread(member, effort, rng) for member in members]
    factor = _factor(copula, [edges for edges, _ in spreads], effort, rng)
    masses = []
    with np.errstate(divide="ignore", over="ignore"):
        for at, (edges, weights) in enumerate(spreads):
            if weights is None:
                below, above = factor.split(at, edges[:, :, None])
                from_below = below[:, 1:] < 0.5
                masses.append(
                    np.abs(np.where(from_below, np.diff(below, 1, 1), np.diff(above, 1, 1)))
                )
            else:
                masses.append(_averaged(factor, at, edges, weights))
    return factor.shares, masses


def _spread(member: Member, effort: int, rng: np.random.Generator) -> tuple[Floats, Floats | None]:
    """A fixed member's edges, or an uncertain one's possible thresholds and their weights."""
    if member.uncertain is None:
        return member.edges, None
    step = 2 * _SCORE_RANGE / score_count(effort)
    scores = step * (np.arange(score_count(effort)) + rng.random()) - _SCORE_RANGE
    weights = np.exp(-(scores**2) / 2)
    return quantiles(member.uncertain, scores)[None], weights / weights.sum()


def _averaged(factor: _Factor, at: int, thresholds: Floats, weights: Floats) -> Floats:
    total = np.zeros((len(factor.shares), 2, factor.shares.shape[1]))
    width = max(1, _MAX_VALUES // factor.shares.shape[1])
    for start in range(0, len(weights), width):
        part = slice(start, start + width)
        for state, given in enumerate(factor.split(at, thresholds[:, part, None])):
            total[:, state] += (given * weights[part, None]).sum(axis=1)
    return total


def _factor(copula: Copula, edges: list[Floats], effort: int, rng: np.random.Generator) -> _Factor:
    step = _step(copula, len(edges), effort)
    if isinstance(copula, Clayton):
        return _clayton(copula.theta, step, rng.random())
    if isinstance(copula, Gumbel):
        return _gumbel(copula.theta, step, rng.random())
    return _elliptical(copula, step, effort, rng) if step else _comonotone(edges)


def _step(copula: Copula, size: int, effort: int) -> float:
    """The spacing that resolves `size` members changing together; 0 for correlation 1."""
    refinement = 1.25**-effort
    if isinstance(copula, Clayton | Gumbel):
        shape = 1 / copula.theta if isinstance(copula, Clayton) else 0
        return 0.8 * refinement / (2 + size + shape) ** 0.5
    correlation, _ = _equal_correlation(copula)
    return refinement * ((1 - correlation) / (1 + (size - 1) * correlation)) ** 0.5


def _equal_correlation(copula: Gaussian | Student) -> tuple[float, Floats]:
    first_row = np.array(copula.correlation[0])
    return min(1.0, abs(float(first_row[1]))), np.where(first_row < 0, -1.0, 1.0)


def _elliptical(
    copula: Gaussian | Student, step: float, effort: int, rng: np.random.Generator
) -> _Factor:
    correlation, signs = _equal_correlation(copula)
    normals = np.arange(step * rng.random() - _NORMAL_RANGE, _NORMAL_RANGE, step)
    df = copula.df if isinstance(copula, Student) else None
    log_scales, log_shares = _log_scales(df, effort, rng.random()) if df else np.zeros((2, 1))
    log_shares = log_shares[:, None] - normals**2 / 2
    rows, columns = np.nonzero(log_shares > -_LOG_RANGE)
    scales = np.maximum(np.exp(log_scales[rows]), 1e-300)
    common, shares = normals[columns] * correlation**0.5, np.exp(log_shares[rows, columns])

    def split(at: int, thresholds: Floats) -> tuple[Floats, Floats]:
        scores = (latent(thresholds, df) * scales - signs[at] * common) / (1 - correlation) ** 0.5
        tail = special.ndtr(-np.abs(scores))
        return np.where(scores < 0, tail, 1 - tail), np.where(scores < 0, 1 - tail, tail)

    return _Factor(shares[None] / shares.sum(), split)


def _log_scales(df: float, effort: int, shift: float) -> tuple[Floats, Floats]:
    """The logarithm of √(χ²/df) on a grid, and its log density."""
    values, log_density = _log_gamma_nodes(df / 2, 0.9 * 1.25**-effort / (3 + df / 2) ** 0.5, shift)
    return values / 2, log_density


def _log_gamma_range(shape: float) -> tuple[float, float]:
    fall = _LOG_RANGE / shape
    return -fall - (2 * fall) ** 0.5, float(np.log1p(fall + (2 * fall) ** 0.5))


def _log_gamma_nodes(shape: float, step: float, shift: float) -> tuple[Floats, Floats]:
    """The logarithm of a gamma variable over its mean on a grid, and its log density."""
    start, stop = _log_gamma_range(shape)
    values = np.arange(start + step * shift, stop, step)
    return values, shape * (values - np.expm1(values))


def _clayton(theta: float, step: float, shift: float) -> _Factor:
    values, log_density = _log_gamma_nodes(1 / theta, step, shift)

    def log_generator(thresholds: Floats) -> Floats:
        power = -theta * np.log(thresholds)
        return power + np.log(-np.expm1(-power))

    return _frailty(values - np.log(theta), np.exp(log_density), log_generator)


def _gumbel(theta: float, step: float, shift: float) -> _Factor:
    values, shares = log_stable_nodes(theta, step, shift)
    return _frailty(values, shares, lambda thresholds: theta * np.log(-np.log(thresholds)))


def _frailty(
    log_frailties: Floats, shares: Floats, log_generator: Callable[[Floats], Floats]
) -> _Factor:
    """Marshall and Olkin's form. Logarithms, because at tau 0.98 the frailty spans 1e±3000."""

    def split(_: int, thresholds: Floats) -> tuple[Floats, Floats]:
        hazards = np.exp(log_frailties + log_generator(thresholds))
        return np.exp(-hazards), -np.expm1(-hazards)

    return _Factor(shares[None] / shares.sum(), split)


def _comonotone(edges: list[Floats]) -> _Factor:
    """All members share one uniform, and the nodes are the gaps between their thresholds."""
    count = max(len(each) for each in edges)
    columns = [np.broadcast_to(each, (count, each.shape[1])) for each in [*edges, np.eye(1, 2)]]
    cuts = np.sort(np.hstack(columns), axis=1)

    def split(_: int, thresholds: Floats) -> tuple[Floats, Floats]:
        below = (cuts[:, None, 1:] <= thresholds).astype(float)
        return below, 1 - below

    return _Factor(np.diff(cuts), split)
