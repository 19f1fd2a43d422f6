"""The textbook methods that detection and diagnosis are measured against."""

from collections.abc import Callable, Sequence

import numpy as np

from forewarn.arrays import Bools, Floats, Strings
from forewarn.datasets.plant import Run

_CONFIDENCE = 0.99
_EXPLAINED_VARIANCE = 0.9
_CVA_LAGS, _CVA_STATES = 3, 29
_RIDGE = 1e-6


def textbook_pca(normal: Floats) -> Callable[[Floats], Bools]:
    """T² against its F limit, or Q against the limit of Jackson and Mudholkar."""
    from scipy import stats

    standardise = _standardiser(normal)
    variances, axes = np.linalg.eigh(np.cov(standardise(normal).T))
    variances, axes = np.maximum(variances[::-1], 0), axes[:, ::-1]
    kept = int(np.searchsorted(variances.cumsum() / variances.sum(), _EXPLAINED_VARIANCE)) + 1
    kept, rows = min(kept, len(variances) - 1), len(normal)
    t2_limit = kept * (rows**2 - 1) / (rows * (rows - kept))
    t2_limit *= stats.f.ppf(_CONFIDENCE, kept, rows - kept)
    first, second, third = (np.sum(variances[kept:] ** power) for power in (1, 2, 3))
    h = 1 - 2 * first * third / (3 * second**2)
    spread = stats.norm.ppf(_CONFIDENCE) * h * np.sqrt(2 * second) / first
    q_limit = first * (spread + 1 + second * h * (h - 1) / first**2) ** (1 / h)

    def alarm(values: Floats) -> Bools:
        squares = (standardise(values) @ axes) ** 2
        t2 = (squares[:, :kept] / variances[:kept]).sum(axis=1)
        return (t2 > t2_limit) | (squares[:, kept:].sum(axis=1) > q_limit)

    return alarm


def canonical_variates(normal: Sequence[Floats]) -> Callable[[Floats], Bools]:
    """T² of the states, and of the rest of the past. The first run sets the limits."""
    held_out, *fitted = normal
    standardise = _standardiser(np.vstack(fitted))
    windows = [_lagged(standardise(run), 2 * _CVA_LAGS - 1)[2 * _CVA_LAGS :] for run in fitted]
    future, past = np.hsplit(np.vstack(windows), 2)
    white_past, white_future = _inverse_root(past), _inverse_root(future)
    axes = np.linalg.svd(white_future @ (future.T @ past) @ white_past)[2] @ white_past

    def statistics(values: Floats) -> Floats:
        squares = (_lagged(standardise(values), _CVA_LAGS - 1) @ axes.T) ** 2
        return np.add.reduceat(squares, [0, _CVA_STATES], axis=1)

    limits = np.quantile(statistics(held_out), (1 + _CONFIDENCE) / 2, axis=0)
    return lambda values: np.any(statistics(values) > limits, axis=1)


def lagged_quadratic_discriminant(runs: Sequence[Run]) -> Callable[[Floats], Strings]:
    """A Gaussian for each class, over a row and the two before it, with equal priors."""
    standardise = _standardiser(runs[0].values)
    rows = np.vstack([_lagged(standardise(run.values), 2)[2:] for run in runs])
    labels = np.concatenate([run.labels[2:] for run in runs if run.labels is not None])
    names = np.unique(labels)
    laws = [(rows[labels == n].mean(axis=0), _inverse_root(rows[labels == n])) for n in names]

    def name(values: Floats) -> Strings:
        lagged = _lagged(standardise(values), 2)
        costs = [
            (((lagged - mean) @ root) ** 2).sum(axis=1) / 2 - np.linalg.slogdet(root)[1]
            for mean, root in laws
        ]
        return names[np.argmin(costs, axis=0)]

    return name


def _standardiser(normal: Floats) -> Callable[[Floats], Floats]:
    """Leaves out constant tags, and puts missing values at the mean."""
    varies = np.fmax.reduce(normal) > np.fmin.reduce(normal)
    mean, deviation = np.nanmean(normal[:, varies], axis=0), np.nanstd(normal[:, varies], axis=0)
    return lambda values: np.nan_to_num((values[:, varies] - mean) / deviation)


def _lagged(values: Floats, lags: int) -> Floats:
    """Each row beside those before it, newest first. The first row stands in for missing ones."""
    rows = np.arange(len(values))
    return np.hstack([values[np.maximum(rows - lag, 0)] for lag in range(lags + 1)])


def _inverse_root(rows: Floats) -> Floats:
    variances, axes = np.linalg.eigh(np.cov(rows.T))
    return axes / np.sqrt(np.maximum(variances, 0) + _RIDGE) @ axes.T
