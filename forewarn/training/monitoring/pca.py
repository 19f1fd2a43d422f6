"""Fit plain PCA, and pick the key variables from it."""

from dataclasses import replace

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.models.monitoring.alarms import Delays
from forewarn.models.monitoring.pca import PlainPca
from forewarn.models.monitoring.whitening import blind_rows
from forewarn.training.monitoring.history import interpolated
from forewarn.training.monitoring.limits import Ideal, control_limit

_EXPLAINED_VARIANCE = 0.9
_MOST_COMPONENTS = 100
_FOLDS = 5
_KEY_TAGS = 10
_COARSE_RESOLUTION = 0.5


def fit_pca(series: Floats, resolution: Floats, rate: float, delays: Delays) -> PlainPca:
    """The limits come from blocks of rows, each scored by a fit to the others."""
    series = series[:, ~blind_rows(series)]
    filled = interpolated(series)
    deviation = _deviation(filled, resolution)
    whole = _components(filled, deviation)
    blocks = np.array_split(np.arange(series.shape[1]), _FOLDS)
    fits = (
        _components(np.delete(filled, block, axis=1), deviation, len(whole.variances))
        for block in blocks
    )
    statistics = np.hstack(
        [fit.charts(series[:, block])[1] for fit, block in zip(fits, blocks, strict=True)]
    )
    counted = np.full(series.shape[1], True)
    limits = [
        control_limit(statistic, counted, _matched(delays.held(statistic)), rate / 2, delays)
        for statistic in statistics
    ]
    return replace(whole, limits=np.array(limits))


def _matched(statistic: Floats) -> Ideal:
    """Box's scaled chi-square, which has the statistic's mean and variance."""
    mean = max(float(statistic.mean()), 1e-6)
    return Ideal(float(np.clip(2 * mean**2 / max(statistic.var(), 1e-12), 1, 1e4)), mean)


def key_tags(series: Floats, resolution: Floats) -> Ints:
    """For each leading component in turn, the tag that loads on it most and is not yet taken.

    On/off and other coarse tags come last, since limits mean little for them.
    """
    filled = interpolated(series[:, ~blind_rows(series)])
    components = _components(filled, _deviation(filled, resolution)).components
    loadings = np.abs(components) - (resolution > _COARSE_RESOLUTION)
    chosen = []
    for rank in range(min(_KEY_TAGS, len(series))):
        chosen.append(int(loadings[rank % len(loadings)].argmax()))
        loadings[:, chosen[-1]] = -np.inf
    return np.array(chosen)


def _deviation(series: Floats, resolution: Floats) -> Floats:
    return np.sqrt(series.var(axis=1) + resolution**2 / 12)


def _components(series: Floats, deviation: Floats, count: int | None = None) -> PlainPca:
    """`count` components, or those that explain most of the variance. The limits are 1."""
    from sklearn.decomposition import PCA

    most = max(1, min(len(series) - 1, series.shape[1] // 2, _MOST_COMPONENTS))
    with np.errstate(invalid="ignore"):  # A fold in which nothing varies has no shares of variance.
        pca = PCA(count or most, random_state=0).fit(series.T / deviation)
    explained = np.cumsum(pca.explained_variance_ratio_)
    kept = count or int(np.searchsorted(explained, _EXPLAINED_VARIANCE)) + 1
    variances = np.maximum(pca.explained_variance_[:kept], 1e-6)
    return PlainPca(pca.mean_ * deviation, deviation, pca.components_[:kept], variances, np.ones(2))
