"""The one indexed graph that every engine reads."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum

from forewarn.risk.copulas import Copula
from forewarn.risk.events import Beta, Lognormal


class Op(IntEnum):
    RANDOM = 0
    AND = 1  # of no inputs: always true
    OR = 2  # of no inputs: never true
    XOR = 3
    NOT = 4
    AT_LEAST = 5


@dataclass(frozen=True, slots=True)
class Node:
    """A gate over earlier nodes, or a random node.

    A random node owns one uniform variable, and is true when that is at or below its entry of
    `probabilities` for the pattern of its inputs (false before true, the last changing fastest).
    A basic event has no inputs and so one entry. Where that is `uncertain`, it is drawn afresh
    in each trial and the entry is its mean, which is all that matters outside a copula group.
    """

    op: Op
    inputs: tuple[int, ...] = ()
    count: int = 0  # for AT_LEAST
    probabilities: tuple[float, ...] = ()
    uncertain: Beta | Lognormal | None = None  # with any observations already folded in


@dataclass(frozen=True)
class Group:
    """Random nodes whose uniforms a copula couples. All other uniforms are independent."""

    members: tuple[int, ...]
    copula: Copula


@dataclass(frozen=True)
class Circuit:
    """Nodes in topological order. Those without a name are the compiler's own."""

    nodes: tuple[Node, ...]
    names: Mapping[str, int]  # the model's events and gates
    # Exclusive where they come from rules; imported event-tree sequences may overlap.
    outcomes: Mapping[str, int] = field(default_factory=dict)
    groups: tuple[Group, ...] = ()
    captions: Mapping[int, str] = field(default_factory=dict)  # of the compiler's random nodes

    def ancestry(self, roots: Iterable[int]) -> set[int]:
        """These nodes, and all that feed them however indirectly."""
        found = set(roots)
        for index in range(max(found, default=-1), -1, -1):
            if index in found:
                found.update(self.nodes[index].inputs)
        return found

    def with_probabilities(self, probabilities: Mapping[int, float]) -> "Circuit":
        """The same circuit with these basic events fixed at other probabilities."""
        nodes = list(self.nodes)
        for index, probability in probabilities.items():
            nodes[index] = Node(Op.RANDOM, probabilities=(probability,))
        return replace(self, nodes=tuple(nodes))
