"""Dynamic Bayesian networks: exact filtering and prediction, slice by slice."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from math import isclose

import numpy as np

from forewarn.engines.dynamic.factors import Factor, conditional, gate_factor, marginal
from forewarn.engines.dynamic.graphs import connected, inputs_of, reachable
from forewarn.engines.dynamic.joints import MOST_NAMES, Joint, with_joint
from forewarn.errors import ForewarnError, InputError, UnsupportedError
from forewarn.risk.events import Event, Fixed, Previous, Rate, Signal
from forewarn.risk.gates import NoisyAnd, NoisyOr, Or, Table
from forewarn.risk.lifetimes import Lifetime, transition
from forewarn.risk.model import RiskModel
from forewarn.risk.probabilities import point_probability
from forewarn.wording import named

MOST_SLICES = 100_000


def filtered_slices(model: RiskModel, times: Sequence[float]) -> list[RiskModel]:
    """For each time, a static model of its slice, given all the evidence up to and at that time."""
    try:
        numbers = [slice_number(model, time) for time in times]
        first = _first_slice(model)
        slices = {number: model if number else first for number in numbers}
        for part in connected(_links(model), historic(model)):
            _check(model, part)
            for number, joint in _filter(model, first, part, set(numbers)):
                slices[number] = with_joint(slices[number], joint)
    except ForewarnError as error:
        raise type(error)(f"{model.source or model.name}: {error}.") from None
    return [replace(slices[number], step=None, evidence=()) for number in numbers]


def slice_number(model: RiskModel, time: float) -> int:
    assert model.step is not None
    number = round(time / model.step)
    if not isclose(number * model.step, time, rel_tol=1e-9):
        raise InputError(f"the time {time:g} is not a multiple of the `step`, {model.step:g}")
    if number > MOST_SLICES:
        raise UnsupportedError(f"the time {time:g} lies past the limit of {MOST_SLICES:,} slices")
    return number


def historic(model: RiskModel) -> set[str]:
    """The nodes whose values in earlier slices bear on later ones."""
    if not model.step:
        return set()
    remembering = (name for name, event in model.events.items() if isinstance(event, Previous))
    observed = (name for observation in model.evidence for name in observation.seen)
    return reachable(_links(model), (*remembering, *observed))


def slice_notes(model: RiskModel) -> list[str]:
    names = historic(model)
    afresh = [n for n, event in model.events.items() if n in names and not _has_state(event)]
    notes = [f"Drawn afresh in every slice, as one demand each: {named(afresh)}."] if afresh else []
    if signals := [name for name in afresh if isinstance(model.events[name], Signal)]:
        notes.append(f"In earlier slices, {named(signals)} took the model's own `probability`.")
    return notes


def _links(model: RiskModel) -> dict[str, list[str]]:
    links = inputs_of(model)
    links |= {n: [event.node] for n, event in model.events.items() if isinstance(event, Previous)}
    # The nodes of dynamic modules are referred to, but not yet defined.
    referred = chain(*links.values(), *(observation.seen for observation in model.evidence))
    return links | {name: [] for name in referred if name not in links}


def _has_state(event: Event) -> bool:
    return isinstance(event, Previous) or (isinstance(event, Lifetime) and event.time is None)


def _check(model: RiskModel, part: set[str]) -> None:
    coupled = {name for group in model.dependence for name in group.nodes}
    for name in sorted(part):
        event = model.events.get(name)
        if event is None and name not in model.gates:
            what = "is part of a dynamic fault tree"
        elif name in coupled:
            what = "is coupled by a copula"
        elif isinstance(event, Rate) and event.test_interval and event.repair is not None:
            what = "has both periodic tests and a repair rate"
        else:
            continue
        raise UnsupportedError(f"{name!r} {what}, and so cannot feed `previous` or `evidence`")


def _first_slice(model: RiskModel) -> RiskModel:
    """At time 0 a remembered gate is as `initially` says, and is its own past."""
    memories = {n: event for n, event in model.events.items() if isinstance(event, Previous)}
    initial = {
        event.node: Fixed(event.initially)
        for event in memories.values()
        if event.node in model.gates or event.node in memories
    }
    gates = {**model.gates, **{name: Or((event.node,)) for name, event in memories.items()}}
    events = {name: event for name, event in model.events.items() if name not in memories}
    gates = {name: gate for name, gate in gates.items() if name not in initial}
    return replace(model, events=events | initial, gates=gates)


def _filter(
    model: RiskModel, first: RiskModel, part: set[str], wanted: set[int]
) -> Iterator[tuple[int, Joint]]:
    """The forward pass. Between slices it carries the joint distribution of what is remembered."""
    assert model.step is not None
    states = {n: event for n, event in model.events.items() if n in part and _has_state(event)}
    carried = list(
        dict.fromkeys(e.node if isinstance(e, Previous) else n for n, e in states.items())
    )
    evidence: dict[int, dict[str, bool]] = {}
    for observation in model.evidence:
        seen = {name: state for name, state in observation.seen.items() if name in part}
        evidence.setdefault(slice_number(model, observation.time), {}).update(seen)
    opening, later = _Slice(first, part), _Slice(model, part)
    belief = Factor((), np.ones(()))
    for number in range(max(wanted) + 1):
        current, seen = later if number else opening, evidence.get(number, {})
        end = number * model.step
        factors = [belief, *current.factors(end - model.step if number else None, end, seen)]
        values = marginal(factors, carried).values
        if not values.any():
            raise InputError(f"the evidence at time {end:g} on {named(seen)} is impossible")
        if number in wanted:
            names = current.entangled(seen)
            yield number, Joint(names, marginal(factors, names).values)
        belief = Factor(tuple(_before(name) for name in carried), values / values.sum())


def _before(name: str) -> tuple[str, str]:
    return name, "before"


class _Slice:
    """One connected part of a slice, with the factors that are the same at every time."""

    def __init__(self, model: RiskModel, part: set[str]) -> None:
        self._model, self._links = model, inputs_of(model)
        self._order = _depth_first(self._links, part)
        self._gates = {n: gate_factor(n, gate) for n, gate in model.gates.items() if n in part}

    def factors(
        self, start: float | None, end: float, seen: Mapping[str, bool]
    ) -> Iterator[Factor]:
        for name in self._order:
            yield self._gates[name] if name in self._gates else self._event(name, start, end)
            if name in seen:
                yield conditional(name, (), np.array([float(seen[name])]))

    def entangled(self, seen: Mapping[str, bool]) -> tuple[str, ...]:
        """The random nodes whose own definitions the past or the evidence has made untrue."""
        events, gates = self._model.events, self._model.gates
        informed = reachable(self._links, seen)
        if signals := sorted(name for name in informed if isinstance(events.get(name), Signal)):
            raise UnsupportedError(f"the signal {named(signals)} cannot feed `evidence`")
        names = tuple(
            name
            for name in self._order
            if (name in events and (name in informed or _has_state(events[name])))
            or (name in informed and isinstance(gates.get(name), Table | NoisyOr | NoisyAnd))
        )
        if len(names) > MOST_NAMES:
            raise UnsupportedError(
                f"{len(names)} nodes ({named(names)}) depend on each other through earlier "
                f"slices or evidence; the limit is {MOST_NAMES}"
            )
        return names

    def _event(self, name: str, start: float | None, end: float) -> Factor:
        event = self._model.events[name]
        if isinstance(event, Previous):
            return conditional(name, [_before(event.node)], np.array([0.0, 1.0]))
        if isinstance(event, Lifetime) and event.time is None and start is not None:
            return conditional(name, [_before(name)], np.array(transition(event, start, end)))
        return conditional(name, (), np.array([point_probability(event, end)]))


def _depth_first(links: Mapping[str, Sequence[str]], part: set[str]) -> list[str]:
    """Each node soon after its inputs, so that few are open at a time."""
    order: dict[str, None] = {}
    pending = [name for name in links if name in part]
    while pending:
        if waiting := [source for source in links[pending[-1]] if source not in order]:
            pending += waiting
        else:
            order[pending.pop()] = None
    return list(order)
