"""Takes the net and the layout out of a model, and gives their simulated joint distributions."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Literal

import numpy as np

from forewarn.arrays import Bools, Ints
from forewarn.engines.dynamic.effort import Effort
from forewarn.engines.dynamic.factors import gate_holds
from forewarn.engines.dynamic.graphs import inputs_of, reachable
from forewarn.engines.dynamic.joints import MOST_NAMES, Joint
from forewarn.engines.dynamic.nets.histories import Histories, Sample
from forewarn.engines.dynamic.slices import historic
from forewarn.engines.dynamic.trees.modules import has_dynamic_tree, split
from forewarn.errors import ForewarnError, UnsupportedError
from forewarn.risk.dynamics import Trigger
from forewarn.risk.events import Burning, Fixed, Marking, Previous
from forewarn.risk.gates import And, AtLeast, Gate, Not, Or, Xor
from forewarn.risk.lifetimes import Lifetime
from forewarn.risk.model import RiskModel
from forewarn.risk.nets.formulas import Formula, Operation, parse_formula
from forewarn.risk.nets.generation import fates, generate_net
from forewarn.risk.nets.net import Immediate, Net, Transition
from forewarn.risk.structure import ancestry, gate_order
from forewarn.wording import named

_MOST_TRIALS = 20_000_000  # in pursuit of a precision
_FIRST = 2**62  # a priority above any that a file can give


@dataclass(frozen=True, eq=False)
class SimulatedNet:
    key: Literal["net", "domino"]
    causes: tuple[str, ...]  # the nodes of the model that decide how it starts
    events: tuple[str, ...]
    gates: Mapping[str, Gate]  # the logic over its events alone, inputs first
    exports: tuple[str, ...]  # the nodes that the rest of the model needs
    histories: Histories
    is_imprecise: bool = False  # it met a limit before it reached the precision asked for

    @property
    def nodes(self) -> tuple[str, ...]:
        return (*self.events, *self.gates)

    def columns(self, sample: Sample) -> dict[str, Bools]:
        """For each node, the rows in which it is true."""
        columns = dict(zip(self.events, np.ascontiguousarray(sample.truth.T), strict=True))
        for name, gate in self.gates.items():
            count = np.zeros(len(sample.weight), np.int32)
            for source in gate.inputs:
                count += columns[source]
            columns[name] = gate_holds(gate, count)
        return columns

    def patterns(self, sample: Sample, columns: Mapping[str, Bools]) -> Ints:
        """Each row's entry in the flattened joint distribution."""
        patterns = sample.start
        for name in self.exports:
            patterns = 2 * patterns + columns[name]
        return patterns

    def joint(self, time: float) -> Joint:
        sample, names = self.histories.at(time), (*self.causes, *self.exports)
        patterns, shape = self.patterns(sample, self.columns(sample)), (2,) * len(names)
        sums = np.bincount(patterns, sample.weight, 2 ** len(names)).reshape(shape)
        squares = np.bincount(patterns, sample.square, 2 ** len(names)).reshape(shape)
        hits = np.divide(sums**2, squares, out=np.zeros_like(sums), where=squares > 0)
        return Joint(names, sums / sums.sum(), hits, len(self.causes))

    def notes(self, model: RiskModel, time: float) -> list[str]:
        hits = self.joint(time).hits
        assert hits is not None
        axes = range(len(self.causes), hits.ndim)
        fewest = min(filter(None, (hits.take(1, axis).sum() for axis in axes)), default=0)
        error = (
            f" What it passes on has a standard error of {fewest**-0.5:.1%} or less."
            if fewest
            else ""
        )
        notes = [
            f"`{self.key}` was simulated, with {self.histories.count:,} histories. What none of "
            f"them met by a time counts as 0, but is only shown to be below "
            f"{self.histories.unseen:.2g} (95% confidence, before any evidence).{error}"
        ]
        if self.is_imprecise:
            notes.append(f"`{self.key}` met a limit before all its nodes reached the `precision`.")
        under = (model.events.get(name) for name in ancestry(model, self.causes))
        if any(isinstance(event, Lifetime) and event.time is None for event in under):
            notes.append(
                f"`{self.key}` takes what `when` follows as true from time 0, even where a rate "
                "makes it true only later."
            )
        return notes


def has_nets(model: RiskModel) -> bool:
    return bool(model.net or model.domino)


def simulate_nets(
    model: RiskModel, times: Sequence[float], keep: Collection[str], effort: Effort
) -> tuple[SimulatedNet, ...]:
    """The net and the layout are independent, but for the causes that they share."""
    parts: dict[Literal["net", "domino"], tuple[Net, dict[str, Formula]]] = {}
    if model.net:
        parts["net"] = _with_probes(model, model.net)
    if model.domino:
        parts["domino"] = generate_net(model.domino), fates(model.domino)
    mission = times[0] if model.mission_time is None else model.mission_time
    simulated = []
    for key, (net, probes) in parts.items():
        try:
            _check(model, net, probes, effort)
            gates = _own_gates(model, probes)
            exports = _exports(model, net, [*probes, *gates], keep)
            histories = Histories(net, probes, times, mission, [effort.seed, *key.encode()])
            part = SimulatedNet(key, net.causes, (*probes,), gates, exports, histories)
            simulated.append(_run(part, model, times[0], effort))
        except ForewarnError as error:
            raise type(error)(f"{model.source or model.name}: {key}: {error}.") from None
    return tuple(simulated)


