"""Rewrite triggers into the few forms that the circuit and the Markov chains know."""

from collections import defaultdict
from collections.abc import Container
from dataclasses import replace

from forewarn.risk.dynamics import Dynamic, Trigger
from forewarn.risk.events import Fixed, Rate
from forewarn.risk.gates import And, Or
from forewarn.risk.lifetimes import Lifetime
from forewarn.risk.model import RiskModel
from forewarn.risk.structure import ancestry

WOULD_SPREAD = "(would spread)"


def with_certain_triggers(model: RiskModel) -> RiskModel:
    """A probabilistic dependency is a certain one on its trigger AND an event of its own."""
    events, gates = dict(model.events), dict(model.gates)
    dynamics: list[Dynamic] = []
    for rule in model.dynamics:
        if isinstance(rule, Trigger) and rule.probability < 1:
            draw = unused_name(f"{rule.trigger} {WOULD_SPREAD}", {*events, *gates})
            both = unused_name(f"{rule.trigger} (spreads)", {*events, *gates})
            events[draw] = Fixed(rule.probability)
            gates[both] = And((rule.trigger, draw))
            rule = Trigger(both, rule.fails)
        dynamics.append(rule)
    return replace(model, events=events, gates=gates, dynamics=tuple(dynamics))


def with_static_triggers(model: RiskModel, core: Container[str]) -> RiskModel:
    """Outside the dynamic `core` order is of no account: an event fails on its own OR by force."""
    causes = defaultdict(list)
    dynamics: list[Dynamic] = []
    for rule in model.dynamics:
        if isinstance(rule, Trigger):
            for name in rule.fails:
                if name not in core:
                    causes[name].append(rule.trigger)
            rule = replace(rule, fails=tuple(name for name in rule.fails if name in core))
        if len(rule.nodes) > 1:
            dynamics.append(rule)
    for name, sources in causes.items():
        model, own = _set_apart(model, name)
        model = replace(model, gates={**model.gates, name: Or((own, *dict.fromkeys(sources)))})
    return replace(model, dynamics=tuple(dynamics))


def with_forced_demands(model: RiskModel) -> RiskModel:
    """Where a per-demand event can be forced or held back, its own draw is one more trigger."""
    forced = {name for rule in model.dynamics if isinstance(rule, Trigger) for name in rule.fails}
    restricted = (n for rule in model.dynamics if not isinstance(rule, Trigger) for n in rule.nodes)
    governed = forced | ancestry(model, restricted)
    draws = []
    for name, event in model.events.items():
        if name in governed and not isinstance(event, Lifetime):
            model, own = _set_apart(model, name)
            model = replace(model, events={**model.events, name: Rate(0.0)})
            draws.append(Trigger(own, (name,)))
    return replace(model, dynamics=(*draws, *model.dynamics))


def own_name(event: str) -> str:
    """What an event's own failure is called, once a trigger can fail it too."""
    return f"{event} (on its own)"


def unused_name(wanted: str, taken: Container[str]) -> str:
    name, number = wanted, 1
    while name in taken:
        number += 1
        name = f"{wanted} {number}"
    return name


def _set_apart(model: RiskModel, name: str) -> tuple[RiskModel, str]:
    """Move an event's own probability to a new name, and leave the old one to be defined."""
    own = unused_name(own_name(name), {*model.events, *model.gates})
    events = {own if key == name else key: event for key, event in model.events.items()}
    dependence = tuple(
        replace(group, nodes=tuple(own if node == name else node for node in group.nodes))
        for group in model.dependence
    )
    return replace(model, events=events, dependence=dependence), own
