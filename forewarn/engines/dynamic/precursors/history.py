"""The posterior after each period, as means and intervals."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from forewarn.arrays import Floats
from forewarn.engines import exact
from forewarn.engines.dynamic.precursors import priors
from forewarn.engines.dynamic.precursors.learning import Lessons
from forewarn.engines.dynamic.slices import historic
from forewarn.risk.events import Gamma
from forewarn.risk.model import RiskModel
from forewarn.risk.probabilities import point_probability

_TAILS = (0.05, 0.95)
_DRAWS = 8_000


@dataclass(frozen=True)
class Band:
    """One entry before any counts, and one after each period. The interval holds 90%."""

    mean: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]


@dataclass(frozen=True)
class History:
    periods: tuple[str, ...]  # the first is "prior"
    rates: Mapping[str, Band]
    probability: Mapping[str, Band]  # of the learned events, and of the top
    outcomes: Mapping[str, Band]


def history(model: RiskModel, lessons: Lessons, seed: int) -> History:
    from scipy.special import betaincinv, gammaincinv

    rates = {
        name: _band(
            [[g.events, *gammaincinv(g.events, _TAILS)] / np.array(g.exposure) for g in row]
        )
        for name, row in lessons.rates.items()
    }
    probability = {
        name: _band(
            [[each.a / (each.a + each.b), *betaincinv(each.a, each.b, _TAILS)] for each in row]
        )
        for name, row in lessons.probabilities.items()
    }
    for column, name in enumerate(lessons.sampled):
        draws = lessons.draws[..., column].reshape(len(lessons.draws), -1)
        probability[name] = _band([[row.mean(), *np.quantile(row, _TAILS)] for row in draws])
    circuit, outcomes = lessons.circuit, {}
    # The circuit cannot follow a rate inside a dynamic module, or an event in earlier slices.
    past = historic(model)
    if lessons.rates.keys() <= lessons.nodes.keys() and past.isdisjoint([*rates, *probability]):
        top = {name: circuit.names[name] for name in model.gates if name == model.top}
        bands = _through_circuit(model, lessons, (*top.values(), *circuit.outcomes.values()), seed)
        probability |= dict(zip(top, bands, strict=False))
        outcomes = dict(zip(circuit.outcomes, bands[len(top) :], strict=True))
    return History(("prior", *lessons.periods), rates, probability, outcomes)


def _band(rows: ArrayLike) -> Band:
    """From each period's mean, low and high."""
    return Band(*map(tuple, np.transpose(rows).tolist()))


def _through_circuit(
    model: RiskModel, lessons: Lessons, targets: tuple[int, ...], seed: int
) -> list[Band]:
    compiled = exact.compile_targets(lessons.circuit, targets, list(lessons.nodes.values()))
    rows = []
    for period in range(len(lessons.draws)):
        generator = np.random.default_rng(
            seed
        )  # The same for each, so that no noise shows as news.
        pairs = [_draws(model, lessons, name, period, generator) for name in lessons.nodes]
        draws, centres = (np.column_stack(each) for each in zip(*pairs, strict=True))
        # An independent event enters the mean only through its own, which needs no sampling.
        mean = compiled.probabilities(centres).mean(axis=0)
        rows.append([mean, *np.quantile(compiled.probabilities(draws), _TAILS, axis=0)])
    return [_band(band) for band in np.moveaxis(np.array(rows), 2, 0)]


def _draws(
    model: RiskModel, lessons: Lessons, name: str, period: int, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draws of an event's probability, and what stands for them in a mean."""
    if name in lessons.sampled:
        draws = np.resize(lessons.draws[period, ..., lessons.sampled.index(name)], _DRAWS)
        return draws, draws
    learned = lessons.rates.get(name) or lessons.probabilities.get(name)
    event = learned[period] if learned else model.events[name]
    if isinstance(event, Gamma):
        time = (model.mission_time or 0.0) if event.time is None else event.time
        rates = generator.gamma(event.events, 1 / event.exposure, _DRAWS)
        draws = -np.expm1(-rates * time)
    else:
        prior = priors.prior_of(event)
        assert prior is not None
        draws = priors.probabilities(prior, priors.draw(prior, _DRAWS, generator))
    return draws, np.full(_DRAWS, point_probability(event, model.mission_time))
