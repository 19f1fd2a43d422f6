"""Forget whatever can no longer affect the targets, so that states with one future merge."""

from collections.abc import Iterator

import numpy as np

from forewarn.arrays import Bools
from forewarn.engines.dynamic.trees.states import SAFE, WORKING, States, in_use
from forewarn.engines.dynamic.trees.tree import Kind, Tree


def forget(tree: Tree, states: States, targets: tuple[int, ...]) -> None:
    """Set every element that nothing undecided looks at to SAFE, and clear its other rows."""
    status = states[: len(tree.elements)]
    watched = _watched(tree, states, targets)
    undecided = watched & (status == WORKING)
    awaited = np.zeros_like(watched)
    for event, lifetime in tree.lifetimes.items():
        if lifetime.dormancy != 1 and event in tree.wakers:
            awaited[_all_wakers(tree, event)] |= undecided[event]
    for gate, row in tree.using.items():
        states[row] *= watched[gate]
    for source, gates in tree.users.items():
        states[tree.free[source]] &= undecided[gates].any(axis=0)
        states[tree.woken[source]] &= awaited[source]
    status[~watched] = SAFE


def _watched(tree: Tree, states: States, targets: tuple[int, ...]) -> Bools:
    watched = np.zeros((len(tree.elements), states.shape[1]), bool)
    watched[list(targets)] = True
    pending = set(targets)
    while pending:
        index = max(pending)
        pending.remove(index)
        undecided = watched[index] & (states[index] == WORKING)
        for other, where in _influences(tree, states, index, undecided):
            if (where & ~watched[other]).any():
                watched[other] |= where
                pending.add(other)
    return watched


def _influences(
    tree: Tree, states: States, index: int, undecided: Bools
) -> Iterator[tuple[int, Bools]]:
    """The elements on which this one's future depends, and in which states."""
    element = tree.elements[index]
    if element.kind is Kind.SPARE:
        for position, source in enumerate(element.inputs, start=1):
            claimable = undecided & (states[tree.free[source]] == 1)
            yield source, claimable | (undecided & (states[tree.using[index]] == position))
            yield from ((rival, claimable) for rival in tree.users[source] if rival != index)
        return
    yield from ((source, undecided) for source in (*element.inputs, *tree.triggers.get(index, ())))
    for restriction in tree.restrictions:
        if index in restriction.events:
            yield from ((member, undecided) for member in restriction.members)
    if element.lifetime and element.lifetime.dormancy != 1:
        dormant = undecided & ~in_use(tree, states, index)
        for waker in _all_wakers(tree, index):
            yield from ((gate, dormant) for gate in tree.users[waker])


def _all_wakers(tree: Tree, element: int) -> list[int]:
    """Its wakers, those of their spare gates, and so on."""
    found = list(tree.wakers.get(element, ()))
    for waker in found:
        for gate in tree.users[waker]:
            found += [above for above in tree.wakers.get(gate, ()) if above not in found]
    return found
