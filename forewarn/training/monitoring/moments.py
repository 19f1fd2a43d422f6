"""From the moments of a group of tags to its whitening."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.models.monitoring.whitening import LAGS, TagGroup, Whitening

# Small, since near-exact balances between tags are where subtle faults show.
_RIDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Moments:
    """Sums, so that a block of rows can be taken out again."""

    rows: float
    first: Floats
    second: Floats

    @classmethod
    def of(cls, series: Floats) -> "Moments":
        return cls(series.shape[1], series.sum(axis=1), series @ series.T)

    def less(self, part: "Moments", share: float) -> "Moments":
        return Moments(
            self.rows - share * part.rows,
            self.first - share * part.first,
            self.second - share * part.second,
        )

    @property
    def mean(self) -> Floats:
        return self.first / self.rows

    @property
    def covariance(self) -> Floats:
        return self.second / self.rows - np.outer(self.mean, self.mean)


def zca(covariance: Floats) -> Floats:
    """Whiten by principal components and rotate back, so that each residual belongs to a tag."""
    scale = np.sqrt(np.diag(covariance))
    variances, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
    return (axes / np.sqrt(np.maximum(variances, 1e-12))) @ axes.T / scale


def fit_group(tags: Ints, lagged: Moments, noise: Floats, drift: Floats) -> TagGroup:
    """Regress each row on those before it, as if the tags also had this much more of two things.

    `noise` is a variance for each tag, drawn afresh in each row. `drift` is the covariance of an
    offset that all the lags share, which makes the regression blind to such offsets.
    """
    size, lags = len(tags), LAGS + 1
    covariance = lagged.covariance + np.kron(np.ones((lags, lags)), drift)
    floor = np.tile(noise, lags) + _RIDGE * np.maximum(np.diag(lagged.covariance), _RIDGE)
    covariance += np.diag(floor + 1e-12 * np.diag(covariance))
    slopes = np.linalg.solve(covariance[size:, size:], covariance[size:, :size])
    unexplained = np.hstack([np.eye(size), -slopes.T])
    innovation = zca(unexplained @ covariance @ unexplained.T) @ unexplained
    static = covariance[:size, :size]
    return TagGroup(
        tags,
        Whitening(zca(static), lagged.mean[:size], np.linalg.inv(static)),
        Whitening(innovation, lagged.mean, np.linalg.inv(covariance)),
    )
