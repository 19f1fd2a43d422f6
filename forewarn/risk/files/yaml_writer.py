"""Writes risk-model format 1."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import yaml

from forewarn.errors import UnsupportedError
from forewarn.risk.copulas import Clayton, Gumbel, Student, equal_correlations
from forewarn.risk.events import (
    Beta,
    Burning,
    Computed,
    Event,
    Experts,
    Fixed,
    Gamma,
    Lognormal,
    Marking,
    Previous,
    Rate,
    Signal,
    Weibull,
)
from forewarn.risk.files.written import Written, note
from forewarn.risk.files.yaml_domino import layout_keys
from forewarn.risk.files.yaml_dynamics import dynamic_gate_keys, dynamic_sections, lifetime_keys
from forewarn.risk.files.yaml_loss_functions import loss_function_keys
from forewarn.risk.files.yaml_losses import loss_keys
from forewarn.risk.files.yaml_net import net_keys
from forewarn.risk.files.yaml_reader import FORMAT
from forewarn.risk.gates import And, AtLeast, Gate, NoisyAnd, NoisyOr, Not, Or, Table, Xor
from forewarn.risk.model import Dependence, RiskModel
from forewarn.risk.probabilities import point_probability

Keys = dict[str, Any]


def to_yaml(model: RiskModel) -> Written:
    computed = [name for name, event in model.events.items() if isinstance(event, Computed)]
    frozen = {n: Fixed(point_probability(model.events[n], model.mission_time)) for n in computed}
    rules = [
        {"name": r.name, "when": r.when or None, "loss": loss_keys(r.loss)} for r in model.outcomes
    ]
    events = {n: e for n, e in {**model.events, **frozen}.items() if not isinstance(e, Burning)}
    document = {
        "format": FORMAT,
        "name": model.name,
        "mission_time": model.mission_time,
        "events": {n: _node(_event(e), model, n) for n, e in events.items()},
        "gates": {name: _node(_gate(gate), model, name) for name, gate in model.gates.items()},
        "top": model.top,
        "dependence": [_dependence(group) for group in model.dependence],
        **dynamic_sections(model),
        "net": net_keys(model.net),
        "domino": layout_keys(model.domino, model.labels),
        "outcomes": [] if model.overlapping else rules,
        "loss_functions": {tag: loss_function_keys(f) for tag, f in model.loss_functions.items()},
        "risk_levels": dict(model.risk_levels),
    }
    notes = note("Expressions are fixed at their value, without time or uncertainty", computed)
    if model.overlapping:
        gates = [name for rule in model.outcomes for name in rule.when]
        notes += note("Sequences may overlap, so they are gates and not `outcomes`", gates)
    comments = [f"# {each}" for each in notes]
    lines = [line for key, value in document.items() for line in _section(key, value)]
    return Written("\n".join([*comments, *lines, ""]), tuple(notes))


def _section(key: str, value: Any) -> list[str]:
    """One line for each node, group and rule."""
    if value is None or value in ([], {}):
        return []
    if key in ("net", "domino"):
        parts = (line for name, part in value.items() for line in _section(name, part))
        return [f"{key}:", *(f"  {line}" for line in parts)]
    if isinstance(value, dict):
        return [f"{key}:", *(f"  {_flow({name: each})[1:-1]}" for name, each in value.items())]
    if isinstance(value, list):
        return [f"{key}:", *(f"  - {_flow(each)}" for each in value)]
    return [_flow({key: value})[1:-1]]


def _flow(content: Keys) -> str:
    text = yaml.dump(
        _plain(content),
        Dumper=_Dumper,
        default_flow_style=True,
        sort_keys=False,
        allow_unicode=True,
        width=2**30,
    )
    return text.strip()


class _Dumper(yaml.SafeDumper):
    def check_simple_key(self) -> bool:
        return True  # Otherwise a name of over 128 characters is written with a leading `?`.

    def choose_scalar_style(self) -> str:
        style = super().choose_scalar_style()
        return '"' if self.analysis and self.analysis.multiline else style


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items() if each is not None}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    value = value.item() if isinstance(value, np.generic) else value
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return int(value) if is_whole else value


def _node(keys: Keys, model: RiskModel, name: str) -> Any:
    if name in model.labels:
        return {**keys, "label": model.labels[name]}
    return keys["probability"] if list(keys) == ["probability"] else keys


def _event(event: Event) -> Keys:
    match event:
        case Fixed():
            return {"probability": event.probability}
        case Beta():
            return {"beta": [event.a, event.b], "observed": event.observed}
        case Lognormal():
            return {"lognormal": [event.median, event.error_factor]}
        case Rate() | Weibull() | Gamma():
            return lifetime_keys(event)
        case Experts():
            return {"experts": event.masses, "rule": None if event.rule == "yager" else event.rule}
        case Previous():
            return {"previous": event.node, "initially": event.initially or None}
        case Marking():
            return {"reached" if event.ever else "marking": event.formula.text}
        case Signal():
            return {"signal": event.column, "probability": event.probability}
        case _:
            raise UnsupportedError(f"format 1 has no {type(event).__name__} event.")


def _gate(gate: Gate) -> Keys:
    match gate:
        case And(()) | Or(()):
            return {"constant": isinstance(gate, And)}
        case And() | Or() | Xor():
            return {type(gate).__name__.lower(): gate.inputs}
        case Not():
            return {"not": gate.inputs[0]}
        case AtLeast():
            return {"at_least": gate.count, "of": gate.inputs}
        case NoisyOr():
            strengths = dict(zip(gate.inputs, gate.strengths, strict=True))
            return {"noisy_or": strengths, "leak": gate.leak or None}
        case NoisyAnd():
            factors = zip(gate.inputs, gate.if_true, gate.if_false, strict=True)
            return {"noisy_and": {name: pair for name, *pair in factors}, "leak": gate.leak or None}
        case Table():
            return {"given": gate.inputs, "table": gate.probabilities}
        case _:
            return dynamic_gate_keys(gate)


def _dependence(group: Dependence) -> Keys:
    copula = group.copula
    keys = {"copula": type(copula).__name__.lower(), "nodes": group.nodes}
    if isinstance(copula, Clayton | Gumbel):
        return {**keys, "tau": copula.tau}
    first = copula.correlation[0][1]
    all_equal = copula.correlation == equal_correlations(len(group.nodes), first)
    df = copula.df if isinstance(copula, Student) else None
    return {**keys, "correlation": first if all_equal else copula.correlation, "df": df}
