"""Split a dynamic fault tree into independent dynamic modules and a static rest."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

from forewarn.engines.dynamic.graphs import connected, inputs_first, inputs_of, reachable
from forewarn.engines.dynamic.joints import MOST_NAMES
from forewarn.engines.dynamic.trees import triggers
from forewarn.engines.dynamic.trees.standby import Standby, final_gates, find_standby, sleepers
from forewarn.errors import UnsupportedError
from forewarn.risk.dynamics import Trigger
from forewarn.risk.events import Beta, Experts, Lognormal, Previous, Signal
from forewarn.risk.gates import And, AtLeast, DynamicGate, Or, Spare
from forewarn.risk.model import RiskModel
from forewarn.wording import named


@dataclass(frozen=True)
class Module:
    members: frozenset[str]
    causes: tuple[str, ...]  # per-demand events that stay in the circuit, to be varied there
    exports: tuple[str, ...]  # the other members that anything outside refers to


@dataclass(frozen=True)
class Split:
    """An equivalent model, in which only the modules' members are dynamic."""

    model: RiskModel
    modules: tuple[Module, ...]
    standby: Standby

    @property
    def static_rest(self) -> RiskModel:
        """Its gates may refer to the modules' exports, which are yet to be defined."""
        inside = {name for each in self.modules for name in each.members.difference(each.causes)}
        return replace(
            self.model,
            events={name: each for name, each in self.model.events.items() if name not in inside},
            gates={name: each for name, each in self.model.gates.items() if name not in inside},
            dynamics=(),
        )


def has_dynamic_tree(model: RiskModel) -> bool:
    return bool(model.dynamics) or any(isinstance(g, DynamicGate) for g in model.gates.values())


def split(model: RiskModel, keep: Collection[str]) -> Split:
    """The smallest modules whose joint distributions with the outside fit in a table."""
    wanted = {*keep, *final_gates(model), *(name for rule in model.outcomes for name in rule.when)}
    wanted |= {model.top} if model.top else set()
    if not (model.gates or model.top or model.outcomes):
        wanted |= set(model.events)
    model = triggers.with_certain_triggers(model)
    standby = find_standby(model)
    seeds = _dynamic_nodes(model, standby)
    while True:
        result = _split_around(model, standby, seeds, wanted)
        wide = [m for m in result.modules if len(m.causes) + len(m.exports) > MOST_NAMES]
        if not wide:
            return result
        seeds |= _gates_above(model, wide[0], seeds)


def influences(model: RiskModel, standby: Standby) -> dict[str, list[str]]:
    """For each node, those on which its failure directly depends."""
    links = inputs_of(model)
    for rule in model.dynamics:
        if isinstance(rule, Trigger):
            for name in rule.fails:
                links[name].append(rule.trigger)
        else:
            for name, following in zip(rule.nodes, (*rule.nodes[1:], rule.nodes[0]), strict=True):
                links[name].append(following)
    users = defaultdict(list)
    for name, gate in model.gates.items():
        for source in gate.inputs if isinstance(gate, Spare) else ():
            users[source].append(name)
    for name in (*sleepers(model), *(n for n, g in model.gates.items() if isinstance(g, Spare))):
        links[name] += [gate for waker in standby.get(name, ()) for gate in users[waker]]
    return links


def _dynamic_nodes(model: RiskModel, standby: Standby) -> set[str]:
    nodes = {name for name, gate in model.gates.items() if isinstance(gate, DynamicGate)}
    nodes |= {name for name in sleepers(model) if name in standby}
    links = influences(model, standby)
    for rule in model.dynamics:
        if isinstance(rule, Trigger):
            # A trigger is an OR gate, unless it leads back to itself.
            nodes |= reachable(links, [rule.trigger]).intersection(rule.fails)
        else:
            nodes.update(rule.nodes)
    return nodes


def _split_around(model: RiskModel, standby: Standby, seeds: set[str], wanted: set[str]) -> Split:
    core = reachable(influences(model, standby), seeds)
    model = triggers.with_static_triggers(model, core)
    model = triggers.with_forced_demands(model)
    links = influences(model, standby)
    modules = []
    for members in connected(links, reachable(links, seeds)):
        module = _module(model, members, wanted)
        if len(module.exports) > 1:
            # Fewer exports are decided sooner, which keeps the chain small.
            wider_model, wider_members = _with_own_gates(model, members)
            wider = _module(wider_model, wider_members, wanted)
            if len(wider.exports) < len(module.exports):
                model, module = wider_model, wider
        modules.append(module)
    return Split(model, tuple(modules), standby)


def _module(model: RiskModel, members: set[str], wanted: set[str]) -> Module:
    coupled = {name for group in model.dependence for name in group.nodes}
    causes = [
        name
        for name, event in model.events.items()
        if name in members
        and (name in coupled or isinstance(event, Beta | Lognormal | Experts | Signal))
    ]
    referred = wanted.union(
        *(gate.inputs for name, gate in model.gates.items() if name not in members),
        (event.node for event in model.events.values() if isinstance(event, Previous)),
    )
    exports = inputs_first(model, (members & referred) - set(causes))
    return Module(frozenset(members), tuple(causes), tuple(exports))


def _with_own_gates(model: RiskModel, members: set[str]) -> tuple[RiskModel, set[str]]:
    """Take in the gates, and the parts of AND and OR gates, that read this module alone."""
    members, gates = set(members), dict(model.gates)
    for name in inputs_first(model, gates.keys() - members):
        gate = gates[name]
        inside = tuple(source for source in gate.inputs if source in members)
        if isinstance(gate, And | Or | AtLeast) and inside and inside == gate.inputs:
            members.add(name)
        elif isinstance(gate, And | Or) and len(inside) > 1:
            part = triggers.unused_name(f"{name} (dynamic part)", {*model.events, *gates})
            outside = (source for source in gate.inputs if source not in members)
            gates[part] = replace(gate, inputs=inside)
            gates[name] = replace(gate, inputs=(part, *outside))
            members.add(part)
    return replace(model, gates=gates), members


def _gates_above(model: RiskModel, module: Module, seeds: set[str]) -> set[str]:
    above = {
        name
        for name, gate in model.gates.items()
        if isinstance(gate, And | Or | AtLeast) and not module.members.isdisjoint(gate.inputs)
    } - seeds
    if not above:
        names = (*module.exports, *module.causes)
        raise UnsupportedError(
            f"{model.source or model.name}: {len(names)} nodes of one dynamic module "
            f"({named(names)}) are needed outside it or have uncertain probabilities; "
            f"the limit is {MOST_NAMES}"
        )
    return above
