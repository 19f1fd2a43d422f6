"""The store of a diagram's nodes, each held once, and the cache of operations on them."""

from typing import Any

import numpy as np

from forewarn.arrays import Bools, Ints
from forewarn.engines.exact.diagrams.program import Program
from forewarn.engines.exact.kernel import Kernel

# A node is four integers in a row. NEXT chains the nodes of one hash bucket.
LEVEL, LOW, HIGH, NEXT = range(4)
BOTTOM = 2**30  # the terminal's level

# The hash of a node or a cache entry. Each kernel inlines it, and all must agree.
MIX_A, MIX_B, MIX_C, FOLD = 506952113, 1327217885, 829348951, 27

# Why a kernel returned.
DONE, FULL, PAUSED = range(3)

MAX_NODES = 2**25  # 1 GB, with buckets and cache


class NodeTable:
    """Nodes in order of creation, so children come first. Node 0 is the terminal.

    An edge is twice a node's index, plus one where it is complemented: 0 is false and 1 is true.
    """

    def __init__(self, capacity: int) -> None:
        capacity = 1 << capacity.bit_length()
        self.nodes = np.zeros(4 * capacity, np.int32)
        self.nodes[LEVEL] = BOTTOM
        self.buckets = np.zeros(capacity, np.int32)
        self.cache = np.zeros(2 * capacity, np.int32)  # rows of operand, operand, result, padding
        self.count = 1

    @property
    def capacity(self) -> int:
        return len(self.buckets)

    @property
    def rows(self) -> Ints:
        return self.nodes.reshape(-1, 4)[: self.count]

    def grow(self) -> None:
        factor = 4 if self.capacity < MAX_NODES // 16 else 2
        nodes = np.zeros(factor * len(self.nodes), np.int32)
        nodes[: len(self.nodes)] = self.nodes
        self.nodes = nodes
        self.cache = np.tile(self.cache, factor)  # every entry is where its longer hash looks
        self.buckets = np.zeros(factor * self.capacity, np.int32)
        self.rehash()

    def rehash(self) -> None:
        self.buckets[:] = 0
        _rehash(self.nodes, self.buckets, self.count, steps=self.count // 4)

    def reachable(self, edges: Ints) -> Bools:
        """For each possible edge, whether one of `edges` leads to it, complements pushed down."""
        marks = np.zeros(2 * self.count, np.bool_)
        marks[edges] = True
        _mark(self.nodes, marks, steps=self.count // 4)
        return marks

    def collect(self, edges: Ints) -> Ints:
        """Drop the nodes that `edges` do not need, and return those edges renumbered."""
        marks = self.reachable(edges)
        kept = marks[::2] | marks[1::2]
        kept[0] = True
        renamed = 2 * (np.cumsum(kept, dtype=np.int32) - 1)
        rows = self.rows.compress(kept, axis=0)
        for side in (LOW, HIGH):
            rows[:, side] = renamed[rows[:, side] >> 1] | (rows[:, side] & 1)
        self.count = len(rows)
        self.rows[:] = rows
        self.cache[:] = 0
        self.rehash()
        return renamed[edges >> 1] | (edges & 1)

    def program(
        self, roots: Ints, level_weights: Ints, modules: Ints, contents: Ints, variable_count: int
    ) -> Program:
        """The diagrams of `roots`, with complements spelt out so that nothing is subtracted.

        The levels in `modules` are weighed by their pairs of edges in `contents`, and the others
        by their pairs of slots in `level_weights`.
        """
        marks = self.reachable(np.concatenate([roots, contents.ravel()]))
        edges = (2 + np.flatnonzero(marks[2:])).astype(np.int32)
        levels = self.rows[edges >> 1, LEVEL].astype(np.min_scalar_type(len(level_weights)))
        edges = edges[np.argsort(~levels, kind="stable")]
        slots = np.zeros(len(marks), np.int32)
        slots[1] = 1
        slots[edges] = 2 + 2 * variable_count + np.arange(len(edges), dtype=np.int32)
        weights = level_weights.copy()
        weights[modules] = slots[contents]
        sizes = np.bincount(levels, minlength=len(weights))[::-1]
        rows = self.rows.take(edges >> 1, axis=0)
        return Program(
            variable_count=variable_count,
            low=slots[rows[:, LOW] ^ (edges & 1)],
            high=slots[rows[:, HIGH] ^ (edges & 1)],
            level_bounds=np.concatenate([[0], np.cumsum(sizes[sizes > 0])]),
            level_weights=weights[::-1][sizes > 0],
            roots=slots[roots],
        )


def _link_buckets(nodes: Any, buckets: Any, count: int) -> None:
    mask = len(buckets) - 1
    for node in range(1, count):
        at = 4 * node
        key = nodes[at + LOW] * MIX_A + nodes[at + HIGH] * MIX_B + nodes[at] * MIX_C
        bucket = (key + (key >> FOLD)) & mask
        nodes[at + NEXT] = buckets[bucket]
        buckets[bucket] = node


def _mark_children(nodes: Any, marks: Any) -> None:
    for edge in range(len(marks) - 1, 1, -1):
        if marks[edge]:
            at = 4 * (edge >> 1)
            marks[nodes[at + LOW] ^ (edge & 1)] = True
            marks[nodes[at + HIGH] ^ (edge & 1)] = True


_rehash = Kernel(_link_buckets)
_mark = Kernel(_mark_children)
