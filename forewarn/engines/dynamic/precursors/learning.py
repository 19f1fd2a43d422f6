"""Update a model by its precursors, one period after another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from forewarn.arrays import Floats
from forewarn.engines.dynamic.joints import MOST_NAMES, Joint, with_joint
from forewarn.engines.dynamic.precursors import priors
from forewarn.engines.dynamic.precursors.likelihood import Likelihood
from forewarn.engines.dynamic.precursors.particles import posteriors
from forewarn.engines.dynamic.trees.triggers import own_name
from forewarn.errors import InputError, UnsupportedError
from forewarn.risk.circuit import Circuit
from forewarn.risk.events import Beta, Gamma, Lognormal
from forewarn.risk.model import RiskModel
from forewarn.risk.precursors import EXPOSURE, Precursors
from forewarn.wording import named

_RUNS = 8  # independent clouds of particles, whose spread is the standard error


@dataclass(frozen=True, eq=False)
class Lessons:
    """Each learned event before any counts, and then after each period."""

    periods: tuple[str, ...]
    rates: Mapping[str, tuple[Gamma, ...]]
    probabilities: Mapping[str, tuple[Beta, ...]]
    sampled: tuple[str, ...]  # the events that the counts tie together, or with no closed form
    draws: Floats  # of those: (periods + 1, runs, particles, events)
    circuit: Circuit  # of the model before it learned
    nodes: Mapping[str, int]  # its uncertain basic events
    notes: tuple[str, ...]

    @cached_property
    def joint(self) -> Joint | None:
        """The sampled events on the next demand. Their means alone would lose how they are tied."""
        if not self.sampled:
            return None
        runs = np.array([_mean_pattern(run) for run in self.draws[-1]])
        return Joint(self.sampled, runs.mean(axis=0), runs=runs)


def learn(model: RiskModel, static: RiskModel, circuit: Circuit, seed: int) -> Lessons:
    """`static` and its `circuit` are the model at its mission time."""
    table = model.precursors
    assert table is not None
    nodes = {
        name: circuit.names[own]
        for name, event in model.events.items()
        for own in (name, own_name(name))
        if static.events.get(own) == event and (priors.prior_of(event) or isinstance(event, Gamma))
    }
    beliefs = {n: prior for n in nodes if (prior := priors.prior_of(model.events[n]))}
    likelihood = Likelihood(table, circuit, list(beliefs), [nodes[name] for name in beliefs])
    probabilities, sampled = {}, []
    for index, (name, prior) in enumerate(beliefs.items()):
        counts = likelihood.conjugate_counts(index)
        if counts is None or (counts.any() and isinstance(prior, Lognormal)):
            sampled.append(name)
        elif counts.any() and isinstance(prior, Beta):
            totals = _running_totals(counts).tolist()
            probabilities[name] = tuple(Beta(prior.a + a, prior.b + b) for a, b in totals)
    rates = _rates(model, table, likelihood, nodes)
    if not (rates or probabilities or sampled):
        raise InputError(
            "the precursors update nothing. Give the barriers that they bear on `beta`, "
            "`lognormal` or `experts` priors, or give a rate a `gamma` prior and an `exposure`"
        )
    draws = _sample(likelihood, beliefs, sampled, seed)
    notes = _notes(model, table, likelihood, {*rates, *probabilities, *sampled}, sampled)
    return Lessons(
        table.periods, rates, probabilities, tuple(sampled), draws, circuit, nodes, notes
    )


def updated(model: RiskModel, lessons: Lessons) -> RiskModel:
    """The model after the last period."""
    events = {**model.events, **{name: history[-1] for name, history in lessons.rates.items()}}
    for name, history in lessons.probabilities.items():
        events[name] = priors.as_event(history[-1], events[name])
    model = replace(model, events=events, precursors=None)
    if (joint := lessons.joint) is None:
        return model
    bound = {name for group in (*model.dependence, *model.dynamics) for name in group.nodes}
    if clashing := [name for name in joint.names if name in bound]:
        raise UnsupportedError(
            f"the precursors give {named(clashing)} a posterior with no closed form, "
            "which cannot be part of `dependence` or `dynamics`"
        )
    return with_joint(model, joint)


def _running_totals(counts: Floats) -> Floats:
    return np.vstack([np.zeros(counts.shape[1]), counts.cumsum(axis=0)])


def _rates(
    model: RiskModel, table: Precursors, likelihood: Likelihood, nodes: Mapping[str, int]
) -> dict[str, tuple[Gamma, ...]]:
    """A rate learns from its own column, or from all the outcomes if it starts each of them."""
    rates = {}
    for name, event in model.events.items():
        if not isinstance(event, Gamma) or EXPOSURE not in table.columns:
            continue
        if name in table.columns:
            columns = [name]
        elif name in nodes and likelihood.starts_every_record(nodes[name]):
            columns = likelihood.outcomes
        else:
            continue
        counts = np.sum([table.columns[column] for column in columns], axis=0)
        totals = _running_totals(np.column_stack([counts, table.columns[EXPOSURE]]))
        rates[name] = tuple(
            replace(event, events=event.events + seen, exposure=event.exposure + time)
            for seen, time in totals.tolist()
        )
    return rates


def _sample(
    likelihood: Likelihood, beliefs: Mapping[str, Beta | Lognormal], names: Sequence[str], seed: int
) -> Floats:
    if not names:
        return np.empty((len(likelihood.counts) + 1, _RUNS, 0, 0))
    if len(names) > MOST_NAMES:
        raise UnsupportedError(
            f"the precursors tie {len(names)} uncertain events together ({named(names)}); "
            f"the limit is {MOST_NAMES}. Fix the probabilities of those that matter least"
        )
    columns = [list(beliefs).index(name) for name in names]

    def log_terms(probabilities: Floats) -> Floats:
        # The other events only add a constant, so any value does for them.
        points = np.full((len(probabilities), len(beliefs)), 0.5)
        points[:, columns] = probabilities
        return likelihood.log_terms(points)

    chosen = [beliefs[name] for name in names]
    runs = [
        list(posteriors(chosen, log_terms, likelihood.counts, generator))
        for generator in np.random.default_rng(seed).spawn(_RUNS)
    ]
    return np.stack(runs, axis=1)


def _mean_pattern(draws: Floats) -> Floats:
    """The mean over the draws of the independent events' joint distribution."""

    def extend(patterns: Floats, chance: Floats) -> Floats:
        both = np.column_stack([1 - chance, chance])
        return (patterns[:, :, None] * both[:, None, :]).reshape(len(draws), -1)

    start: Floats = np.ones((len(draws), 1))
    first, second = (reduce(extend, half, start) for half in np.array_split(draws.T, 2))
    return (first.T @ second / len(draws)).reshape((2,) * draws.shape[1])


def _notes(
    model: RiskModel,
    table: Precursors,
    likelihood: Likelihood,
    learned: set[str],
    sampled: Sequence[str],
) -> tuple[str, ...]:
    notes = []
    unlisted = dict.fromkeys(rule.name for rule in model.outcomes if rule.name not in table.columns)
    if likelihood.outcomes and unlisted:
        notes.append(
            f"The precursors have no column for {named(unlisted)}, which is taken as not "
            "recorded. Where one never happened, give it a column of zeros."
        )
    if unchanged := [name for name in model.events if name not in learned]:
        notes.append(f"The precursors do not update {named(unchanged)}.")
    if sampled:
        notes.append(f"The posterior of {named(sampled)} has no closed form, and was sampled.")
    return tuple(notes)
