"""Watched tags' loss functions, integrated over their forecasts.

A tag is charged for the highest value that it reaches within the horizon, and for the lowest.
Each integral is a trapezoid rule in the log odds of the forecast's quantiles, which spends its
nodes on the rare, far values where most of a steep function's loss lies.
"""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats
from forewarn.models.forecast.network import NetworkForecaster
from forewarn.models.forecast.reach import KNEE, SIGNS, Reach
from forewarn.models.predictions import Forecast
from forewarn.risk.loss.functions import LossFunction

# A power of two of them. The forecast is cut at the last, about one in a million, since its tail is
# heavy enough to give an unbounded function no mean.
_LOG_ODDS = np.linspace(-5.0, 14.0, 32)
# A float32's leading bits index a table with 1,024 cells for each doubling of the distance.
_DROPPED_BITS = 13
_FIRST_CELL, _LAST_CELL = np.array([2.0**-16, 2.0**32], np.float32).view(np.int32) >> _DROPPED_BITS
_LARGEST_LOSS = 1e37  # within float32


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
    def __init__(self, forecaster: NetworkForecaster, losses: tuple[TagLoss, ...]) -> None:
        self._forecaster, self._tags = forecaster, len(losses)
        self._sides = [
            (row, _Side(forecaster, loss, side))
            for row, loss in enumerate(losses)
            for side, pieces in enumerate((loss.function.below, loss.function.above))
            if pieces
        ]

    def forecast(self, values: Floats) -> tuple[Forecast, Prices]:
        """The forecaster's own result too, so that its network runs only once."""
        expected, shared = np.zeros((2, self._tags, len(values)))

        def price(block: slice, reach: Reach) -> None:
            for row, side in self._sides:
                own, common = side.integrate(reach)
                expected[row, block] += own
                shared[row, block] += common

        return self._forecaster.forecast(values, price), Prices(expected, shared)


class _Side:
    """The low (0) or the high (1) side of one tag, in the units of its reach."""

    def __init__(self, forecaster: NetworkForecaster, loss: TagLoss, side: int) -> None:
        index = [watched.tag for watched in forecaster.watch].index(loss.tag)
        watched, calibration = forecaster.watch[index], forecaster.calibration
        centre, spread = forecaster.recipe.centre[index], forecaster.recipe.spread[index]
        function, sign = loss.function, SIGNS[side].item()
        limit = (watched.low, watched.high)[side]
        self._place = side, index
        self._knots, self._knot_log_odds = calibration.residuals[self._place], calibration.log_odds
        nodes = np.interp(_LOG_ODDS, self._knot_log_odds, self._knots)
        self._nodes = (nodes / KNEE).astype(np.float32)[:, None]
        self._weights = _weights().astype(np.float32)[:, None]
        self._target = np.float32(sign * (function.target - centre) / spread)
        self._limit = np.array(sign * (limit - centre) / spread, np.float32)
        losses = function(function.target + sign * spread * _cell_centres())
        self._table = np.minimum(losses, _LARGEST_LOSS).astype(np.float32)
        self._crossing_loss = np.float32(loss.crossing_loss if np.isfinite(limit) else 0)
        self._loss_at_limit = np.float32(function(np.array(limit)) if np.isfinite(limit) else 0)

    def integrate(self, whole: Reach) -> tuple[Floats, Floats | float]:
        """The mean loss, and the mean of what the outcomes cover of it beyond the limit."""
        parts = whole.anchor, whole.unit, whole.location, whole.scale
        reach = Reach(*(np.asarray(part[self._place], np.float32) for part in parts))
        losses = self._losses(reach)
        if not self._crossing_loss:
            return self._mean(losses), 0.0
        # The step at the limit is taken exactly, since the nodes would straddle it.
        staying = np.interp(reach.residual(self._limit), self._knots, self._knot_log_odds)
        shared = min(self._loss_at_limit, self._crossing_loss) / (1 + np.exp(staying))
        if self._crossing_loss > self._loss_at_limit:
            further = losses.clip(self._loss_at_limit, self._crossing_loss)
            further -= self._loss_at_limit
            shared += self._mean(further)
        expected = self._mean(losses)
        return expected, np.minimum(shared, expected)

    def _losses(self, reach: Reach) -> Floats:
        """At each node: (nodes, rows). This is `Reach.at`, in place and in single precision."""
        distance = self._nodes * reach.scale
        distance += reach.location * (1 / KNEE)
        with np.errstate(over="ignore", divide="ignore"):
            np.exp(distance, out=distance)
            distance -= 1 / distance
            distance *= reach.unit * (KNEE / 2)
        distance += reach.anchor - self._target
        cells = distance.view(np.int32)
        cells >>= _DROPPED_BITS
        cells -= _FIRST_CELL
        # Short of the target the distance is negative, and so clips to the first cell's 0.
        return self._table.take(cells, mode="clip")

    def _mean(self, losses: Floats) -> Floats:
        """Uses up `losses`. NumPy's own sum adds in an order that depends on the number of rows."""
        losses *= self._weights
        while half := len(losses) // 2:
            losses = np.add(losses[:half], losses[half:], out=losses[:half])
        return np.asarray(losses[0])


def _weights() -> Floats:
    """The logistic density at each node. The two ends take what lies beyond them."""
    step = _LOG_ODDS[1] - _LOG_ODDS[0]
    places = _LOG_ODDS[0] + step * np.arange(-100, len(_LOG_ODDS) + 100)
    density = 1 / np.cosh(places / 2) ** 2
    nearest = np.arange(-100, len(_LOG_ODDS) + 100).clip(0, len(_LOG_ODDS) - 1)
    return np.asarray(np.bincount(nearest, density) / density.sum())


def _cell_centres() -> Floats:
    cells = np.arange(_FIRST_CELL, _LAST_CELL + 1, dtype=np.int32)
    centres = (cells << _DROPPED_BITS | 1 << (_DROPPED_BITS - 1)).view(np.float32).astype(float)
    centres[0] = 0
    return centres
