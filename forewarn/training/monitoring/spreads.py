"""A tag's centre and deviation, by measures that a few wild values do not move."""

import numpy as np

from forewarn.arrays import Floats

# Both hold for a normal law.
_DECILES_APART = 2.563
_MAD_TO_DEVIATION = 1.4826


def by_deciles(series: Floats) -> tuple[Floats, Floats]:
    """The median along the last axis, and the deviation that the outer deciles imply."""
    low, centre, high = np.quantile(series, (0.1, 0.5, 0.9), axis=-1)
    return centre, (high - low) / _DECILES_APART


def median_spread(values: Floats) -> float:
    """The deviation that the median distance from the median implies."""
    return float(_MAD_TO_DEVIATION * np.median(np.abs(values - np.median(values))))
