"""Set the limits of several statistics so that together they give the asked share of alarms."""

import math

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.models.monitoring.alarms import Delays

_TAIL = 0.1
_LEAST_SPREAD = 0.05
_CAUTION = 1.0


def set_limits(
    statistics: Floats, floors: Floats, counted: Bools, rate: float, delays: Delays, memory: int
) -> Floats:
    """A limit for each row of `statistics`, which are those of held-out normal rows.

    Each limit lies the same number of its own tail widths above the bulk. A statistic that
    remembers `memory` rows has that many times fewer independent values, and the limits are
    raised for the doubt that this leaves.
    """
    logs = np.log(np.maximum(statistics, 1e-3 * floors[:, None]))
    bulk, upper = np.quantile(logs[:, counted], (0.75, 0.95), axis=1)
    width = np.maximum(upper - bulk, _LEAST_SPREAD)
    excess = (logs - bulk[:, None]) / width[:, None]
    # A statistic under its floor raises no alarm, so it uses up none of the rate.
    excess[statistics <= floors[:, None]] = np.minimum(excess[statistics <= floors[:, None]], 0)
    held = delays.held(np.where(counted, excess.max(axis=0), 0))[counted]
    independent = counted.sum() / (memory + delays.off)
    widths = _upper_quantile(held, rate, independent) + _CAUTION * 4 / math.sqrt(independent)
    return np.maximum(np.exp(np.minimum(bulk + widths * width, 60)), floors)


def _upper_quantile(values: Floats, rate: float, independent: float) -> float:
    """Where the sample is too small to show the quantile, its tail is extended as an exponential."""
    resolved = max(rate, min(_TAIL / 2, 3 / independent))
    start, seen = np.quantile(values, (1 - max(_TAIL, resolved), 1 - resolved))
    if resolved == rate:
        return float(seen)
    slope = (seen - start) / math.log(_TAIL / resolved)
    return float(max(seen + slope * math.log(resolved / rate), np.quantile(values, 1 - rate)))
