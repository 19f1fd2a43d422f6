"""Orders for a diagram's variables. None is best on every tree, so several compete."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count

import numpy as np

from forewarn.engines.exact.logic import Kind, Logic

_SUPPORT_BITS = 16_384  # beyond which leaves share bits, to bound the memory
_RERANKED_INPUTS = 32
_FORCE_ROUNDS = 30

# From a gate, and the leaves that are placed so far as a set of bits. The lowest goes first.
_Rank = Callable[[int, int], tuple[float, ...]]


def candidate_orders(
    logic: Logic, roots: Sequence[int], is_leaf: Sequence[bool]
) -> Iterator[list[int]]:
    """Orders of the leaves (variables and modules), with a module's contents after the module."""
    uses, (sizes, supports) = logic.uses(roots), _measure(logic, is_leaf)

    def walk(rank: _Rank) -> list[list[int]]:
        return _Walk(logic, is_leaf, supports, rank).blocks(roots)

    ranks: list[_Rank] = [
        lambda at, _: (-uses[at], sizes[at]),
        lambda at, placed: ((supports[at] & ~placed).bit_count(), -sizes[at]),
        lambda at, _: (-uses[at], -sizes[at]),
        lambda at, _: (-supports[at].bit_count(),),
    ]
    for rank in ranks:
        yield [leaf for block in walk(rank) for leaf in block]
    blocks = walk(lambda at, _: (sizes[at],))
    places = _force(logic, uses, is_leaf, [leaf for block in blocks for leaf in block])
    yield [leaf for block in blocks for leaf in sorted(block, key=places.__getitem__)]


def _measure(logic: Logic, is_leaf: Sequence[bool]) -> tuple[list[float], list[int]]:
    """Each gate's leaves: their number if nothing were shared, and their set."""
    sizes: list[float] = []
    supports: list[int] = []
    bits = count()
    for gate, leaf in zip(logic.gates, is_leaf, strict=True):
        size, support = (1.0, 1 << next(bits) % _SUPPORT_BITS) if leaf else (0.0, 0)
        for literal in () if leaf else gate.inputs:
            size += sizes[literal >> 1]
            support |= supports[literal >> 1]
        sizes.append(size)
        supports.append(support)
    return sizes, supports


class _Walk:
    """Depth first, one module at a time."""

    def __init__(
        self, logic: Logic, is_leaf: Sequence[bool], supports: Sequence[int], rank: _Rank
    ) -> None:
        self._gates, self._is_leaf, self._supports, self._rank = (
            logic.gates,
            is_leaf,
            supports,
            rank,
        )
        self._seen = {0}
        self._placed = 0

    def blocks(self, roots: Sequence[int]) -> list[list[int]]:
        blocks: list[list[int]] = []
        for root in sorted(roots, reverse=True):
            fresh = [self._leaves(iter([root >> 1]))]
            for block in fresh:
                modules = [leaf for leaf in block if self._gates[leaf].inputs]
                fresh += [self._leaves(self._inputs(module)) for module in modules]
            blocks += fresh
        return blocks

    def _leaves(self, start: Iterator[int]) -> list[int]:
        leaves, stack = [], [start]
        while stack:
            index = next(stack[-1], None)
            if index is None:
                stack.pop()
            elif index not in self._seen:
                self._seen.add(index)
                if self._is_leaf[index]:
                    leaves.append(index)
                    self._placed |= self._supports[index]
                else:
                    stack.append(self._inputs(index))
        return leaves

    def _inputs(self, index: int) -> Iterator[int]:
        gate = self._gates[index]
        waiting = [literal >> 1 for literal in gate.inputs if literal >> 1 not in self._seen]
        # A table whose rows came before its selectors would have to remember every row.
        while len(waiting) > 1 and gate.kind is not Kind.TABLE:
            waiting.sort(key=lambda at: self._rank(at, self._placed))
            if len(waiting) > _RERANKED_INPUTS:
                break
            yield waiting.pop(0)
        yield from waiting


def _force(
    logic: Logic, uses: Sequence[int], is_leaf: Sequence[bool], order: Sequence[int]
) -> list[float]:
    """Places that pull each gate and its inputs together (Aloul, Markov and Sakallah, 2003)."""
    size = len(logic.gates)
    places = np.zeros(size)
    places[order] = np.arange(len(order))
    links = []
    for index, gate in enumerate(logic.gates):
        if uses[index] and gate.inputs:
            below = [literal >> 1 for literal in gate.inputs]
            if not is_leaf[index]:
                places[index] = places[below].mean()
                below.append(index)
            links += [(index, member) for member in below]
    gates, members = np.array(links, np.intp).reshape(-1, 2).T
    gate_sizes, degrees = (np.bincount(each, minlength=size).clip(1) for each in (gates, members))
    for _ in range(_FORCE_ROUNDS):
        centres = np.bincount(gates, places[members], size) / gate_sizes
        pulls = np.bincount(members, centres[gates], size) / degrees
        places = pulls.argsort(kind="stable").argsort().astype(float)
    return places.tolist()
