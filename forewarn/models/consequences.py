"""From a row's predicted deviation to its outcome probabilities, expected loss and risk level."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from forewarn.arrays import Floats
from forewarn.models.predictions import UNKNOWN
from forewarn.models.responses import Response
from forewarn.models.scores import Names


@dataclass(frozen=True, eq=False)
class Consequences:
    signals: tuple[str, ...]  # the score column that feeds each signal event
    outcomes: tuple[str, ...]
    response: Response
    losses: Floats | None  # the mean loss of each outcome, where the risk model states any
    levels: tuple[str, ...]  # lowest first
    thresholds: tuple[float, ...]  # the value of `measure` at which each later level starts

    @property
    def measure(self) -> str:
        """The column that sets the risk level."""
        return f"p_{self.outcomes[-1]}" if self.losses is None else "expected_loss"

    def columns(self, scores: Mapping[str, Any], rows: int) -> dict[str, Any]:
        """The risk columns that follow from the earlier ones."""
        signals = np.empty((rows, len(self.signals)))
        for index, column in enumerate(self.signals):
            signals[:, index] = scores[column]
        unknown = np.isnan(signals).any(axis=1)
        outcomes = self.response(np.nan_to_num(signals))
        outcomes[unknown] = np.nan
        columns: dict[str, Any] = {
            f"p_{name}": cells for name, cells in zip(self.outcomes, outcomes.T, strict=True)
        }
        if self.losses is not None:
            columns["expected_loss"] = (outcomes * self.losses).sum(axis=1)
        level = np.searchsorted(self.thresholds, columns[self.measure], side="right")
        columns["risk_level"] = Names(level, self.levels).replaced(unknown, UNKNOWN)
        return columns