def without_nets(model: RiskModel, nets: Sequence[SimulatedNet]) -> RiskModel:
    """The exports stay as placeholders, until their joint distribution replaces them."""
    inside = {name for net in nets for name in net.nodes}
    exports = [name for net in nets for name in net.exports]
    events = {name: event for name, event in model.events.items() if name not in inside}
    gates = {name: gate for name, gate in model.gates.items() if name not in inside}
    events |= dict.fromkeys(exports, Fixed(0.5))
    top = model.top if model.top or model.outcomes else next(iter(model.roots), exports[0])
    return replace(model, events=events, gates=gates, top=top, net=None, domino=None)


def check_untimed(rest: RiskModel, nets: Sequence[SimulatedNet], keep: Collection[str]) -> None:
    """An export says whether it is true, but neither since when nor what it was before."""
    timed = {name for rule in rest.dynamics if isinstance(rule, Trigger) for name in rule.fails}
    timed |= historic(rest)
    if has_dynamic_tree(rest):
        timed = timed.union(*(module.members for module in split(rest, keep).modules))
    for net in nets:
        if clashing := [name for name in net.exports if name in timed]:
            raise UnsupportedError(
                f"{rest.source or rest.name}: {net.key}: {named(clashing)} can feed static gates "
                "and outcomes, but no dynamic gate or rule, `previous` or `evidence`."
            )


def _run(net: SimulatedNet, model: RiskModel, time: float, effort: Effort) -> SimulatedNet:
    histories = net.histories
    histories.extend(effort.trials)
    if not (net.exports and (model.top or model.outcomes or model.gates)):
        exports = dict.fromkeys((_likeliest(net, model, time), *net.exports))
        net = replace(net, exports=(*exports,))
    while effort.precision and _widest_error(net, time) > effort.precision:
        if 2 * histories.count > _MOST_TRIALS or not histories.has_room_to_double:
            return replace(net, is_imprecise=True)
        histories.extend(histories.count)
    return net


def _widest_error(net: SimulatedNet, time: float) -> float:
    """Relative, among the nodes that some history had true."""
    sample = net.histories.at(time)
    met = (rows for rows in net.columns(sample).values() if (sample.weight @ rows) > 0)
    errors = (float(np.sqrt(sample.square @ rows) / (sample.weight @ rows)) for rows in met)
    return max(errors, default=inf)


def _likeliest(net: SimulatedNet, model: RiskModel, time: float) -> str:
    """What an analysis is about where the model does not say: no news is in a primary fire."""
    sample, units = net.histories.at(time), model.domino.units if model.domino else {}
    totals = dict(zip(net.events, sample.weight @ sample.truth, strict=True))
    return max(totals, key=lambda name: (not (name in units and units[name].primary), totals[name]))


def _with_probes(model: RiskModel, net: Net) -> tuple[Net, dict[str, Formula]]:
    """A `reached` event gets a transition that marks a place as soon as its formula holds."""
    places, transitions, probes = dict(net.places), dict(net.transitions), {}
    for name, event in model.events.items():
        if isinstance(event, Marking) and event.ever:
            place, title = f"reached {name}", name
            while title in transitions:
                title += " "
            places[place], arc = 0, {place: 1}
            watch = Immediate(priority=_FIRST + len(places))
            transitions[title] = Transition(watch, {}, arc, arc, event.formula)
            probes[name] = replace(parse_formula("0"), postfix=(place,))
        elif isinstance(event, Marking):
            postfix = (*event.formula.postfix, 0.0, Operation.UNEQUAL)
            probes[name] = replace(event.formula, postfix=postfix)
    return Net(places, transitions, net.variables), probes


def _check(model: RiskModel, net: Net, events: Collection[str], effort: Effort) -> None:
    if effort.engine == "exact":
        raise UnsupportedError("it has no exact solution. With engine=auto it is simulated")
    links = inputs_of(model)
    links |= {n: [event.node] for n, event in model.events.items() if isinstance(event, Previous)}
    for rule in model.dynamics:
        for name in rule.nodes:
            links[name] += rule.nodes
    for cause in net.causes:
        for name in sorted(reachable(links, [cause])):
            if isinstance(model.events.get(name), Marking | Burning):
                raise UnsupportedError(
                    f"`when` cannot follow {cause!r}, which rests on the simulated event {name!r}"
                )
    if coupled := [name for group in model.dependence for name in group.nodes if name in events]:
        raise UnsupportedError(f"no copula can couple its events, such as {named(coupled)}")


def _own_gates(model: RiskModel, events: Collection[str]) -> dict[str, Gate]:
    gates: dict[str, Gate] = {}
    for name in gate_order(model):
        gate = model.gates[name]
        is_logic = isinstance(gate, And | Or | AtLeast | Not | Xor) and bool(gate.inputs)
        if is_logic and all(source in events or source in gates for source in gate.inputs):
            gates[name] = gate
    return gates


def _exports(
    model: RiskModel, net: Net, nodes: Sequence[str], keep: Collection[str]
) -> tuple[str, ...]:
    own = set(nodes)
    wanted = {model.top, *keep}.union(
        *(rule.when for rule in model.outcomes),
        *(gate.inputs for name, gate in model.gates.items() if name not in own),
        *(rule.nodes for rule in model.dynamics),
        *(observation.seen for observation in model.evidence),
        (event.node for event in model.events.values() if isinstance(event, Previous)),
        () if model.top or model.outcomes else model.roots[:1],
    )
    exports = tuple(name for name in nodes if name in wanted)
    if (count := len(exports) + len(net.causes)) > MOST_NAMES:
        raise UnsupportedError(
            f"{count} nodes link it to the rest of the model ({named(exports)}), and the limit is "
            f"{MOST_NAMES}. A gate over its events alone counts as one, however many it has"
        )
    return exports
