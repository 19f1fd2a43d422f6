"""How much of the expected loss goes with each basic event.

A cause that also defeats a barrier can matter little to the top event, and most to the loss.
"""

from dataclasses import dataclass

import numpy as np

from forewarn.engines import exact
from forewarn.engines.studies.case import Case
from forewarn.risk.events import Signal


@dataclass(frozen=True)
class LossShare:
    event: str
    share: float  # of the expected loss, that would go if the event never occurred


def loss_shares(case: Case) -> tuple[LossShare, ...]:
    """By falling share, without the signals and the initiator."""
    initiator = case.model.initiator
    losses = {case.circuit.outcomes[n]: loss for n, loss in case.model.losses.items() if loss}
    events = [
        index
        for index in case.events_under(list(losses))
        if (name := case.names[index]) != initiator
        and not isinstance(case.model.events[name], Signal)
    ]
    total, left = 0.0, np.zeros(len(events))
    for outcome, loss in losses.items():
        found = exact.conditionals(case.circuit, outcome, events)
        total += loss * found.probability
        left += loss * found.if_false
    if total <= 0:
        return ()
    shares = (case.saving(each, total) for each in left.tolist())
    rows = map(LossShare, map(case.names.__getitem__, events), shares)
    return tuple(sorted(rows, key=lambda row: -round(row.share, 9)))
