"""How long before each limit crossing a warning was standing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Bools, Ints
from forewarn.evaluation.metrics.intervals import Estimate, Units, median, share
from forewarn.models.monitoring.windows import trailing


@dataclass(frozen=True)
class WarningQuality:
    warned: Estimate  # the share of crossings with a warning on the row before
    median_rows: Estimate  # over all crossings, with none counted as 0
    needless: Estimate  # the share of rows with no crossing ahead that carry a warning
    rows: tuple[int, ...]  # for each crossing, the unbroken rows of warning that lead up to it


def fresh_crossings(inside: Bools, horizon: int) -> Bools:
    """A stretch's first rows out of limits after `horizon` inside, so chatter counts once."""
    settled = trailing(np.logical_and, inside, horizon)
    fresh = np.zeros(len(inside), bool)
    fresh[horizon:] = ~inside[horizon:] & settled[horizon - 1 : -1]
    return fresh


def warning_quality(
    warning: Bools, crossing: Bools, quiet: Bools, starts: Sequence[int] | Ints, units: Units
) -> WarningQuality:
    """Over stretches laid end to end, which begin at `starts`. A warning is off outside limits."""
    silent_up_to = np.where(warning, 0, np.arange(1, len(warning) + 1))
    silent_up_to[starts] = np.maximum(silent_up_to[starts], starts)
    at = np.flatnonzero(crossing)
    rows = at - np.maximum.accumulate(silent_up_to)[at - 1]
    return WarningQuality(
        share(units.where(crossing), rows > 0, np.ones(len(rows))),
        median(units.where(crossing), rows.astype(float)),
        share(units, warning & quiet, quiet),
        tuple(rows.tolist()),
    )
