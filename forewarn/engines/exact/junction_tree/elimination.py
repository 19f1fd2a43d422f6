"""An order in which to eliminate variables that keeps the tables small."""

import heapq
import random
from collections.abc import Callable, Iterable, Set
from dataclasses import dataclass

from forewarn.errors import UnsupportedError

MAX_ENTRIES = 2**28  # in all the tables together, whose messages then take 1 GB
_MAX_NEIGHBOURS = 24
_ENTRIES_PER_TRY = 4_000  # for each variable: as many as can be passed in the time of a try
_MAX_TRIES = 12
_MAX_FRUITLESS = 3_000  # variables eliminated in vain

_Graph = dict[int, set[int]]


@dataclass(frozen=True)
class Elimination:
    order: tuple[int, ...]
    entries: int


def plan_elimination(
    scopes: Iterable[tuple[int, ...]], first: Set[int] = frozenset()
) -> Elimination:
    """The best of several greedy orders, each of which starts with the variables in `first`."""
    graph: _Graph = {}
    for scope in scopes:
        for variable in scope:
            graph.setdefault(variable, set()).update(scope)
    for variable, neighbours in graph.items():
        neighbours.discard(variable)

    best, rng = None, random.Random(0)
    for tries in range(_MAX_TRIES):
        plan = _greedy(graph, first, _scorer(tries, rng), best.entries if best else MAX_ENTRIES)
        best = plan or best
        if best and best.entries <= (tries + 1) * _ENTRIES_PER_TRY * len(graph):
            break
        if not best and (tries + 1) * len(graph) > _MAX_FRUITLESS:
            break
    if best is None:
        raise UnsupportedError(
            f"The model's junction tree needs more than {MAX_ENTRIES:,} table entries, "
            f"or a table over more than {_MAX_NEIGHBOURS + 1} nodes."
        )
    return best


def _scorer(tries: int, rng: random.Random) -> Callable[[_Graph, int], float]:
    """Least fill-in; then backwards through the network; then least fill-in, with noise."""
    if tries == 1:
        return lambda graph, variable: -variable if _fill_in(graph, variable) else -1e18
    noise = 0.3 if tries else 0.0
    return lambda graph, variable: _fill_in(graph, variable) * (1 + noise * rng.random())


def _fill_in(graph: _Graph, variable: int) -> int:
    neighbours = graph[variable]
    if len(neighbours) > _MAX_NEIGHBOURS:
        return len(neighbours) ** 2
    return sum([len(neighbours - graph[other]) - 1 for other in neighbours])


def _greedy(
    original: _Graph, first: Set[int], score: Callable[[_Graph, int], float], limit: int
) -> Elimination | None:
    graph = {variable: set(neighbours) for variable, neighbours in original.items()}

    def key(variable: int) -> tuple[bool, float, int, int]:
        return variable not in first, score(graph, variable), len(graph[variable]), variable

    keys = {variable: key(variable) for variable in graph}
    heap = sorted(keys.values())
    order, entries = [], 0
    while graph:
        least = heapq.heappop(heap)
        variable = least[-1]
        if variable not in graph or keys[variable] != least:
            continue
        neighbours = graph.pop(variable)
        order.append(variable)
        entries += 2 << len(neighbours)
        if entries > limit or len(neighbours) > _MAX_NEIGHBOURS:
            return None
        for other in neighbours:
            graph[other] |= neighbours
            graph[other] -= {other, variable}
        for other in neighbours:
            keys[other] = key(other)
            heapq.heappush(heap, keys[other])
    return Elimination(tuple(order), entries)
