"""How far the results could be off, given how well the events' probabilities are known."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats
from forewarn.engines import exact
from forewarn.engines.studies.case import Case
from forewarn.errors import InputError
from forewarn.risk.events import Beta, Computed, Lognormal
from forewarn.risk.expressions import evaluate, is_deviate
from forewarn.risk.probabilities import log_deviation

DRAWS = 20_000
DRAWS_WITH_COPULAS = 1_000  # each needs its own integration
EXPECTED_LOSS = "expected loss"


@dataclass(frozen=True)
class Spread:
    name: str
    mean: float
    deviation: float
    p05: float
    p25: float
    median: float
    p75: float
    p95: float


def uncertain_events(case: Case) -> list[int]:
    def is_uncertain(index: int) -> bool:
        event = case.model.events[case.names[index]]
        has_deviate = isinstance(event, Computed) and any(map(is_deviate, event.steps))
        return has_deviate or case.circuit.nodes[index].uncertain is not None

    return list(filter(is_uncertain, case.events_under(list(case.headlines.values()))))


def uncertainty(case: Case) -> tuple[Spread, ...]:
    """Draws the uncertain probabilities many times, and solves the model exactly for each draw."""
    events = uncertain_events(case)
    count = DRAWS_WITH_COPULAS if case.coupled & set(events) else DRAWS
    vectors = np.column_stack([_draws(case, index, count) for index in events])
    losses = case.model.losses
    targets = [*case.headlines.values(), *(case.circuit.outcomes[name] for name in losses)]
    results = exact.compile_targets(case.circuit, targets, events).probabilities(vectors)
    spreads = [
        _spread(name, column) for name, column in zip(case.headlines, results.T, strict=False)
    ]
    if losses:
        spreads.append(_spread(EXPECTED_LOSS, results[:, -len(losses) :] @ list(losses.values())))
    return tuple(spreads)


def _draws(case: Case, index: int, count: int) -> Floats:
    from scipy import special

    def uniforms(*source: int) -> Floats:
        """A column of a Latin hypercube."""
        rng = np.random.default_rng([case.settings.seed, *source])
        return (rng.permutation(count) + rng.random(count)) / count

    name = case.names[index]
    event = case.circuit.nodes[index].uncertain or case.model.events[name]
    if isinstance(event, Beta):
        draws = special.betaincinv(event.a, event.b, uniforms(1, index))
    elif isinstance(event, Lognormal):
        draws = event.median * np.exp(log_deviation(event) * special.ndtri(uniforms(1, index)))
    else:
        assert isinstance(event, Computed)
        draws = evaluate(event, case.model.mission_time or 0, lambda shared: uniforms(2, shared))
    if np.isnan(draws).any():
        raise InputError(f"some draws of its parameters leave {name!r} without a probability.")
    return np.clip(draws, 0, 1)


def _spread(name: str, values: Floats) -> Spread:
    percentiles = np.percentile(values, [5, 25, 50, 75, 95]).tolist()
    return Spread(name, float(values.mean()), float(values.std(ddof=1)), *percentiles)
