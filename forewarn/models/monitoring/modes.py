"""Which of its known operating modes the plant is in."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.models.monitoring.whitening import blind_rows
from forewarn.models.monitoring.windows import trailing

NO_MODE = -1
# A row has left its mode when it is this many of the mode's deviations along the way to another,
_DEPARTURE = 3.0
# and is on that way if the way explains this share of its squared distance from the mode.
_EXPLAINED = 0.5


@dataclass(frozen=True, eq=False)
class Modes:
    centres: Floats  # (modes, tags)
    spread: Floats  # each tag's deviation within a mode
    reach: Floats  # (modes, modes): one mode's deviation along the way to another, as a share of it
    patience: int  # the most rows that a change of mode may take

    def assign(self, series: Floats) -> Ints:
        """Each moment's nearest mode, or NO_MODE if it has no values or is between two modes."""
        blind = blind_rows(series)
        if len(self.centres) == 1:
            return np.where(blind, NO_MODE, 0)
        nearest, between = self.locate(series)
        overdue = trailing(np.logical_and, between, self.patience + 1)
        overdue[: self.patience] &= self.patience == 0
        return np.where(blind | between & ~overdue, NO_MODE, nearest)

    def locate(self, series: Floats) -> tuple[Ints, Bools]:
        """Each moment's nearest mode, and whether it lies between two modes."""
        present = ~np.isnan(series)
        scaled = np.where(present, series, 0) / self.spread[:, None]
        centres = self.centres / self.spread
        distances = (scaled**2).sum(axis=0) - 2 * centres @ scaled + centres**2 @ present
        least = distances.min(axis=0)
        between = np.zeros(series.shape[1], bool)
        for one, other in combinations(range(len(centres)), 2):
            length = np.maximum((centres[one] - centres[other]) ** 2 @ present, 1e-12)
            along = (distances[one] - distances[other] + length) / (2 * length)
            aside = distances[one] - along**2 * length
            left = along > _DEPARTURE * self.reach[one, other]
            arrived = 1 - along <= _DEPARTURE * self.reach[other, one]
            between |= left & ~arrived & (aside < (1 - _EXPLAINED) * least + len(series))
        return distances.argmin(axis=0), between
