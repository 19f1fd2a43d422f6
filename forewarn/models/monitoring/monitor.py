"""The fitted detector."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.models.monitoring.alarms import Delays
from forewarn.models.predictions import Detection


@dataclass(frozen=True, eq=False)
class Monitor:
    centre: Floats
    whitening: Floats
    limit: float
    delays: Delays
    key_columns: Ints
    notes: tuple[str, ...] = ()

    @property
    def lookback(self) -> int:
        return self.delays.lookback

    @property
    def warm_up(self) -> int:
        return self.delays.on - 1

    def detect(self, values: Floats) -> Detection:
        squares = self._squares(values)
        anomaly = squares.sum(axis=1) / self.limit
        return Detection(anomaly, self.delays.held(anomaly) > 1, squares.argmax(axis=1))

    def contributions(self, values: Floats) -> Floats:
        squares = self._squares(values) + 1e-300
        return squares / squares.sum(axis=1, keepdims=True)

    def _squares(self, values: Floats) -> Floats:
        return (np.nan_to_num(values - self.centre) @ self.whitening) ** 2
