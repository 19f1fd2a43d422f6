"""Bootstrap intervals that resample whole runs, since neighbouring rows are not independent."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Bools, Floats, Ints

_ENOUGH_RUNS = 8
_BLOCKS = 20
_RESAMPLES = 1000


@dataclass(frozen=True)
class Estimate:
    """A figure and its 95% interval. Each is NaN where the data cannot give it."""

    value: float
    low: float = math.nan
    high: float = math.nan


@dataclass(frozen=True, eq=False)
class Units:
    """The runs, or blocks of time where runs are few, as the units of a bootstrap."""

    of_row: Ints  # over the runs' rows, end to end
    count: int

    @classmethod
    def of(cls, lengths: Sequence[int]) -> "Units":
        if len(lengths) >= _ENOUGH_RUNS:
            return cls(np.repeat(np.arange(len(lengths)), lengths), len(lengths))
        rows = sum(lengths)
        return cls(np.arange(rows) * _BLOCKS // max(rows, 1), _BLOCKS)

    def where(self, kept: Bools) -> "Units":
        return Units(self.of_row[kept], self.count)

    def totals(self, amounts: Floats | Bools) -> Floats:
        """Each unit's sum of a quantity that every row has."""
        return np.bincount(self.of_row, amounts, self.count).astype(float)

    def table(self, category: Ints, categories: int, amounts: Floats | Bools) -> Floats:
        """The same by category: (units, categories)."""
        cells = np.bincount(self.of_row * categories + category, amounts, self.count * categories)
        return cells.reshape(self.count, categories).astype(float)


def bootstrap(statistic: Callable[..., Floats], *tallies: Floats) -> Estimate:
    """A statistic of the sums of `tallies`, each of which has a row for each unit.

    The statistic gets those sums with one row for each resample, and returns a value for each.
    """
    units = len(tallies[0])
    draws = np.random.default_rng(0).multinomial(units, np.full(units, 1 / units), _RESAMPLES)
    weights = np.vstack([np.ones(units), draws])
    with np.errstate(divide="ignore", invalid="ignore"):
        values = statistic(*(weights @ tally for tally in tallies))
    resampled = values[1:][np.isfinite(values[1:])]
    informative = min(np.count_nonzero(t.reshape(units, -1).any(axis=1)) for t in tallies)
    # With the events in one unit or none, resampling would claim a false certainty.
    if informative < 2 or not len(resampled):
        return Estimate(float(values[0]))
    low, high = np.quantile(resampled, [0.025, 0.975])
    if np.isclose(low, high, rtol=1e-9, atol=0):  # So would units that are all alike.
        return Estimate(float(values[0]))
    return Estimate(float(values[0]), float(low), float(high))


def share(units: Units, counted: Floats | Bools, among: Floats | Bools) -> Estimate:
    """The ratio of two sums over the rows."""
    return bootstrap(np.divide, units.totals(counted), units.totals(among))


def mean_share(units: Units, category: Ints, counted: Bools) -> Estimate:
    """The share of counted rows in each category, averaged so that each category weighs alike."""
    weights = 1 / np.bincount(category)[category]
    return share(units, weights * counted, weights)


def median(units: Units, values: Floats) -> Estimate:
    """Of the values that are not NaN."""
    found = ~np.isnan(values)
    if not found.any():
        return Estimate(math.nan)
    levels, level = np.unique(values[found], return_inverse=True)

    def of_counts(counts: Floats) -> Floats:
        below = counts.cumsum(axis=1) / counts.sum(axis=1, keepdims=True)
        middle = (levels[(below >= 0.5).argmax(axis=1)] + levels[(below > 0.5).argmax(axis=1)]) / 2
        return np.where(counts.any(axis=1), middle, np.nan)

    return bootstrap(of_counts, units.where(found).table(level, len(levels), np.ones(len(level))))
