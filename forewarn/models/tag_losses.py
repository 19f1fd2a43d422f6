"""Watched tags' loss functions, integrated over their forecasts.

A tag is charged for the highest value that it reaches within the horizon, and for the lowest.
The forecast is cut into slices by its log odds, so that they reach the rare, far values where most
of a steep function's loss lies. Each slice takes the function's exact average across it, from a
table of its running integral, so that even a step in the function cannot fall between two nodes.
"""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats
from forewarn.models.forecast.network import NetworkForecaster
from forewarn.models.forecast.reach import KNEE, SIGNS, Reach
from forewarn.models.predictions import Forecast
from forewarn.risk.loss.functions import LossFunction, levels_off

# In log odds, up to about one in a million. They are closest where the forecast is best known.
_EDGES = 1.5 + 5 * np.sinh(np.linspace(-1.08, 1.65, 23))
# A float32's leading bits index a table with 1,024 cells for each doubling of the distance.
_DROPPED_BITS = 13
_FARTHEST = np.float32(2.0**32)  # in the tag's deviations
_WIDEST_RANGE = 50.0  # deviations; a wider range in training may be one glitch
_LARGEST_LOSS = 1e28  # whose integral is within float32


@dataclass(frozen=True, eq=False)
class TagLoss:
    tag: str
    function: LossFunction
    crossing_loss: float  # what the outcomes already charge when this tag leaves its limits


@dataclass(frozen=True, eq=False)
class Prices:
    """Each array is (priced tags, rows)."""

    expected: Floats
    shared: Floats  # the part of that which the outcomes charge too


class Pricer:
    """`ranges` holds the width of each column's range in training."""

    def __init__(
        self, forecaster: NetworkForecaster, losses: tuple[TagLoss, ...], ranges: Floats
    ) -> None:
        self._forecaster, self._tags = forecaster, len(losses)
        self._sides = [
            (row, _Side(forecaster, loss, side, ranges))
            for row, loss in enumerate(losses)
            for side, pieces in enumerate((loss.function.below, loss.function.above))
            if pieces
        ]

    def forecast(self, values: Floats) -> tuple[Forecast, Prices]:
        """The forecaster's own result too, so that its network runs only once."""
        totals = np.zeros((2, self._tags, len(values)))

        def price(block: slice, reach: Reach) -> None:
            for row, side in self._sides:
                for total, mean in zip(totals, side.means(reach), strict=False):
                    total[row, block] += mean

        forecast = self._forecaster.forecast(values, price)
        return forecast, Prices(totals[0], np.minimum(*totals))


class _Side:
    """The low (0) or the high (1) side of one tag, by its distance beyond the target."""

    def __init__(
        self, forecaster: NetworkForecaster, loss: TagLoss, side: int, ranges: Floats
    ) -> None:
        index = [watched.tag for watched in forecaster.watch].index(loss.tag)
        watched, calibration = forecaster.watch[index], forecaster.calibration
        centre, spread = forecaster.recipe.centre[index], forecaster.recipe.spread[index]
        target, sign = loss.function.target, SIGNS[side].item()
        self._place = side, index
        self._target = np.float32(sign * (target - centre) / spread)
        # The forecast's tail is so heavy that a function with no maximum would have no mean.
        is_bounded = levels_off((loss.function.below, loss.function.above)[side])
        seen = np.fmin(ranges[watched.column] / spread, _WIDEST_RANGE)
        self._longest_move = np.float32(_FARTHEST / 2 if is_bounded else seen)
        residuals = np.interp(_EDGES, calibration.log_odds, calibration.residuals[self._place])
        self._residuals = (residuals / KNEE).astype(np.float32)[:, None]
        self._weights = _weights().astype(np.float32)[:, None]
        cells = np.arange((_FARTHEST.view(np.int32) >> _DROPPED_BITS) + 1, dtype=np.int32)
        distances = (cells << _DROPPED_BITS).view(np.float32).astype(float)
        values = target + sign * spread * distances * (1 + 2.0**-12)  # near each cell's middle
        losses = np.minimum(loss.function(values), _LARGEST_LOSS)
        outside = (values < watched.low) | (values > watched.high)
        shared = np.minimum(losses, loss.crossing_loss) * outside
        self._tables = [_Table.of(each, distances) for each in (losses, shared) if each.any()]

    def means(self, reach: Reach) -> list[Floats]:
        """The mean loss, and then the mean of what the outcomes cover. Zeros are left off."""
        bits = self._distances(reach).view(np.int32)
        bits >>= _DROPPED_BITS
        # Short of the target the distance is negative, and so clips to the first cell's 0.
        cells = bits.astype(np.intp)
        bits <<= _DROPPED_BITS
        edges = bits.view(np.float32)
        widths = edges[1:] - edges[:-1]
        # A slice within one cell has no width to average over.
        narrow = np.flatnonzero(widths == 0)
        narrow_weights = self._weights.take(narrow // widths.shape[1])
        means = []
        with np.errstate(divide="ignore", invalid="ignore"):
            densities = np.divide(self._weights, widths, out=widths)
            for table in self._tables:
                integrals = table.integrals.take(cells, mode="clip")
                terms = integrals[1:] - integrals[:-1]
                terms *= densities
                terms.put(
                    narrow, narrow_weights * table.losses.take(cells.take(narrow), mode="clip")
                )
                means.append(_sum(terms))
        return means

    def _distances(self, reach: Reach) -> Floats:
        """(edges, rows). This is `Reach.at`, in place and in single precision."""
        parts = reach.anchor, reach.unit, reach.location, reach.scale
        anchor, unit, location, scale = (np.asarray(p[self._place], np.float32) for p in parts)
        distances = self._residuals * scale
        distances += location * (1 / KNEE)
        with np.errstate(over="ignore", divide="ignore"):
            np.exp(distances, out=distances)
            distances -= 1 / distances
            distances *= unit * (KNEE / 2)
        distances.clip(-_FARTHEST, self._longest_move, out=distances)
        distances += anchor - self._target
        return np.asarray(distances)


@dataclass(frozen=True, eq=False)
class _Table:
    losses: Floats  # in each cell
    integrals: Floats  # up to each cell

    @classmethod
    def of(cls, losses: Floats, distances: Floats) -> "_Table":
        integrals = np.append(0, np.cumsum(losses[:-1] * np.diff(distances)))
        return cls(losses.astype(np.float32), integrals.astype(np.float32))


def _sum(terms: Floats) -> Floats:
    """Down each column, in place. NumPy's own order depends on the number of columns."""
    while half := len(terms) // 2:
        terms[:half] += terms[-half:]
        terms = terms[:-half]
    return np.asarray(terms[0])


def _weights() -> Floats:
    """Each slice's probability, sharpened to undo the blur of averaging across the slice.

    The first and the last take what lies beyond them.
    """
    above = np.concatenate([[1], 1 / (1 + np.exp(_EDGES[1:-1])), [0]])
    curvature = above * (1 - above) * (1 - 2 * above)
    return -np.diff(above - np.gradient(_EDGES) ** 2 / 12 * curvature)
