"""Boxes in a group's latent space, and what can draw from them."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from forewarn.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Boxes:
    """lower < latent ≤ upper, with a row for each box and a column for each member."""

    lower: Floats
    upper: Floats

    @property
    def empty(self) -> Bools:
        return np.count_nonzero(self.lower >= self.upper, axis=1) > 0

    def opened_where_empty(self) -> "Boxes":
        """Whole space in place of an empty box, which is safe to compute on and then discard."""
        empty = self.empty[:, None]
        return Boxes(np.where(empty, -np.inf, self.lower), np.where(empty, np.inf, self.upper))

    def confine(self, latent: Floats, which: Ints) -> Floats:
        """Undoes any rounding that has put a point outside its box."""
        return np.clip(latent, np.nextafter(self.lower[which], np.inf), self.upper[which])


class BoxSampler(Protocol):
    def draw(self, which: Ints, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """A point in each box asked for, and the log of its weight: true density / proposal."""
