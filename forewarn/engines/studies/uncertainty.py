"""How far the results could be off, given how well the events' probabilities are known."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats
from forewarn.engines import exact
from forewarn.engines.studies.case import Case
from forewarn.errors import InputError, UnsupportedError
from forewarn.risk.events import Beta, Computed, Lognormal
from forewarn.risk.expressions import evaluate, is_deviate
from forewarn.risk.probabilities import log_deviation

DRAWS = 2**14
FEWER_DRAWS = 2**10  # where each needs its own integration, or there are very many events
_MANY_SOURCES = 2_000
_ROUNDING = 1e-14
EXPECTED_LOSS = "expected loss"
_Source = str | int  # an event's name, or the number of a deviate that events may share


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
    levels = _levels(case, events)
    vectors = np.column_stack([_draws(case, index, levels) for index in events])
    losses = case.model.losses
    targets = [*case.headlines.values(), *(case.circuit.outcomes[name] for name in losses)]
    results = exact.compile_targets(case.circuit, targets, events).probabilities(vectors)
    spreads = [
        _spread(name, column) for name, column in zip(case.headlines, results.T, strict=False)
    ]
    if losses:
        spreads.append(_spread(EXPECTED_LOSS, results[:, -len(losses) :] @ list(losses.values())))
    return tuple(spreads)


def _levels(case: Case, events: list[int]) -> dict[_Source, Floats]:
    """Uniform draws for each source of uncertainty, from a scrambled Sobol sequence."""
    from scipy.stats import qmc

    sources: dict[_Source, None] = {}
    for name in map(case.names.__getitem__, events):
        if isinstance(event := case.model.events[name], Computed):
            sources |= {int(step.value): None for step in event.steps if is_deviate(step)}
        else:
            sources[name] = None
    if len(sources) > qmc.Sobol.MAXDIM:
        raise UnsupportedError(f"it is limited to {qmc.Sobol.MAXDIM:,} uncertain quantities.")
    is_costly = case.coupled.intersection(events) or len(sources) > _MANY_SOURCES
    points = qmc.Sobol(len(sources), rng=case.settings.seed).random(
        FEWER_DRAWS if is_costly else DRAWS
    )
    return dict(zip(sources, points.clip(1e-12).T, strict=True))


def _draws(case: Case, index: int, levels: dict[_Source, Floats]) -> Floats:
    from scipy import special

    name = case.names[index]
    event = case.circuit.nodes[index].uncertain or case.model.events[name]
    if isinstance(event, Beta):
        draws = special.betaincinv(event.a, event.b, levels[name])
    elif isinstance(event, Lognormal):
        draws = event.median * np.exp(log_deviation(event) * special.ndtri(levels[name]))
    else:
        assert isinstance(event, Computed)
        draws = evaluate(event, case.model.mission_time or 0, levels.__getitem__)
    if np.isnan(draws).any():
        raise InputError(f"some draws of its parameters leave {name!r} without a probability.")
    return np.clip(draws, 0, 1)


def _spread(name: str, values: Floats) -> Spread:
    percentiles = np.percentile(values, [5, 25, 50, 75, 95]).tolist()
    mean, deviation = float(values.mean()), float(values.std(ddof=1))
    return Spread(name, mean, deviation if deviation > _ROUNDING * abs(mean) else 0.0, *percentiles)
