"""The parts of format 1 that concern time: `dynamics`, `step`, `evidence` and `precursors`."""

from collections.abc import Collection
from dataclasses import replace
from math import isclose
from typing import Any

from forewarn.risk.dynamics import Dynamic, Exclusive, InSequence, Observation, Trigger
from forewarn.risk.events import Gamma, Previous, Rate, Weibull
from forewarn.risk.files.document import Value
from forewarn.risk.files.precursor_table import precursor_keys, read_precursors
from forewarn.risk.files.yaml_nodes import Fields, Scope, read_inputs
from forewarn.risk.gates import DynamicGate, PriorityAnd, PriorityOr, Spare
from forewarn.risk.lifetimes import Lifetime
from forewarn.risk.model import RiskModel

DYNAMIC_KEYS = ("dynamics", "step", "evidence", "precursors")


def read_dynamics(model: RiskModel, fields: Fields, scope: Scope) -> RiskModel:
    """The model with what the file's `DYNAMIC_KEYS` add to it."""
    step = None if fields["step"].is_empty else fields["step"].positive()
    _check_memories(model, fields["events"], step)
    return replace(
        model,
        dynamics=tuple(_rule(item, model.events, scope) for item in fields["dynamics"].items()),
        step=step,
        evidence=_evidence(fields["evidence"], step, scope),
        precursors=read_precursors(fields["precursors"], model),
    )


def dynamic_sections(model: RiskModel) -> dict[str, Any]:
    """The inverse of `read_dynamics`."""
    return {
        "dynamics": [_rule_keys(rule) for rule in model.dynamics],
        "step": model.step,
        "evidence": [{"time": each.time, "seen": each.seen} for each in model.evidence],
        "precursors": precursor_keys(model.precursors),
    }


def dynamic_gate_keys(gate: DynamicGate) -> dict[str, Any]:
    key = {PriorityAnd: "priority_and", PriorityOr: "priority_or", Spare: "spare"}[type(gate)]
    return {key: gate.inputs}


def lifetime_keys(event: Lifetime) -> dict[str, Any]:
    shared = {"time": event.time, "dormancy": None if event.dormancy == 1 else event.dormancy}
    match event:
        case Rate():
            tests = {"test_interval": event.test_interval, "first_test": event.first_test}
            return {"rate": event.rate, **shared, "repair": event.repair, **tests}
        case Weibull():
            return {"weibull": [event.shape, event.scale], **shared}
        case Gamma():
            return {"gamma": [event.events, event.exposure], **shared}


def _rule(item: Value, events: Collection[str], scope: Scope) -> Dynamic:
    keys = item.fields((), ("trigger", "fails", "probability", "sequence", "exclusive"))
    for key, kind in (("sequence", InSequence), ("exclusive", Exclusive)):
        if key in keys:
            if len(nodes := read_inputs(item.fields((key,))[key], scope)) < 2:
                raise keys[key].error("it needs at least two nodes.")
            return kind(nodes)
    fields = item.fields(("trigger", "fails"), ("probability",))
    trigger, fails = fields["trigger"].among(scope.names), read_inputs(fields["fails"], scope)
    for dependent in fields["fails"].items():
        if (
            dependent.among(events, "a basic event, which is all that a trigger can fail")
            == trigger
        ):
            raise dependent.error(f"{trigger!r} is its own trigger.")
    chance = fields["probability"].probability() if "probability" in fields else 1.0
    return Trigger(trigger, fails, chance)


def _rule_keys(rule: Dynamic) -> dict[str, Any]:
    if isinstance(rule, Trigger):
        chance = None if rule.probability == 1 else rule.probability
        return {"trigger": rule.trigger, "fails": rule.fails, "probability": chance}
    return {"sequence" if isinstance(rule, InSequence) else "exclusive": rule.nodes}


def _check_memories(model: RiskModel, definitions: Value, step: float | None) -> None:
    initial: dict[str, float] = {}
    for key, value in definitions.entries():
        if not isinstance(event := model.events[key.name()], Previous):
            continue
        if step is None:
            raise value.error("`previous` needs the model to have a `step`: the time of one slice.")
        if initial.setdefault(event.node, event.initially) != event.initially:
            raise value.error(f"{event.node!r} is already `initially` {initial[event.node]:g}.")
        remembered = model.events.get(event.node)
        if event.initially and remembered and not isinstance(remembered, Previous):
            raise value.error(
                f"{event.node!r} has a probability of its own at time 0. Remove `initially`."
            )


def _evidence(value: Value, step: float | None, scope: Scope) -> tuple[Observation, ...]:
    observations: dict[int, Observation] = {}
    for item in value.items():
        if step is None:
            raise item.error("it needs the model to have a `step`: the time of one slice.")
        fields = item.fields(("time", "seen"))
        time = fields["time"].number(0, step * 2**53)
        if not isclose((number := round(time / step)) * step, time, rel_tol=1e-9):
            raise fields["time"].error(f"{time:g} is not a multiple of the `step`, {step:g}.")
        if number in observations:
            raise fields["time"].error(f"the time {time:g} is listed twice.")
        seen = {key.among(scope.names): state.flag() for key, state in fields["seen"].entries()}
        observations[number] = Observation(time, seen)
    return tuple(observations.values())
