"""Which copula groups matter to a question, and how each is to be integrated."""

from collections.abc import Iterator, Sequence, Set
from dataclasses import replace

import numpy as np

from forewarn.engines.exact.dependence.common_factor import has_common_factor
from forewarn.engines.exact.dependence.coupling import MAX_PATTERN_BITS, MAX_VALUES, Coupling
from forewarn.engines.exact.dependence.members import Member
from forewarn.errors import UnsupportedError
from forewarn.risk.circuit import Circuit, Group, Node
from forewarn.risk.copulas import Clayton, Gaussian, Gumbel, Matrix

_FEW_BITS = 6
_NO_TAU = 1e-12


def plan_couplings(circuit: Circuit, needed: Set[int], patterns_only: bool) -> list[Coupling]:
    couplings = [
        Coupling(
            part.members, tuple(_member(circuit.nodes[at]) for at in part.members), part.copula
        )
        for group in circuit.groups
        for part in _dependent_parts(group, [_matters(circuit, at, needed) for at in group.members])
    ]
    # Every group that is left to its factor multiplies the number of evaluations.
    crowded = sum(coupling.bits > _FEW_BITS for coupling in couplings) > 1
    most_bits = MAX_PATTERN_BITS if crowded or patterns_only else _FEW_BITS
    return [_encoded(circuit, coupling, most_bits, patterns_only) for coupling in couplings]


def thresholds(node: Node) -> list[float]:
    """The values at which a random node's uniform may change the node."""
    if not node.inputs:
        return list(node.probabilities)
    return sorted(set(node.probabilities) - {0.0, 1.0})


def _matters(circuit: Circuit, index: int, needed: Set[int]) -> bool:
    return index in needed and bool(thresholds(circuit.nodes[index]))


def _member(node: Node) -> Member:
    return Member(np.array([[0.0, *thresholds(node), 1.0]]), node.uncertain)


def _dependent_parts(group: Group, matters: Sequence[bool]) -> Iterator[Group]:
    """The group's margin on the members that matter, split where it is independent."""
    copula = group.copula
    parts = [[at for at, kept in enumerate(matters) if kept]]
    if isinstance(copula, Gaussian):
        parts = _connected(parts[0], copula.correlation)
    for part in parts:
        if len(part) < 2:
            continue
        members = tuple(group.members[at] for at in part)
        if not isinstance(copula, Clayton | Gumbel):
            matrix = tuple(tuple(copula.correlation[i][j] for j in part) for i in part)
            yield Group(members, replace(copula, correlation=matrix))
        elif copula.tau > _NO_TAU:
            yield Group(members, copula)


def _connected(positions: list[int], correlation: Matrix) -> list[list[int]]:
    parts: list[list[int]] = []
    for at in positions:
        linked = [part for part in parts if any(correlation[at][other] for other in part)]
        parts = [part for part in parts if part not in linked]
        parts.append(sorted([at, *(other for part in linked for other in part)]))
    return parts


def _encoded(circuit: Circuit, coupling: Coupling, most_bits: int, patterns_only: bool) -> Coupling:
    options = []
    if not patterns_only and has_common_factor(coupling.copula):
        options.append(replace(coupling, by_patterns=False))
    if coupling.bits <= MAX_PATTERN_BITS:
        options.insert(0 if coupling.bits <= most_bits else 1, coupling)
    for option in options:
        if option.work(0) <= MAX_VALUES:
            return option
    names = {index: name for name, index in circuit.names.items()}
    which = names.get(coupling.nodes[0], "an unnamed node")
    cause = (
        "its dependence is too sharp for a grid over the common factor"
        if options
        else f"it has more than {2**MAX_PATTERN_BITS:,} patterns"
        + ("" if patterns_only else " and no common factor")
    )
    raise UnsupportedError(
        f"The copula over {which!r} and {len(coupling.nodes) - 1} more nodes cannot be "
        f"integrated exactly: {cause}."
    )
