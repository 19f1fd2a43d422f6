"""What each barrier's failures cost: the harm that would be left if it never failed."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from forewarn.engines.studies.case import Case
from forewarn.risk.events import Signal
from forewarn.risk.gates import AtLeast
from forewarn.risk.model import RiskModel


@dataclass(frozen=True)
class Barrier:
    """Harm is the expected loss or, where no outcome has a loss, the worst one's probability."""

    barrier: str
    probability: float
    harm_without: float
    share: float  # of the harm, that its failures account for
    saving: float  # the harm that would go


def barrier_names(model: RiskModel) -> list[str]:
    """The nodes that the outcomes branch on or count, other than what starts the accident."""
    if model.overlapping:
        return []
    names: dict[str, None] = {}
    initiator = model.initiator
    for name in (name for rule in model.outcomes for name in rule.when if name != initiator):
        gate = model.gates.get(name)
        is_tally = isinstance(gate, AtLeast) and any(
            isinstance(other, AtLeast) and other.inputs == gate.inputs and other != gate
            for other in model.gates.values()
        )
        names |= dict.fromkeys(gate.inputs if gate and is_tally else [name])
    return [name for name in names if not isinstance(model.events.get(name), Signal)]


def barriers(case: Case, harms: Mapping[str, float]) -> tuple[Barrier, ...]:
    """By falling share and then, among equals, the weakest first. `harms` weighs the outcomes."""
    targets = [case.circuit.outcomes[name] for name in harms]
    weights = np.array(list(harms.values()))
    names = barrier_names(case.model)
    nodes = [case.circuit.names[name] for name in names]
    if not names:
        return ()
    chances, outcomes = np.split(case.solve(case.circuit, [*nodes, *targets]), [len(nodes)])
    if (total := float(outcomes @ weights)) <= 0:
        return ()
    rows = []
    for name, node, chance in zip(names, nodes, chances.tolist(), strict=True):
        left = float(case.solve(case.forced(node, False), targets) @ weights)
        share = case.saving(left, total)
        rows.append(Barrier(name, chance, left, share, share * total))
    return tuple(sorted(rows, key=lambda row: (-round(row.share, 9), -row.probability)))
