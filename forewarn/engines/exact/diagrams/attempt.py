"""Building the diagrams under one variable order, a slice of work at a time."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from forewarn.arrays import Ints
from forewarn.engines.exact.diagrams.conjoin import FRAME, conjoin
from forewarn.engines.exact.diagrams.program import Program
from forewarn.engines.exact.diagrams.schedule import Schedule
from forewarn.engines.exact.diagrams.table import DONE, FULL, HIGH, LEVEL, MAX_NODES, NodeTable
from forewarn.engines.exact.logic import TRUE, Logic

_COLLECT_FROM = 2**21  # in a smaller table, garbage costs less than finding it


class Attempt:
    def __init__(self, logic: Logic, roots: Sequence[int], order: Sequence[int]) -> None:
        self._schedule = Schedule(logic, logic.uses(roots), order)
        self._variables = np.array([logic.gates[index].number for index in order], np.int64)
        self._roots = np.array([self._schedule.operand(root) for root in roots], np.int32)
        self._contents = np.array(list(self._schedule.contents.values()), np.int32)
        self._stack = np.zeros(FRAME * (len(order) + 1), np.int32)
        self._position = len(order) + 1
        self._edges = 2 * np.arange(len(self._schedule.operands) // 2, dtype=np.int32)
        self._table = NodeTable(2 * len(self._edges))
        self._table.count = self._position
        self._table.rows[1:, LEVEL] = np.arange(len(order))
        self._table.rows[1:, HIGH] = TRUE
        self._table.rehash()
        self._collected_at = 0
        self.steps = 0
        self.is_done = False
        self.is_out_of_memory = False

    @property
    def least_steps(self) -> int:
        """About what the best of orders would take."""
        return 2 * len(self._edges)

    @property
    def gates_left(self) -> int:
        ends = self._schedule.gate_ends
        return len(ends) - bisect_right(ends, self._position)

    @property
    def progress(self) -> float:
        return 1 - self.gates_left / len(self._schedule.gate_ends)

    @property
    def nodes_so_far(self) -> int:
        """About how many nodes it took to get to the current gate."""
        end = self._schedule.gate_ends[-1 - self.gates_left]
        return int(self._edges[:end].max()) // 2

    @property
    def capacity(self) -> int:
        return self._table.capacity

    def advance(self, steps: int) -> None:
        """Carry on until done, out of memory, or `steps` have been taken in all."""
        table = self._table
        while self.steps < steps and not (self.is_done or self.is_out_of_memory):
            allowance = min(steps - self.steps, 4 * table.capacity)
            status, self._position, table.count, taken = conjoin(
                *(table.nodes, table.buckets, table.cache, self._stack),
                *(self._schedule.operands, self._edges, self._position, table.count, allowance),
                steps=allowance,
            )
            self.steps += taken
            self.is_done = status == DONE
            if status == FULL:
                self._make_room()

    def program(self, variable_count: int) -> Program:
        return self._table.program(
            roots=self._resolve(self._roots),
            level_weights=2 + 2 * self._variables[:, None] + np.arange(2),
            modules=np.array(list(self._schedule.contents), np.intp),
            contents=self._resolve(self._contents[:, None] ^ np.arange(2)),
            variable_count=variable_count,
        )

    def _resolve(self, operands: Ints) -> Ints:
        return self._edges[operands >> 1] ^ (operands & 1)

    def _make_room(self) -> None:
        table = self._table
        if table.capacity >= _COLLECT_FROM and self._collected_at < self._position:
            self._collected_at = self._position
            pending = self._schedule.operands[2 * self._position :]
            live = np.unique(np.concatenate([pending, self._roots, self._contents]) >> 1)
            live = live[live < self._position]
            self._edges[live] = table.collect(self._edges[live])
            if table.count < table.capacity // 4 or table.capacity >= MAX_NODES:
                return
        if table.capacity < MAX_NODES:
            table.grow()
        else:
            self.is_out_of_memory = True
