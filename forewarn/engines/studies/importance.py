"""How much each basic event matters to the subject."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from forewarn.engines import exact
from forewarn.engines.studies.case import Case
from forewarn.errors import UnsupportedError
from forewarn.risk.circuit import Circuit

MAX_SAMPLED_EVENTS = 100
_CLEAR = 3  # standard errors


@dataclass(frozen=True)
class Importance:
    """With P the subject's probability, and P1 and P0 that with the event held true or false."""

    event: str
    probability: float
    birnbaum: float  # P1 − P0
    fussell_vesely: float  # (P − P0) / P
    achievement_worth: float  # P1 / P
    reduction_worth: float  # P / P0, which is infinite for an event in every cut set


def importance(case: Case) -> tuple[Importance, ...]:
    """By falling Fussell-Vesely importance and then, among equals, the likeliest first."""
    events = case.events_under([case.target])
    try:
        found = exact.conditionals(case.circuit, case.target, events)
    except UnsupportedError:
        if case.settings.engine == "exact" or len(events) > MAX_SAMPLED_EVENTS:
            raise
        found = _one_by_one(case, events)
    rows = []
    for index, if_true, if_false, birnbaum in zip(
        events,
        found.if_true.tolist(),
        found.if_false.tolist(),
        found.birnbaum.tolist(),
        strict=True,
    ):
        own, total = case.circuit.nodes[index].probabilities[0], float(found.probability)
        # The product avoids cancellation, but holds only for an independent event.
        saved = total - if_false if index in case.coupled else own * birnbaum
        worths = _ratio(saved, total), _ratio(if_true, total), _ratio(total, if_false)
        rows.append(Importance(case.names[index], own, birnbaum, *worths))
    return tuple(sorted(rows, key=lambda row: (-_rank(row), -row.probability)))


def _one_by_one(case: Case, events: list[int]) -> "exact.Conditionals":
    """A difference that may be only noise counts as none, lest a cause seem to protect."""

    def estimate(circuit: Circuit) -> _Figure:
        found = case.estimate(circuit, [case.target])
        return _Figure(float(found.probability[0]), float(found.stderr[0]))

    total = estimate(case.circuit)
    columns = np.empty((3, len(events)))
    for at, event in enumerate(events):
        high, low = (estimate(case.forced(event, state)) for state in (True, False))
        columns[:, at] = high.or_else(total), low.or_else(total), high.or_else(low) - low.value
    return exact.Conditionals(total.value, *columns)


class _Figure(NamedTuple):
    value: float
    stderr: float

    def or_else(self, other: "_Figure") -> float:
        """The other's value, unless the two clearly differ."""
        noise = _CLEAR * math.hypot(self.stderr, other.stderr)
        return self.value if abs(self.value - other.value) > noise else other.value


def _ratio(above: float, below: float) -> float:
    if below:
        return above / below
    return math.inf if above > 0 else math.nan


def _rank(row: Importance) -> float:
    """Rounded, so that noise does not break a tie."""
    value = row.birnbaum if math.isnan(row.fussell_vesely) else row.fussell_vesely
    return float(f"{value:.9e}")
