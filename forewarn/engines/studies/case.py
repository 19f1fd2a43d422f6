"""What every study is given."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from forewarn.engines.choice import EngineSettings, solve
from forewarn.engines.estimates import Estimates, Query
from forewarn.risk.circuit import Circuit, Node, Op
from forewarn.risk.model import RiskModel


@dataclass(frozen=True)
class Case:
    """A static model, its circuit, and the node or outcome that the studies are about."""

    model: RiskModel
    circuit: Circuit
    subject: str
    target: int
    settings: EngineSettings

    @cached_property
    def names(self) -> dict[int, str]:
        return {**self.circuit.captions, **{i: name for name, i in self.circuit.names.items()}}

    @cached_property
    def headlines(self) -> dict[str, int]:
        """The subject, and then the outcomes."""
        others = {n: i for n, i in self.circuit.outcomes.items() if n != self.subject}
        return {self.subject: self.target, **others}

    @cached_property
    def coupled(self) -> frozenset[int]:
        return frozenset(member for group in self.circuit.groups for member in group.members)

    def under(self, targets: Sequence[int]) -> set[int]:
        """The targets, and every node that feeds one."""
        found = set(targets)
        for index in range(max(found, default=-1), -1, -1):
            if index in found:
                found.update(self.circuit.nodes[index].inputs)
        return found

    def events_under(self, targets: Sequence[int]) -> list[int]:
        under = self.under(targets)
        return [i for name in self.model.events if (i := self.circuit.names[name]) in under]

    def solve(self, circuit: Circuit, targets: Sequence[int]) -> Estimates:
        return solve(circuit, Query(tuple(targets)), self.settings)

    def with_node(self, index: int, node: Node) -> Circuit:
        nodes = self.circuit.nodes
        return replace(self.circuit, nodes=(*nodes[:index], node, *nodes[index + 1 :]))

    def forced(self, index: int, state: bool) -> Circuit:
        """The circuit with one node held true or false, whatever its causes do."""
        if index in self.coupled:
            return self.with_node(index, Node(Op.RANDOM, probabilities=(float(state),)))
        return self.with_node(index, Node(Op.AND if state else Op.OR))
