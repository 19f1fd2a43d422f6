"""From a row's predicted deviation to its outcome probabilities, expected loss and risk level."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from forewarn.arrays import Floats
from forewarn.models.predictions import UNKNOWN
from forewarn.models.responses import Response
from forewarn.models.scores import Names
from forewarn.models.tag_losses import Prices, TagLoss


def loss_column(tag: str | None = None) -> str:
    return "expected_loss" if tag is None else f"expected_loss_{tag}"


@dataclass(frozen=True, eq=False)
class Consequences:
    signals: tuple[str, ...]  # the score column that feeds each signal event
    outcomes: tuple[str, ...]
    response: Response
    losses: Floats | None  # the mean loss of each outcome, where the risk model states any
    levels: tuple[str, ...]  # lowest first
    thresholds: tuple[float, ...]  # the value of `measure` at which each later level starts
    tag_losses: tuple[TagLoss, ...] = ()  # With any, `losses` is given too.
    quiet_loss: float = 0.0  # the outcomes' expected loss with no signal

    @property
    def measure(self) -> str:
        """The column that sets the risk level."""
        return f"p_{self.outcomes[-1]}" if self.losses is None else loss_column()

    def columns(
        self, scores: Mapping[str, Any], rows: int, prices: Prices | None = None
    ) -> dict[str, Any]:
        """The risk columns that follow from the earlier ones, and from the tags' `prices`."""
        signals = np.empty((rows, len(self.signals)))
        for index, column in enumerate(self.signals):
            signals[:, index] = scores[column]
        unknown = np.asarray(np.isnan(signals).any(axis=1))
        outcomes = self.response(np.nan_to_num(signals))
        outcomes[unknown] = np.nan
        columns: dict[str, Any] = {
            f"p_{name}": cells for name, cells in zip(self.outcomes, outcomes.T, strict=True)
        }
        if self.losses is not None:
            columns |= self._loss_columns((outcomes * self.losses).sum(axis=1), prices)
        level = np.searchsorted(self.thresholds, columns[self.measure], side="right")
        columns["risk_level"] = Names(level, self.levels).replaced(unknown, UNKNOWN)
        return columns

    def _loss_columns(self, outcomes_loss: Floats, prices: Prices | None) -> dict[str, Floats]:
        if not self.tag_losses:
            return {loss_column(): outcomes_loss}
        assert prices is not None
        # Tags that cross together start one accident, which cannot cover more than its own loss.
        twice = np.minimum(sum(prices.shared), np.maximum(outcomes_loss - self.quiet_loss, 0))
        names = (loss_column(each.tag) for each in self.tag_losses)
        total = outcomes_loss + (sum(prices.expected) - twice)
        return {loss_column(): total, **dict(zip(names, prices.expected, strict=True))}
