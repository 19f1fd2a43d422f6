"""What the sources' two forecasters share: they classify the present row, and predict no band."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.models.forecast.calibration import LARGEST_LOG_ODDS, least_hazard
from forewarn.models.forecast.crossings import limits
from forewarn.models.predictions import Forecast, Watch

_BLOCK = 8192


@dataclass(frozen=True, eq=False)
class CrossingClassifier(ABC):
    """Its targets are the watched tags, then any of them."""

    watch: tuple[Watch, ...]
    horizon: int
    caveats: tuple[str, ...]
    platt: Floats  # (2, targets, 1): the intercept and slope that calibrate the log odds
    staying: Floats  # (watched tags, 1): the least probability for a tag that is already out
    spread: Floats  # (watched tags, 1)

    @property
    def lookback(self) -> int:
        return 0

    @property
    def warm_up(self) -> int:
        return 0

    @abstractmethod
    def log_odds(self, values: Floats) -> Floats:
        """(targets, rows), before calibration."""

    @abstractmethod
    def unfamiliar(self, values: Floats) -> Bools: ...

    def forecast(self, values: Floats) -> Forecast:
        chances = np.empty((len(self.watch) + 1, len(values)))
        for start in range(0, len(values), _BLOCK):
            log_odds = self.platt[0] + self.platt[1] * self.log_odds(values[start : start + _BLOCK])
            odds = np.exp(log_odds.clip(-LARGEST_LOG_ODDS, LARGEST_LOG_ODDS))
            chances[:, start : start + _BLOCK] = odds / (1 + odds)
        p_tag = np.maximum(chances[:-1], self._least(values))
        p_any = np.maximum(np.minimum(chances[-1], sum(p_tag)), p_tag.max(axis=0))
        return Forecast(p_any, p_tag.T, self.unfamiliar(values))

    def extremes(self, values: Floats, levels: Floats) -> None:
        return None

    def _least(self, values: Floats) -> Floats:
        watched, (low, high) = self._watched(values).clip(-1e30, 1e30), limits(self.watch)
        excess = np.maximum(low - watched, watched - high).T / self.spread
        return np.fmax(self.staying * (excess > 0), -np.expm1(-least_hazard(excess)))

    def _watched(self, values: Floats) -> Floats:
        return values[:, [tag.column for tag in self.watch]]
