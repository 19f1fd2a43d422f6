"""The subject's probability as each event's moves down and up by a fifth."""

from dataclasses import dataclass, replace

from forewarn.engines import exact
from forewarn.engines.studies.case import Case
from forewarn.engines.studies.importance import MAX_SAMPLED_EVENTS
from forewarn.errors import UnsupportedError
from forewarn.risk.circuit import Node, Op
from forewarn.risk.events import Beta, Lognormal
from forewarn.risk.probabilities import point_probability

CHANGE = 0.2


@dataclass(frozen=True)
class Swing:
    event: str
    lowered: float
    raised: float


def tornado(case: Case) -> tuple[Swing, ...]:
    """By falling width. No probability is raised beyond 1."""
    events = case.events_under([case.target])
    try:
        swings = _straight(case, [index for index in events if index not in case.coupled])
    except UnsupportedError:
        if case.settings.engine == "exact" or len(events) > MAX_SAMPLED_EVENTS:
            raise
        swings = {}
    swings |= _solved(case, [index for index in events if index not in swings])
    rows = [swings[index] for index in events]
    return tuple(sorted(rows, key=lambda row: -float(f"{abs(row.raised - row.lowered):.6e}")))


def _straight(case: Case, events: list[int]) -> dict[int, Swing]:
    """The subject is linear in the probability of an independent event."""
    if not events:
        return {}
    found = exact.conditionals(case.circuit, case.target, events)
    swings = {}
    for index, slope in zip(events, found.birnbaum.tolist(), strict=True):
        own = case.circuit.nodes[index].probabilities[0]
        steps = -CHANGE * own, min(CHANGE * own, 1 - own)
        lowered, raised = (max(0.0, case.known[case.target] + slope * step) for step in steps)
        swings[index] = Swing(case.names[index], lowered, raised)
    return swings


def _solved(case: Case, events: list[int]) -> dict[int, Swing]:
    if not events:
        return {}
    centre = case.solve(case.circuit, [case.target])[0]
    correction = case.known[case.target] / centre if centre else 1.0

    def moved(index: int, factor: float) -> float:
        circuit = case.with_node(index, _scaled(case.circuit.nodes[index], factor))
        return float(case.solve(circuit, [case.target])[0] * correction)

    return {i: Swing(case.names[i], moved(i, 1 - CHANGE), moved(i, 1 + CHANGE)) for i in events}


def _scaled(node: Node, factor: float) -> Node:
    """An uncertain probability stays as uncertain as it was."""
    mean = node.probabilities[0] * factor
    match node.uncertain:
        case Beta(a, b) if mean < 1:
            return replace(
                node, probabilities=(mean,), uncertain=Beta(a * factor, a + b - a * factor)
            )
        case Lognormal(median, error_factor):
            moved = Lognormal(median * factor, error_factor)
            return replace(node, probabilities=(point_probability(moved, None),), uncertain=moved)
    return Node(Op.RANDOM, probabilities=(min(mean, 1.0),))
