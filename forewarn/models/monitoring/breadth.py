"""The breadth of an upset: whether many tags are outside their usual range at once."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.models.monitoring.modes import NO_MODE


@dataclass(frozen=True, eq=False)
class Breadth:
    """Whitening spreads one tag's habitual steps over all residuals, which widens every limit.
    This chart keeps the tags apart, and no few of them can sway it."""

    centres: Floats  # (tags, modes)
    spreads: Floats  # in the same shape
    drifting: Ints  # the tags whose offset counts only while it is new:
    lag: int  # for this many rows
    count: int  # how many tags must be out
    limit: float  # on their squared offsets

    def chart(self, series: Floats, mode: Ints) -> tuple[Floats, Floats]:
        """Each tag's term, and each moment's reading, which is 0 between modes."""
        offsets = (series - self.centres[:, mode]) / self.spreads[:, mode]
        offsets[:, mode == NO_MODE] = np.nan
        wandering = offsets[self.drifting]
        changes = np.zeros(wandering.shape)
        changes[:, self.lag :] = wandering[:, self.lag :] - wandering[:, : -self.lag]
        offsets[self.drifting] = np.minimum(np.abs(wandering), np.abs(changes))
        terms = np.nan_to_num(np.square(offsets)).astype(np.float32)
        return terms, np.partition(terms, -self.count, axis=0)[-self.count] / self.limit
