"""Walks over named nodes."""

from collections.abc import Container, Iterable, Mapping
from graphlib import TopologicalSorter
from typing import TypeAlias

from forewarn.risk.model import RiskModel

Links: TypeAlias = Mapping[str, Iterable[str]]


def inputs_of(model: RiskModel) -> dict[str, list[str]]:
    """Every node's inputs, events first."""
    links: dict[str, list[str]] = {name: [] for name in model.events}
    return links | {name: list(gate.inputs) for name, gate in model.gates.items()}


def reachable(links: Links, starts: Iterable[str]) -> set[str]:
    found = set(starts)
    pending = list(found)
    while pending:
        new = set(links[pending.pop()]) - found
        found |= new
        pending.extend(new)
    return found


def connected(links: Links, among: Container[str]) -> list[set[str]]:
    """The nodes `among`, grouped by the links between them in either direction."""
    neighbours: dict[str, set[str]] = {name: set() for name in links if name in among}
    for name in neighbours:
        for other in links[name]:
            if other in among:
                neighbours[name].add(other)
                neighbours[other].add(name)
    groups: list[set[str]] = []
    placed: set[str] = set()
    for name in neighbours:
        if name not in placed:
            groups.append(reachable(neighbours, [name]))
            placed |= groups[-1]
    return groups


def inputs_first(model: RiskModel, among: Container[str]) -> list[str]:
    """The nodes by their height among each other, and then as the model lists them."""
    links: dict[str, list[str]] = {name: [] for name in model.events if name in among}
    for name, gate in model.gates.items():
        if name in among:
            links[name] = [source for source in gate.inputs if source in among]
    height: dict[str, int] = {}
    for name in TopologicalSorter(links).static_order():
        height[name] = 1 + max((height[source] for source in links[name]), default=0)
    return sorted(links, key=height.__getitem__)
