"""What came true: whether each watched tag left its limits within the horizon."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.models.forecast.windows import trailing_maximum
from forewarn.models.predictions import Watch


@dataclass(frozen=True, eq=False)
class Crossings:
    """Each array is (rows, watched tags)."""

    outside: Bools  # out of limits in this row
    ahead: Bools  # out of limits in any of the next `horizon` rows
    known: Bools  # the horizon ends within the stretch, and the tag has a value in it

    @property
    def inside(self) -> Bools:
        return np.asarray(~self.outside.any(axis=1))

    @property
    def any_ahead(self) -> Bools:
        return np.asarray(self.ahead.any(axis=1))

    @property
    def any_known(self) -> Bools:
        return np.asarray(self.known.any(axis=1))

    @property
    def scored(self) -> Bools:
        """The rows on which a forecast is a warning, and can be checked."""
        return self.inside & self.any_known


def crossings(values: Floats, watch: Sequence[Watch], horizon: int) -> Crossings:
    """The truth for one stretch of (rows, all tags)."""
    out = outside(values, watch)
    seen = ~np.isnan(values[:, [tag.column for tag in watch]])
    ahead, known = np.zeros((2, *out.shape), bool)
    if len(values) > horizon:
        ahead[:-horizon] = trailing_maximum(out[1:].T, horizon).T
        known[:-horizon] = trailing_maximum(seen[1:].T, horizon).T
    return Crossings(out, ahead, known)


def outside(values: Floats, watch: Sequence[Watch]) -> Bools:
    """(rows, watched tags). A missing value is not outside."""
    watched, (low, high) = values[:, [tag.column for tag in watch]], limits(watch)
    return (watched < low) | (watched > high)


def limits(watch: Sequence[Watch]) -> tuple[Floats, Floats]:
    return np.array([tag.low for tag in watch]), np.array([tag.high for tag in watch])
