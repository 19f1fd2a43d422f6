"""Each copula's density and distribution function, in logarithms where powers would overflow."""

from functools import cache

import numpy as np
from scipy import special
from scipy.linalg import solve_triangular
from scipy.stats import qmc

from forewarn.arrays import Floats
from forewarn.risk.copulas import Clayton, Copula, Gaussian, Gumbel, Student


def log_density(copula: Copula, uniforms: Floats) -> Floats:
    """At each row of `uniforms`, which lie strictly between 0 and 1."""
    match copula:
        case Gaussian():
            return _gaussian_log_density(copula, uniforms)
        case Student():
            return _student_log_density(copula, uniforms)
        case _ if copula.tau == 0:
            return np.zeros(len(uniforms))
        case Clayton():
            return _clayton_log_density(copula.theta, np.log(uniforms))
        case Gumbel():
            return _gumbel_log_density(copula.theta, np.log(uniforms))


def all_below(copula: Copula, levels: Floats, points: int = 2**14) -> float:
    """The probability that every uniform is at or below its level.

    Elliptical copulas are integrated on `points` points, a power of two.
    """
    if levels.min() == 0 or (levels < 1).sum() < 2:
        return float(levels.min())
    if isinstance(copula, Gaussian | Student):
        return _elliptical_all_below(copula, levels, points)
    logs = np.log(levels[levels < 1])
    if copula.tau == 0:
        return float(np.exp(logs.sum()))
    if isinstance(copula, Clayton):
        return float(np.exp(-_clayton_log_sum(copula.theta, logs) / copula.theta))
    return float(np.exp(-np.exp(special.logsumexp(copula.theta * np.log(-logs)) / copula.theta)))


def _gaussian_log_density(copula: Gaussian, uniforms: Floats) -> Floats:
    scores = special.ndtri(uniforms)
    distances, log_determinant = _squared_distances(copula, scores)
    return ((scores**2).sum(axis=1) - distances - log_determinant) / 2


def _student_log_density(copula: Student, uniforms: Floats) -> Floats:
    df, size = copula.df, uniforms.shape[1]
    # Quantiles are the slow part, and columns of ranks share their values.
    distinct, places = np.unique(uniforms, return_inverse=True)
    scores = special.stdtrit(df, distinct)[places].reshape(uniforms.shape)
    distances, log_determinant = _squared_distances(copula, scores)
    gammas = special.gammaln([(df + size) / 2, df / 2, (df + 1) / 2]) @ [1, size - 1, -size]
    joint = (df + size) * np.log1p(distances / df) + log_determinant
    return gammas + ((df + 1) * np.log1p(scores**2 / df).sum(axis=1) - joint) / 2


def _squared_distances(copula: Gaussian | Student, scores: Floats) -> tuple[Floats, float]:
    """Mahalanobis distances, and the logarithm of the matrix's determinant."""
    factor = np.linalg.cholesky(np.array(copula.correlation))
    whitened = solve_triangular(factor, scores.T, lower=True)
    return (whitened**2).sum(axis=0), 2 * float(np.log(factor.diagonal()).sum())


def _clayton_log_density(theta: float, logs: Floats) -> Floats:
    size = logs.shape[1]
    constant = np.log1p(theta * np.arange(size)).sum()
    margins = (1 + theta) * logs.sum(axis=1)
    return constant - margins - (size + 1 / theta) * _clayton_log_sum(theta, logs)


def _clayton_log_sum(theta: float, logs: Floats) -> Floats:
    """log(1 + Σ (u^−θ − 1)), accurate for a tiny θ and finite for a huge one."""
    powers = np.sort(-theta * logs, axis=-1)
    others, greatest = powers[..., :-1], powers[..., -1:]
    rest = (np.exp(others - greatest) * -np.expm1(-others)).sum(axis=-1)
    return greatest[..., 0] + np.log1p(rest)


def _gumbel_log_density(theta: float, logs: Floats) -> Floats:
    size, alpha = logs.shape[1], 1 / theta
    # The d-th derivative of exp(−t^α) is ±exp(−t^α) Σ c_k t^(αk − d), with no negative c_k.
    orders = np.arange(size + 1)
    coefficients = (orders == 0).astype(float)
    for order in range(size):
        coefficients = alpha * np.roll(coefficients, 1) + (order - alpha * orders) * coefficients
    log_logs = np.log(-logs)
    log_t = special.logsumexp(theta * log_logs, axis=1)
    series = special.logsumexp(np.outer(log_t, alpha * orders - size), b=coefficients, axis=1)
    margins = (np.log(theta) + (theta - 1) * log_logs - logs).sum(axis=1)
    return series - np.exp(alpha * log_t) + margins


def _elliptical_all_below(copula: Gaussian | Student, levels: Floats, points: int) -> float:
    """Separation of variables (Genz and Bretz): each is drawn below its limit, given the last.

    The rarest goes first, which keeps the relative error small however far out the levels are.
    """
    order = np.argsort(levels)[: (levels < 1).sum()]
    factor = np.linalg.cholesky(np.array(copula.correlation)[np.ix_(order, order)])
    df = copula.df if isinstance(copula, Student) else np.inf
    limits = _quantile(df, levels[order])
    grid = _sobol_points(len(order) - 1, points)
    drawn, weights = np.zeros((points, len(order))), np.ones(points)
    for index, row in enumerate(factor):
        scale = np.sqrt((1 + (drawn**2).sum(axis=1) / df) / (1 + index / df))
        room = (limits[index] - drawn @ row) / (row[index] * scale)
        chance = special.ndtr(room) if np.isinf(df) else special.stdtr(df + index, room)
        weights *= chance
        if index < len(order) - 1:
            below = np.maximum(grid[:, index] * chance, 1e-100)
            drawn[:, index] = scale * _quantile(df + index, below)
    return float(weights.mean())


def _quantile(df: float, levels: Floats) -> Floats:
    return special.ndtri(levels) if np.isinf(df) else special.stdtrit(df, levels)


@cache
def _sobol_points(dimensions: int, points: int) -> Floats:
    return qmc.Sobol(dimensions, rng=0).random(points)
