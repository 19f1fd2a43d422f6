"""What follows from a failure. The Markov chains and the simulation share these rules.

Every function works on a batch of states, one in each column.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from forewarn.arrays import Bools, Floats, Ints
from forewarn.engines.dynamic.trees.tree import Element, Kind, Tree

States: TypeAlias = NDArray[np.uint8]

WORKING, FAILED, SAFE = 0, 1, 2  # SAFE: it can no longer fail


def start(tree: Tree, drawn: Bools) -> States:
    """The states at time 0, given which of the tree's draws have failed."""
    states = np.zeros((tree.rows, drawn.shape[1]), np.uint8)
    states[tree.of_kind(Kind.DRAW)] = np.where(drawn, FAILED, SAFE)
    states[[*tree.using.values(), *tree.free.values()]] = 1
    states[[tree.free[tree.elements[gate].inputs[0]] for gate in tree.using]] = 0
    _wake(tree, states)
    _propagate(tree, states)
    force_dependents(tree, states)
    return states


def speeds(tree: Tree, states: States) -> Floats:
    """How fast each of the tree's lifetimes runs: 1 in use, less dormant, 0 once it is over."""
    result = (states[list(tree.lifetimes)] == WORKING).astype(float)
    for row, (event, lifetime) in enumerate(tree.lifetimes.items()):
        if lifetime.dormancy != 1 and event in tree.wakers:
            result[row, ~in_use(tree, states, event)] *= lifetime.dormancy
    return result


def in_use(tree: Tree, states: States, element: int) -> Bools:
    if element not in tree.wakers:
        return np.ones(states.shape[1], bool)
    return np.asarray(states[[tree.woken[waker] for waker in tree.wakers[element]]].any(axis=0))


def fail(tree: Tree, states: States, events: Ints) -> tuple[States, Bools]:
    """The states after one event fails in each, and whether the restrictions allow that."""
    after = states.copy(order="C")
    after[events, np.arange(len(events))] = FAILED
    _propagate(tree, after)
    forbidden = np.zeros(len(events), bool)
    for restriction in tree.restrictions:
        members = list(restriction.members)
        failed, had_failed = after[members] == FAILED, states[members] == FAILED
        new = failed & ~had_failed
        if restriction.exclusive:
            forbidden |= new.any(axis=0) & (failed.sum(axis=0) > 1)
        else:
            # A gate may fail together with the member ahead of it, but an event waits for that.
            is_gate = np.array([[member not in tree.triggers] for member in members[1:]])
            ready = np.where(is_gate, failed[:-1], had_failed[:-1])
            forbidden |= (new[1:] & ~ready).any(axis=0)
    return after, ~forbidden


def force_dependents(tree: Tree, states: States) -> None:
    """Fail the triggered events, one at a time. Those that a restriction holds back wait."""
    if not tree.forced:
        return
    triggers, events = np.array(tree.forced).T
    held = np.zeros((len(events), states.shape[1]), bool)
    while (due := (states[triggers] == FAILED) & (states[events] == WORKING) & ~held).any():
        columns = np.flatnonzero(due.any(axis=0))
        first = due[:, columns].argmax(axis=0)
        after, allowed = fail(tree, states[:, columns], events[first])
        states[:, columns[allowed]] = after[:, allowed]
        held[:, columns[allowed]] = False
        held[first[~allowed], columns[~allowed]] = True


def patterns(states: States, targets: tuple[int, ...]) -> Ints:
    """Which targets have failed, as a binary number with the first target leading."""
    return (1 << np.arange(len(targets)))[::-1] @ (states[list(targets)] == FAILED)


def _propagate(tree: Tree, states: States) -> None:
    for index, element in enumerate(tree.elements):
        if element.kind is Kind.DRAW or element.lifetime:
            continue
        working = states[index] == WORKING
        if element.kind is Kind.EVENT:
            states[index, working & (states[tree.triggers[index]] == SAFE).all(axis=0)] = SAFE
            continue
        if element.kind is Kind.SPARE:
            fails, safe = _claim(tree, states, index, working)
        else:
            fails, safe = _decide(element, states[list(element.inputs)])
        states[index] += (working & fails) + np.uint8(SAFE) * (working & safe & ~fails)
    _wake(tree, states)


def _decide(gate: Element, inputs: States) -> tuple[Bools, Bools]:
    """Where the gate fails, and where it no longer can."""
    failed, safe = inputs == FAILED, inputs == SAFE
    if gate.kind is Kind.PRIORITY_AND:
        out_of_order = (failed[1:] & ~failed[:-1]).any(axis=0)
        return failed.all(axis=0), safe.any(axis=0) | out_of_order
    if gate.kind is Kind.PRIORITY_OR:
        return failed[0], safe[0] | failed[1:].any(axis=0)
    return (
        failed.sum(axis=0, dtype=np.int32) >= gate.count,
        safe.sum(axis=0, dtype=np.int32) > len(inputs) - gate.count,
    )


def _claim(tree: Tree, states: States, gate: int, working: Bools) -> tuple[Bools, Bools]:
    """Move a spare gate on from a failed input: where none is left, and where it is safe."""
    using = states[tree.using[gate]]
    in_need, safe = np.zeros_like(working), np.zeros_like(working)
    for position, source in enumerate(tree.elements[gate].inputs, start=1):
        free, failed = states[tree.free[source]], states[source] == FAILED
        claims = in_need & (free == 1) & ~failed
        using[claims] = position
        free &= ~(claims | failed)
        current = working & (using == position)
        in_need = (in_need & ~claims) | (current & failed)
        safe |= current & (states[source] == SAFE)
    using *= ~in_need
    return in_need, safe


def _wake(tree: Tree, states: States) -> None:
    """A spare gate in use wakes the input that it uses, which may hold further spare gates."""
    nested = not tree.wakers.keys().isdisjoint(tree.using)
    rows = list(tree.woken.values()) if nested else []
    while True:
        before = states[rows]
        for gate, row in reversed(tree.using.items()):
            using = states[row] * in_use(tree, states, gate)
            for position, source in enumerate(tree.elements[gate].inputs, start=1):
                states[tree.woken[source]] |= using == position
        if np.array_equal(before, states[rows]):
            return
