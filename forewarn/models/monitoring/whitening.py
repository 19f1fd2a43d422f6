"""Linear maps to independent unit residuals that stay sound when inputs are missing.

Arrays here have a row for each tag and a column for each moment, which NumPy reduces fastest.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forewarn.arrays import Bools, Floats, Ints

LAGS = 2
# Doubles of this size lie 1/256 apart, so adding it rounds to that grid.
_ROUNDER = 1.5 * 2.0**44
_LARGEST = 1e9
_CELLS_AT_ONCE = 2**20


@dataclass(frozen=True, eq=False)
class Whitening:
    weights: Floats  # (residuals, inputs)
    mean: Floats  # of the inputs
    precision: Floats  # their inverse covariance

    def __call__(self, inputs: Floats) -> Floats:
        """Each residual's expected value given the inputs that are there."""
        residuals = self.weights @ inputs
        gappy = np.flatnonzero(np.isnan(residuals[0]))
        residuals -= self._offset
        if len(gappy):
            residuals[:, gappy] = self.weights @ self._filled(inputs[:, gappy].T - self.mean).T
        return residuals

    @cached_property
    def _offset(self) -> Floats:
        return (self.weights @ self.mean)[:, None]

    def _filled(self, rows: Floats) -> Floats:
        """Centred rows, with each missing value replaced by its Gaussian conditional mean."""
        missing = np.isnan(rows)
        rows[missing] = 0
        ever = missing.any(axis=0)
        pull = np.empty(rows.shape)
        pull[:, ever] = rows @ self.precision[:, ever]
        counts = missing.sum(axis=1)
        for count in np.unique(counts[counts < rows.shape[1]]):
            alike = np.flatnonzero(counts == count)
            for part in np.array_split(alike, 1 + len(alike) * count**2 // _CELLS_AT_ONCE):
                holes = np.nonzero(missing[part])[1].reshape(len(part), count)
                rows[part[:, None], holes] = -self._solve(holes, pull[part[:, None], holes])
        return rows

    def _solve(self, holes: Ints, pull: Floats) -> Floats:
        if (holes == holes[:1]).all() and len(holes):  # Dead tags: one system serves every row.
            return np.linalg.solve(self.precision[np.ix_(holes[0], holes[0])], pull.T).T
        systems = self.precision[holes[:, :, None], holes[:, None, :]]
        return np.linalg.solve(systems, pull[:, :, None])[:, :, 0]


@dataclass(frozen=True, eq=False)
class TagGroup:
    """Related tags that are modelled together. Groups keep the cost linear in the tags."""

    tags: Ints  # among the monitored ones
    level: Whitening  # of a row
    innovation: Whitening  # of what the rows before it leave unexplained


def standardised(values: Floats, columns: Ints, centre: Floats, scale: Floats) -> Floats:
    """(rows, all tags) as (chosen tags, rows), held to a size that cannot overflow."""
    scaled = np.asarray(values.T[columns], dtype=float, order="C")
    scaled -= centre[:, None]
    with np.errstate(over="ignore"):
        scaled *= 1 / scale[:, None]
    return np.clip(scaled, -_LARGEST, _LARGEST, out=scaled)


def with_lags(series: Floats) -> Floats:
    """Each moment above the `LAGS` before it. Those before the first are zero."""
    stacked = np.empty((LAGS + 1, *series.shape))
    for lag, layer in enumerate(stacked):
        layer[:, :lag] = 0
        layer[:, lag:] = series[:, : max(series.shape[1] - lag, 0)]
    return stacked.reshape((LAGS + 1) * len(series), series.shape[1])


def snapped(residuals: Floats) -> Floats:
    """Single precision on a fixed grid. The argument is overwritten.

    The last bits of a matrix product depend on the size of the batch. The grid discards them.
    """
    residuals += _ROUNDER
    return np.subtract(residuals, _ROUNDER, out=np.empty(residuals.shape, np.float32))


def blind_rows(series: Floats) -> Bools:
    """The moments at which no tag has a value."""
    blind = np.isnan(series[0])
    blind[blind] = np.isnan(series[:, blind]).all(axis=0)
    return blind
