"""Control limits from held-out normal rows."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from forewarn.arrays import Bools, Floats
from forewarn.models.monitoring.alarms import Delays

_BULK = np.array([0.5, 0.2])


@dataclass(frozen=True)
class Ideal:
    """The law that a statistic would have under white Gaussian residuals.

    It is the largest of `count` chi-squares, each with `freedom` degrees and a mean of `mean`.
    """

    freedom: float
    mean: float = 1.0
    count: int = 1

    def exceeded_with(self, chance: Floats) -> Floats:
        each = -np.expm1(np.log1p(-chance) / self.count)
        return chdtri(self.freedom, each) * self.mean / self.freedom


def control_limit(
    statistic: Floats, counted: Bools, ideal: Ideal, rate: float, delays: Delays, margin: float = 1
) -> float:
    """The level that keeps the alarm on for no more than `rate` of the `counted` rows.

    A short history shows little of the tail. So the limit is also no lower than that of the
    ideal law, once that is moved and stretched to fit the bulk of the rows, times `margin`.
    """
    held = delays.held(np.where(counted, statistic, 0))[counted]
    middle, upper = np.quantile(held, 1 - _BULK)
    ideal_middle, ideal_upper, ideal_limit = ideal.exceeded_with(np.append(_BULK, rate))
    stretch = max((upper - middle) / (ideal_upper - ideal_middle), middle / ideal_middle)
    fitted = middle + stretch * (ideal_limit - ideal_middle)
    # Drift allowances and missing values shrink a statistic. Its limit must not shrink with it.
    return float(max(margin * max(fitted, ideal_limit), np.quantile(held, 1 - rate)))
