"""The minimal solutions of a program's first root, held as a diagram and never listed in full."""

import heapq
from collections.abc import Iterator
from itertools import count
from typing import TypeAlias

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.engines.exact.diagrams.program import Level, Program
from forewarn.engines.exact.diagrams.subsume import FRAME, minimise
from forewarn.engines.exact.diagrams.table import DONE, FULL, MAX_NODES, NodeTable
from forewarn.errors import UnsupportedError

MAX_STEPS = 400_000_000

# A linked list of the slots still to be expanded, with the best log probability that they allow.
_Pending: TypeAlias = "tuple[int, float, _Pending] | None"


def minimal_solutions(program: Program, is_monotone: bool) -> Program:
    """A program whose value is the sum, over the solutions, of the product of their weights."""
    levels = _needed_levels(program)
    slots = np.concatenate([[0, 1], *(slots for slots, _ in levels)]).astype(np.intp)
    positions = np.zeros(program.slot_count, np.int32)
    positions[slots] = np.arange(len(slots))
    sources = np.zeros((len(slots), 3), np.int32)
    for depth, (own, level) in enumerate(reversed(levels)):
        sources[positions[own]] = np.column_stack(
            [np.full(len(own), depth), positions[level.low], positions[level.high]]
        )
    table, families = _build(sources, len(levels), is_monotone)

    tested = np.array([level.if_true for _, level in reversed(levels)], np.intp)
    is_module = (tested < 2) | (tested >= program.first_node)
    contents = families[positions[tested[is_module]]]
    weights = np.column_stack([tested, np.ones_like(tested)])
    return table.program(
        roots=families[positions[program.roots[:1]]],
        level_weights=weights,
        modules=np.flatnonzero(is_module),
        contents=np.column_stack([contents, np.ones_like(contents)]),
        variable_count=program.variable_count,
    )


def count_solutions(family: Program) -> int:
    return int(family.values(np.ones(2 * family.variable_count, object))[family.roots[0]])


def likeliest_solutions(family: Program, weights: Floats) -> Iterator[list[int]]:
    """Each solution's variables, by falling product of their probabilities."""
    best = family.best_logs(np.log(np.maximum(weights, 5e-324)))
    first, ties = family.first_node, count()

    def push(slot: int, rest: _Pending) -> _Pending:
        return slot, best[slot] + (rest[1] if rest else 0.0), rest

    heap: list[tuple[float, int, tuple[int, ...], float, _Pending]] = []

    def postpone(chosen: tuple[int, ...], gained: float, pending: _Pending) -> None:
        if pending and pending[1] > -np.inf:
            heapq.heappush(heap, (-gained - pending[1], next(ties), chosen, gained, pending))

    postpone((), 0.0, push(int(family.roots[0]), None))
    while heap:
        _, _, chosen, gained, pending = heapq.heappop(heap)
        while pending:
            slot, _, pending = pending
            if slot >= first:
                low, high, tested, _ = family.node(slot)
                without, within = push(low, pending), push(tested, push(high, pending))
                is_within = best[tested] + best[high] >= best[low]
                pending, other = (within, without) if is_within else (without, within)
                postpone(chosen, gained, other)
            elif slot > 1:
                chosen, gained = (*chosen, slot // 2 - 1), gained + best[slot]
        yield list(chosen)


def _needed_levels(program: Program) -> list[tuple[Ints, Level]]:
    """The slots that the root reaches and their levels, deepest first.

    A module that is true while nothing has failed is tested by its complement.
    """
    at_rest = program.values(np.tile([0.0, 1.0], program.variable_count))
    needed = np.zeros(program.slot_count, bool)
    needed[program.roots[0]] = True
    levels = []
    for slots, low, high, if_true, if_false in reversed(program.levels):
        if at_rest[if_true]:
            low, high, if_true, if_false = high, low, if_false, if_true
        own = np.flatnonzero(needed[slots])
        if len(own):
            needed[low[own]] = needed[high[own]] = needed[if_true] = True
            levels.append((own + slots.start, Level(slots, low[own], high[own], if_true, if_false)))
    return levels[::-1]


def _build(sources: Ints, level_count: int, is_monotone: bool) -> tuple[NodeTable, Ints]:
    table = NodeTable(min(2 * len(sources), MAX_NODES - 1))
    families = np.arange(len(sources), dtype=np.int32)
    stack = np.zeros(FRAME * (level_count + 2), np.int32)
    position, steps, collected_at = 2, 0, 0
    while steps < MAX_STEPS:
        allowance = min(MAX_STEPS - steps, max(steps, 4 * table.capacity))
        status, position, table.count, taken = minimise(
            *(table.nodes, table.buckets, table.cache, stack, sources.ravel(), families),
            *(is_monotone, position, table.count, allowance),
            steps=allowance,
        )
        steps += taken
        if status == DONE:
            return table, families
        if status == FULL and table.capacity < MAX_NODES:
            table.grow()
        elif status == FULL:
            families[:position] = table.collect(families[:position])
            if position == collected_at or table.count > 0.9 * MAX_NODES:
                break
            collected_at = position
    raise UnsupportedError(
        f"The minimal cut sets need more than {MAX_NODES:,} nodes or {MAX_STEPS:,} steps."
    )
