"""What each barrier's failures cost: the harm that would be left if it never failed."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from forewarn.engines.studies.case import Case
from forewarn.risk.events import Signal
from forewarn.risk.model import RiskModel


@dataclass(frozen=True)
class Barrier:
    """Harm is the expected loss or, where no outcome has a loss, the rarest one's probability."""

    barrier: str
    harm_without: float
    share: float  # of the harm, that its failures account for


def barrier_names(model: RiskModel) -> list[str]:
    """The nodes that the outcomes branch on, other than what starts the accident."""
    if model.overlapping:
        return []
    names = dict.fromkeys(name for rule in model.outcomes for name in rule.when)
    return [n for n in names if n != model.top and not isinstance(model.events.get(n), Signal)]


def barriers(case: Case, harms: Mapping[str, float]) -> tuple[Barrier, ...]:
    """By falling share. `harms` weighs the outcomes."""
    targets = [case.circuit.outcomes[name] for name in harms]
    weights = np.array(list(harms.values()))
    names = barrier_names(case.model)
    if not names or (total := case.solve(case.circuit, targets).probability @ weights) <= 0:
        return ()
    rows = []
    for name in names:
        perfect = case.forced(case.circuit.names[name], False)
        left = float(case.solve(perfect, targets).probability @ weights)
        rows.append(Barrier(name, left, float(1 - left / total)))
    return tuple(sorted(rows, key=lambda row: -round(row.share, 9)))
