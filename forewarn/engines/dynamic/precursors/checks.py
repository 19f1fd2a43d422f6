"""Refuses counts of outcomes whose likelihood the circuit of one time cannot give."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from forewarn.engines.dynamic.precursors import priors
from forewarn.engines.dynamic.precursors.learning import Lessons
from forewarn.engines.dynamic.precursors.likelihood import Likelihood
from forewarn.engines.dynamic.slices import historic
from forewarn.errors import UnsupportedError
from forewarn.risk.circuit import Circuit
from forewarn.risk.events import Gamma
from forewarn.risk.model import RiskModel
from forewarn.wording import named


def check_no_past(model: RiskModel) -> None:
    """The circuit holds the last slice, so it would lay all that happened on that one demand."""
    assert model.precursors is not None
    if not any(rule.name in model.precursors.columns for rule in model.outcomes):
        return
    past = historic(model)
    if uncertain := [
        n for n, event in model.events.items() if n in past and priors.prior_of(event)
    ]:
        raise UnsupportedError(
            f"counts of outcomes cannot update {named(uncertain)}, which earlier slices draw too. "
            "Count each event's own failures and demands, or fix its probability"
        )


def check_rates_apart(
    model: RiskModel, lessons: Lessons, circuit_of: Callable[[RiskModel], Circuit]
) -> None:
    """The likelihood holds an uncertain rate at its prior, which is right only if it cancels."""
    rates = {name: event for name, event in model.events.items() if isinstance(event, Gamma)}
    if not (rates and lessons.sampled):
        return
    slower = {name: replace(event, exposure=3 * event.exposure) for name, event in rates.items()}
    other = circuit_of(replace(model, events={**model.events, **slower}, precursors=None))
    if not np.allclose(_shape(model, lessons, lessons.circuit), _shape(model, lessons, other)):
        raise UnsupportedError(
            f"the counts of outcomes cannot tell {named(lessons.sampled)} from the uncertain rate "
            f"of {named(rates)}. Give that a fixed `rate`, or count outcomes that tell them apart"
        )


def _shape(model: RiskModel, lessons: Lessons, circuit: Circuit) -> list[float]:
    """The log-likelihood at a few probabilities of the sampled events, up to a constant."""
    assert model.precursors is not None
    titles = {index: title for title, index in lessons.circuit.names.items()}
    nodes = [circuit.names[titles[lessons.nodes[name]]] for name in lessons.sampled]
    likelihood = Likelihood(model.precursors, circuit, lessons.sampled, nodes)
    points = np.random.default_rng(0).uniform(0.2, 0.8, (4, len(nodes)))
    values = likelihood.log_terms(points) @ likelihood.counts.sum(axis=0)
    return list(values - values[0])
