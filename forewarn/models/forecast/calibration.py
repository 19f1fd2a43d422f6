"""From the network's residuals to probabilities that held on rows it had not seen."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats
from forewarn.models.forecast.union import Overlaps

# No history supports odds beyond about a billion to one.
LARGEST_LOG_ODDS = 20.0
_LARGEST_FLOOR = 3.0  # a hazard, which is a probability of 95%


def least_hazard(excess: Floats) -> Floats:
    """For a tag that is `excess` deviations beyond a limit now.

    Far beyond never reads as safe, even if such values used to be glitches that passed at once.
    """
    return (excess - 1).clip(0, _LARGEST_FLOOR)


@dataclass(frozen=True, eq=False)
class Calibration:
    residuals: Floats  # (2, watched tags, knots): quantiles of held-out residuals
    log_odds: Floats  # (knots,): of staying below each
    slope: float  # with `intercept`, Platt's correction at the limits themselves
    intercept: float
    limited: Floats  # (2, watched tags, 1): 0 for a side without a limit, else 1
    within_tags: Overlaps  # each tag's two sides
    across_tags: Overlaps

    def chances(self, residual: Floats, excess: Floats) -> tuple[Floats, Floats]:
        """p_any, and p_tag as (tags, rows), from the residual at which each limit lies."""
        log_odds = self.slope * self.crossing_log_odds(residual) + self.intercept
        odds = np.exp(log_odds.clip(-LARGEST_LOG_ODDS, LARGEST_LOG_ODDS))
        sides = np.fmax(np.log1p(odds), least_hazard(excess)) * self.limited
        hazards = sides.reshape(-1, sides.shape[-1])
        by_tag = sides[0] + sides[1] - self.within_tags.shared(hazards)
        p_tag = -np.expm1(-by_tag)
        p_any = -np.expm1(-self.across_tags.union(hazards))
        return np.maximum(np.minimum(p_any, sum(p_tag)), p_tag.max(axis=0)), p_tag

    def crossing_log_odds(self, residual: Floats) -> Floats:
        log_odds = np.empty(residual.shape)
        for side in np.ndindex(residual.shape[:2]):
            log_odds[side] = np.interp(residual[side], self.residuals[side], -self.log_odds)
        return log_odds

    def quantile(self, levels: Floats) -> Floats:
        """The residual at one level for each side: (2, watched tags, 1)."""
        with np.errstate(divide="ignore"):
            wanted = np.log(levels) - np.log1p(-levels)
        residual = np.empty((*self.residuals.shape[:2], 1))
        for side in np.ndindex(residual.shape[:2]):
            residual[side] = np.interp(wanted[side[0]], self.log_odds, self.residuals[side])
        return residual
