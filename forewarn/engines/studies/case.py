"""What every study is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from forewarn.arrays import Floats
from forewarn.engines import exact
from forewarn.engines.choice import EngineSettings, solve, worst_error
from forewarn.engines.estimates import Estimates, Query
from forewarn.engines.exact.refinement import check_above_floor
from forewarn.errors import UnsupportedError
from forewarn.risk.circuit import Circuit, Node, Op
from forewarn.risk.model import RiskModel

_ROUNDING, _INTEGRATION_ERROR = 1e-12, 1e-4
_SAMPLED_PRECISION = 0.01  # where no effort was set: a study's differences magnify the errors


@dataclass(frozen=True)
class Case:
    """A static model, its circuit, and the node or outcome that the studies are about."""

    model: RiskModel
    circuit: Circuit
    subject: str
    target: int
    settings: EngineSettings
    known: Mapping[int, float]  # the probabilities of the subject and the outcomes
    sampling_errors: list[float] = field(default_factory=list)  # relative, of each sampled solve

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

    def events_under(self, targets: Sequence[int]) -> list[int]:
        under = self.circuit.ancestry(targets)
        return [i for name in self.model.events if (i := self.circuit.names[name]) in under]

    def solve(self, circuit: Circuit, targets: Sequence[int]) -> Floats:
        """Every call integrates on the same points, so that differences are free of most noise."""
        try:
            compiled = exact.compile_targets(circuit, targets, ())
            found: Floats = compiled.probabilities(np.empty((1, 0)))[0]
            check_above_floor(compiled.lowered.couplings, found.min(initial=1))
        except UnsupportedError:
            return self.estimate(circuit, targets).probability
        return found

    def estimate(self, circuit: Circuit, targets: Sequence[int]) -> Estimates:
        """By whichever engine can, with standard errors."""
        settings = self.settings
        if settings.trials is None and settings.precision is None:
            settings = replace(settings, precision=_SAMPLED_PRECISION)
        found = solve(circuit, Query(tuple(targets)), settings)
        if found.engine == "simulate":
            self.sampling_errors.append(worst_error(found))
        return found

    def saving(self, left: float, total: float) -> float:
        """The share of `total` that is not `left`, or 0 where that is only noise."""
        share = 1 - left / total
        return share if abs(share) > (_INTEGRATION_ERROR if self.coupled else _ROUNDING) else 0.0

    def with_node(self, index: int, node: Node) -> Circuit:
        nodes = self.circuit.nodes
        return replace(self.circuit, nodes=(*nodes[:index], node, *nodes[index + 1 :]))

    def forced(self, index: int, state: bool) -> Circuit:
        """The circuit with one node held true or false, whatever its causes do."""
        if index in self.coupled:
            return self.with_node(index, Node(Op.RANDOM, probabilities=(float(state),)))
        return self.with_node(index, Node(Op.AND if state else Op.OR))
