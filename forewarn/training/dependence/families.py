"""The four copula families, each matched to a matrix of Kendall's tau."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy import optimize, stats

from forewarn.arrays import Floats
from forewarn.risk.copulas import Clayton, Copula, Gaussian, Gumbel, Matrix, Student
from forewarn.training.dependence.formulas import log_density

# Tags that copy each other would otherwise have no density.
_GREATEST_TAU = 0.999
_LEAST_EIGENVALUE = 1e-6
_DF_RANGE = (1.0, 100.0)


def family_name(copula: Copula) -> str:
    """As the risk-model format spells it."""
    return type(copula).__name__.lower()


def rank_uniforms(values: Floats) -> Floats:
    """Each column's ranks, scaled into (0, 1). Ties share their mean rank."""
    return stats.rankdata(values, axis=0) / (len(values) + 1)


def kendall_matrix(values: Floats) -> Floats:
    """Tau-b, which allows for ties, between the columns. A constant column has tau 0."""
    tau = np.eye(values.shape[1])
    for first, second in combinations(np.flatnonzero(np.ptp(values, axis=0)), 2):
        result = stats.kendalltau(values[:, first], values[:, second], method="asymptotic")
        tau[first, second] = tau[second, first] = result.statistic
    return tau


def mean_tau(tau: Floats) -> float:
    return float(tau[np.triu_indices(len(tau), 1)].mean())


def fit_families(uniforms: Floats, tau: Floats) -> tuple[Copula, ...]:
    """Clayton and Gumbel are left out where tau is negative, which they cannot express."""
    correlation = _correlation(tau)
    elliptical = Gaussian(correlation), Student(correlation, _likeliest_df(correlation, uniforms))
    if mean_tau(tau) < 0:
        return elliptical
    return (*elliptical, with_tau(Clayton(0), tau), with_tau(Gumbel(0), tau))


def with_tau(copula: Copula, tau: Floats) -> Copula:
    """The member of the same family that is nearest to this tau."""
    if isinstance(copula, Gaussian | Student):
        return replace(copula, correlation=_correlation(tau))
    return replace(copula, tau=float(np.clip(mean_tau(tau), 0, _GREATEST_TAU)))


def parameter_count(copula: Copula) -> int:
    if isinstance(copula, Clayton | Gumbel):
        return 1
    size = len(copula.correlation)
    return size * (size - 1) // 2 + isinstance(copula, Student)


def _correlation(tau: Floats) -> Matrix:
    """sin(πτ/2), repaired where the pairs taken together are not positive definite."""
    matrix = np.sin(np.pi / 2 * tau)
    eigenvalues, vectors = np.linalg.eigh(matrix)
    if eigenvalues[0] < _LEAST_EIGENVALUE:
        matrix = (vectors * np.maximum(eigenvalues, _LEAST_EIGENVALUE)) @ vectors.T
        scales = np.sqrt(matrix.diagonal())
        matrix = (matrix + matrix.T) / 2 / np.outer(scales, scales)
        np.fill_diagonal(matrix, 1)
    return tuple(map(tuple, matrix.tolist()))


def _likeliest_df(correlation: Matrix, uniforms: Floats) -> float:
    def loss(log_df: float) -> float:
        return -float(log_density(Student(correlation, np.exp(log_df)), uniforms).sum())

    best = optimize.minimize_scalar(loss, bounds=np.log(_DF_RANGE), options={"xatol": 0.01})
    return round(float(np.exp(best.x)), 2)
