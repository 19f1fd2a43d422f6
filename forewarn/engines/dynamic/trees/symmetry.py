"""Merge states that differ only in which of several identical parts is in which condition."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from forewarn.arrays import Ints
from forewarn.engines.dynamic.trees.states import States
from forewarn.engines.dynamic.trees.tree import Kind, Tree


def find_symmetries(tree: Tree, targets: tuple[int, ...]) -> list[Ints]:
    """For each set of interchangeable inputs to a vote, inner sets first, their rows of a state."""
    references = Counter(source for element in tree.elements for source in element.inputs)
    references.update(targets)
    references.update(element for pair in tree.forced for element in pair)
    for restriction in tree.restrictions:
        references.update((*restriction.members, *restriction.events))
    symmetries = []
    for gate in tree.of_kind(Kind.VOTE):
        alike = defaultdict(list)
        for source in tree.elements[gate].inputs:
            if references[source] == 1:
                part = _private_part(tree, source, references)
                if not _contends(tree, part):
                    alike[_shape(tree, part)].append(_rows(tree, part))
        symmetries += [np.array(parts) for parts in alike.values() if len(parts) > 1]
    return symmetries


def sort_parts(states: States, symmetries: list[Ints]) -> None:
    for rows in symmetries:
        parts = states[rows]
        order = np.lexsort(parts.transpose(1, 0, 2), axis=0)
        states[rows] = np.take_along_axis(parts, order[:, None, :], axis=0)


def _private_part(tree: Tree, root: int, references: Counter[int]) -> list[int]:
    """The root, and the elements below it to which nothing else refers."""
    part, inside = [root], Counter[int]()
    for member in part:
        for source in tree.elements[member].inputs:
            inside[source] += 1
            if inside[source] == references[source]:
                part.append(source)
    return part


def _contends(tree: Tree, part: list[int]) -> bool:
    """Whether one shared failure could send two parts after a spare at once: order decides that."""
    if tree.using.keys().isdisjoint(part):
        return False
    for member in part:
        element = tree.elements[member]
        for position, source in enumerate(element.inputs):
            pooled = element.kind is Kind.SPARE and position > 0
            if source not in part and not (pooled and tree.elements[source].kind is Kind.EVENT):
                return True
    return False


def _shape(tree: Tree, part: list[int]) -> Hashable:
    """Equal for parts that are built alike on the same shared elements."""
    local = {member: -1 - position for position, member in enumerate(part)}

    def renumbered(elements: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(local.get(element, element) for element in elements)

    return tuple(
        (
            replace(tree.elements[member], inputs=renumbered(tree.elements[member].inputs)),
            renumbered(tree.wakers.get(member, ())),
        )
        for member in part
    )


def _rows(tree: Tree, part: list[int]) -> list[int]:
    extra = (tree.using, tree.free, tree.woken)
    return part + [rows[member] for rows in extra for member in part if member in rows]
