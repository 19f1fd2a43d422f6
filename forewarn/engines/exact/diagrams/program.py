"""Finished diagrams as flat arrays, evaluated for many vectors of weights at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from forewarn.arrays import Floats, Ints

if TYPE_CHECKING:
    from forewarn.engines.exact.diagrams.bulk import BulkProgram

_NUMPY_WORK = 40_000_000  # node values that NumPy finds in the time it takes to load Numba
_BLOCK_VALUES = 2_000_000


class Level(NamedTuple):
    """The nodes that test one variable or module, and the slots of its two weights."""

    slots: slice
    low: Ints
    high: Ints
    if_true: int
    if_false: int


@dataclass(frozen=True, eq=False)
class Program:
    """Each node's value is P(true) × its high child's + P(false) × its low child's.

    Values live in slots: 0 and 1 hold those numbers, the next hold P(true) and P(false) of each
    variable in turn (the weights), and the rest hold the nodes, deepest level first. A module's
    weights are the slots of its own diagram and of its complement. All terms are positive, so
    tiny probabilities keep their digits.
    """

    variable_count: int
    low: Ints
    high: Ints
    level_bounds: Ints
    level_weights: Ints  # (levels, 2)
    roots: Ints

    @property
    def first_node(self) -> int:
        return 2 + 2 * self.variable_count

    @property
    def slot_count(self) -> int:
        return self.first_node + len(self.low)

    @cached_property
    def levels(self) -> tuple[Level, ...]:
        bounds, first = self.level_bounds.tolist(), self.first_node
        return tuple(
            Level(
                slice(first + start, first + stop),
                self.low[start:stop],
                self.high[start:stop],
                *pair,
            )
            for start, stop, pair in zip(
                bounds, bounds[1:], self.level_weights.tolist(), strict=False
            )
        )

    def evaluate(self, weights: Floats, in_all: int = 0) -> Floats:
        """(weights, vectors) to (roots, vectors). `in_all` counts the vectors of a longer job."""
        count = weights.shape[1]
        if count > 2 and max(count, in_all) * self.slot_count > _NUMPY_WORK:
            return self._bulk.evaluate(weights)
        return np.hstack([self.values(block)[self.roots] for block in self._blocks(weights)])

    def values(self, weights: Floats) -> Floats:
        """Every slot's value, for one vector or for (weights, vectors), in their number type."""
        values = np.empty((self.slot_count, *weights.shape[1:]), weights.dtype)
        values[0], values[1], values[2 : self.first_node] = 0, 1, weights
        for slots, low, high, if_true, if_false in self.levels:
            values[slots] = values[if_true] * values[high] + values[if_false] * values[low]
        return values

    def best_logs(self, log_weights: Floats) -> Floats:
        """For every slot, the logarithm of the largest term of its sum."""
        best = np.empty(self.slot_count)
        best[0], best[1], best[2 : self.first_node] = -np.inf, 0, log_weights
        for slots, low, high, if_true, if_false in self.levels:
            best[slots] = np.maximum(best[if_true] + best[high], best[if_false] + best[low])
        return best

    def node(self, slot: int) -> tuple[int, int, int, int]:
        """The slots of its low child, its high child, P(true) and P(false)."""
        at = slot - self.first_node
        if_true, if_false = self.level_weights[self.level_bounds.searchsorted(at, "right") - 1]
        return int(self.low[at]), int(self.high[at]), int(if_true), int(if_false)

    def slopes(self, weights: Floats, root: int) -> Floats:
        """The derivatives of one root by each variable's probability: (variables, vectors)."""
        return np.hstack([self._slopes(block, root) for block in self._blocks(weights)])

    def _slopes(self, weights: Floats, root: int) -> Floats:
        values = self.values(weights)
        count = weights.shape[1]
        reach = np.zeros_like(values)
        reach[self.roots[root]] = 1
        flat, lanes = reach.reshape(-1), np.arange(count)
        for slots, low, high, if_true, if_false in reversed(self.levels):
            here = reach[slots]
            # P(false) moves against P(true). Subtracting at each node loses the fewest digits.
            reach[if_true] += (here * (values[high] - values[low])).cumsum(axis=0)[-1]
            for children, weight in ((high, if_true), (low, if_false)):
                places = children[:, None].astype(np.intp) * count + lanes
                np.add.at(flat, places.ravel(), (here * values[weight]).ravel())
        return reach[2 : self.first_node : 2]

    def _blocks(self, weights: Floats) -> Iterator[Floats]:
        width = max(1, _BLOCK_VALUES // self.slot_count)
        for start in range(0, weights.shape[1], width):
            yield weights[:, start : start + width]

    @cached_property
    def _bulk(self) -> "BulkProgram":
        from forewarn.engines.exact.diagrams.bulk import BulkProgram

        return BulkProgram(self)
