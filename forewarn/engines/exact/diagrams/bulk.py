"""A program's evaluation in Numba, for when there are many vectors."""

from typing import TYPE_CHECKING

import numpy as np
from numba import njit

from forewarn.arrays import Floats, Ints

if TYPE_CHECKING:
    from forewarn.engines.exact.diagrams.program import Program

_LANES = 32  # vectors that go through each node together


class BulkProgram:
    """The program with slots reused once their values are spent, so that they stay in cache."""

    def __init__(self, program: "Program") -> None:
        lasting = np.zeros(program.slot_count, np.bool_)
        lasting[: program.first_node] = True
        lasting[program.level_weights] = lasting[program.roots] = True
        places = _assign_places(program.low, program.high, lasting, program.first_node)
        self._place_count = int(places.max()) + 1
        self._nodes = np.column_stack(
            [places[program.first_node :], places[program.low], places[program.high]]
        )
        self._level_bounds = program.level_bounds
        self._level_weights = places[program.level_weights]
        self._roots = places[program.roots]

    def evaluate(self, weights: Floats) -> Floats:
        results = np.empty((len(self._roots), weights.shape[1]))
        values = np.zeros(self._place_count * _LANES + 8)
        aligned = values[-values.ctypes.data % 64 // 8 :][: self._place_count * _LANES]
        _evaluate(
            *(self._nodes, self._level_bounds, self._level_weights, self._roots),
            *(np.ascontiguousarray(weights), aligned, results),
        )
        return results


@njit(cache=True)
def _assign_places(low: Ints, high: Ints, lasting: Ints, first_node: int) -> Ints:
    last_use = np.zeros(len(lasting), np.int32)
    for node in range(len(low)):
        last_use[low[node]] = last_use[high[node]] = node
    places = np.empty(len(lasting), np.uint32)
    for slot in range(first_node):
        places[slot] = slot
    free, free_count, fresh = np.empty(len(lasting), np.uint32), 0, first_node
    for node in range(len(low)):
        if free_count:
            free_count -= 1
            places[first_node + node] = free[free_count]
        else:
            places[first_node + node] = fresh
            fresh += 1
        for child in (low[node], high[node]):
            if last_use[child] == node and not lasting[child]:
                free[free_count] = places[child]
                free_count += 1
    return places


@njit(cache=True, nogil=True)
def _evaluate(
    nodes: Ints,
    level_bounds: Ints,
    level_weights: Ints,
    roots: Ints,
    weights: Floats,
    values: Floats,
    results: Floats,
) -> None:
    # Unsigned indices spare the checks for negative ones, which would stop vectorisation.
    lanes = np.uint64(_LANES)
    for lane in range(_LANES):
        values[_LANES + lane] = 1.0
    for start in range(0, weights.shape[1], _LANES):
        width = np.uint64(min(_LANES, weights.shape[1] - start))
        for row in range(len(weights)):
            for lane in range(width):
                values[np.uint64(row + 2) * lanes + lane] = weights[row, np.uint64(start) + lane]
        for level in range(len(level_weights)):
            if_true, if_false = level_weights[level, 0] * lanes, level_weights[level, 1] * lanes
            for node in range(level_bounds[level], level_bounds[level + 1]):
                place = nodes[node, 0] * lanes
                low, high = nodes[node, 1] * lanes, nodes[node, 2] * lanes
                for lane in range(width):
                    values[place + lane] = (
                        values[if_true + lane] * values[high + lane]
                        + values[if_false + lane] * values[low + lane]
                    )
        for row in range(len(roots)):
            for lane in range(width):
                results[row, np.uint64(start) + lane] = values[roots[row] * lanes + lane]
