"""Running sums of weighted trials, and the estimates and errors that follow from them."""

import numpy as np

from forewarn.arrays import Floats
from forewarn.engines.rare.proposal import Batch


class Tally:
    """Weights are held relative to the largest ceiling so far, so nothing underflows.

    Every variance counts one more trial at that ceiling. Without it, a heavy outcome that has not
    yet been seen would leave the error looking smaller than it is.
    """

    def __init__(self, targets: int) -> None:
        self.trials = 0
        self._log_unit = -1e300
        # Over all trials, and then over those in which each target held.
        self._sums, self._squares = np.zeros((2, 1 + targets))

    def add(self, batch: Batch) -> None:
        log_unit = max(self._log_unit, batch.log_ceilings.max())
        shrink = np.exp(self._log_unit - log_unit)
        weights = np.exp(batch.log_ceilings - log_unit) * batch.shares
        held = np.vstack([np.ones_like(weights), batch.targets])
        self._sums = self._sums * shrink + held @ weights
        self._squares = self._squares * shrink**2 + held @ weights**2
        self._log_unit = log_unit
        self.trials += len(weights)

    @property
    def log_probability(self) -> float:
        return float(self._log_unit + np.log(self._total / self.trials))

    @property
    def relative_error(self) -> float:
        spread = max(self._squares[0] - self._total**2 / self.trials, 0)
        return float(np.sqrt(spread + 1) / self._total)

    def conditionals(self) -> tuple[Floats, Floats]:
        """Each target's probability given the event, and its standard error."""
        share = np.minimum(self._sums[1:] / self._total, 1)
        inside, outside = self._squares[1:], np.maximum(self._squares[0] - self._squares[1:], 0)
        return share, np.sqrt(inside * (1 - share) ** 2 + outside * share**2 + 1) / self._total

    @property
    def _total(self) -> float:
        return max(self._sums[0], 1e-100)
