"""The Markov chain of a dynamic module whose lifetimes are exponential."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.engines.dynamic.trees import states as rules
from forewarn.engines.dynamic.trees.relevance import forget
from forewarn.engines.dynamic.trees.states import States
from forewarn.engines.dynamic.trees.symmetry import find_symmetries, sort_parts
from forewarn.engines.dynamic.trees.tree import Kind, Tree
from forewarn.errors import UnsupportedError
from forewarn.risk.events import Rate

_BATCH_BYTES = 1 << 22
_MOST_BYTES = 1 << 29


class NoChainError(UnsupportedError):
    """Why a module cannot be solved as a Markov chain. It can still be simulated."""


@dataclass(frozen=True, eq=False)
class Chain:
    """No transition leads back to an earlier condition, since nothing is repaired."""

    initial: Floats
    source: Ints
    destination: Ints
    rate: Floats
    pattern: Ints  # which targets have failed in each state
    depth: int  # no path has more transitions


def build_chain(tree: Tree, targets: tuple[int, ...], limit: int) -> Chain:
    events, rates = np.array(list(tree.lifetimes), int), _rates(tree)
    space = _Space(tree, targets, min(limit, _MOST_BYTES // tree.rows))
    starts, chances = _starts(tree, limit)
    first = space.number(starts)
    batch = max(1, _BATCH_BYTES // (tree.rows * max(1, len(events))))
    pieces, done = [], 0
    while done < len(space.keys):
        states = space.states(done, done + batch)
        leaving = rates[:, None] * rules.speeds(tree, states)
        event, column = np.nonzero(leaving)
        after, allowed = rules.fail(tree, states[:, column], events[event])
        after, event, column = after.compress(allowed, axis=1), event[allowed], column[allowed]
        rules.force_dependents(tree, after)
        patterns = rules.patterns(states, targets)
        pieces.append((done + column, space.number(after), leaving[event, column], patterns))
        done += states.shape[1]
    source, destination, rate, pattern = map(np.concatenate, zip(*pieces, strict=True))
    initial = np.bincount(first, chances, minlength=done).astype(float)
    return Chain(initial, source, destination, rate, pattern, depth=len(events))


class _Space:
    """The distinct states met so far, numbered in that order."""

    def __init__(self, tree: Tree, targets: tuple[int, ...], limit: int) -> None:
        self._tree, self._targets, self._limit = tree, targets, limit
        self._symmetries = find_symmetries(tree, targets)
        self._numbers: dict[bytes, int] = {}
        self.keys: list[bytes] = []

    def number(self, states: States) -> Ints:
        forget(self._tree, states, self._targets)
        sort_parts(states, self._symmetries)
        keys = np.ascontiguousarray(states.T).view(f"V{len(states)}").ravel().tolist()
        for key in dict.fromkeys(keys):
            if key not in self._numbers:
                self._numbers[key] = len(self.keys)
                self.keys.append(key)
        if len(self.keys) > self._limit:
            raise _too_large(self._limit)
        return np.fromiter(map(self._numbers.__getitem__, keys), np.int32, len(keys))

    def states(self, first: int, last: int) -> States:
        packed = np.frombuffer(b"".join(self.keys[first:last]), np.uint8)
        return np.ascontiguousarray(packed.reshape(-1, self._tree.rows).T)


def _rates(tree: Tree) -> Floats:
    rates = []
    for event, lifetime in tree.lifetimes.items():
        if not isinstance(lifetime, Rate):
            raise NoChainError(f"the lifetime of {tree.names[event]!r} is not exponential")
        rates.append(lifetime.rate)
    return np.array(rates)


def _starts(tree: Tree, limit: int) -> tuple[States, Floats]:
    """A state for each way in which the draws can fall, and its probability."""
    chances = np.array([tree.elements[draw].chance for draw in tree.of_kind(Kind.DRAW)])
    uncertain = np.flatnonzero((chances > 0) & (chances < 1))
    if 2 ** len(uncertain) > limit:
        raise _too_large(limit)
    ways = np.arange(2 ** len(uncertain))
    drawn = np.repeat(chances[:, None] == 1, len(ways), axis=1)
    drawn[uncertain] = ways >> np.arange(len(uncertain))[:, None] & 1
    probability = np.where(drawn, chances[:, None], 1 - chances[:, None]).prod(axis=0)
    return rules.start(tree, drawn), probability


def _too_large(limit: int) -> NoChainError:
    return NoChainError(f"its Markov chain passes the limit of {limit:,} states")
