"""What it costs when a tag strays from its target: pieces of shapes, on either side."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from forewarn.arrays import Floats
from forewarn.risk.loss.shapes import Quadratic, Quartic, Shape

Points: TypeAlias = tuple[tuple[float, float], ...]  # each a value of the tag, and its loss


@dataclass(frozen=True)
class Piece:
    """A shape whose own target is `start`. It adds to the loss there, until the next piece."""

    start: float
    shape: Shape
    points: Points = ()  # those that the file gave


@dataclass(frozen=True)
class LossFunction:
    target: float
    below: tuple[Piece, ...] = ()  # from the target outwards; a side with none costs nothing
    above: tuple[Piece, ...] = ()
    separate: bool = False  # no outcome's loss includes this one

    def __call__(self, values: Floats) -> Floats:
        values = np.asarray(values, float)
        return side_loss(self.below, -1, values) + side_loss(self.above, 1, values)

    @property
    def points(self) -> Points:
        return tuple(sorted({p for piece in (*self.below, *self.above) for p in piece.points}))

    @property
    def is_bounded(self) -> bool:
        return levels_off(self.below) and levels_off(self.above)


def levels_off(pieces: tuple[Piece, ...]) -> bool:
    return not (pieces and isinstance(pieces[-1].shape, Quadratic | Quartic))


def side_loss(pieces: tuple[Piece, ...], direction: int, values: Floats) -> Floats:
    """The loss from the pieces below (−1) or above (1) the target."""
    ends = [*(piece.start for piece in pieces[1:]), direction * np.inf]
    loss = np.zeros(np.shape(values))
    for piece, end in zip(pieces, ends, strict=False):
        low, high = sorted((piece.start, end))
        loss += piece.shape(np.clip(values, low, high), piece.start)
    return loss
