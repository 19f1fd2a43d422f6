"""The most probable state of the whole model, given evidence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import exp, inf, log

import numpy as np

from forewarn.arrays import Bools
from forewarn.engines.exact.diagrams.program import Program
from forewarn.engines.exact.diagrams.race import Race
from forewarn.engines.exact.junction_tree.elimination import plan_elimination
from forewarn.engines.exact.junction_tree.factors import Network
from forewarn.engines.exact.junction_tree.messages import Collected
from forewarn.engines.exact.logic import Kind, Logic
from forewarn.engines.exact.lowering import Lowered, lower
from forewarn.engines.exact.mixtures import with_patterns
from forewarn.engines.exact.refinement import affordable_effort, check_possible
from forewarn.errors import UnsupportedError
from forewarn.risk.circuit import Circuit, Node, Op

_WORK = 4_000_000  # for each copula group


@dataclass(frozen=True)
class Explanation:
    states: Mapping[int, bool]  # of every named node
    probability: float  # of all those states together, given the evidence


def most_probable_explanation(circuit: Circuit, given: Mapping[int, bool]) -> Explanation:
    """The compiler's own nodes, such as a noisy gate's links, are summed over and not chosen."""
    named = set(circuit.names.values())
    lowered = lower(circuit, [*named, *given], patterns_only=True)
    if len(lowered.free_events) == lowered.variable_count and named.issuperset(lowered.owners):
        return _by_diagrams(circuit, given)
    try:
        gates, log_probability = _by_junction_tree(lowered, named, given)
    except UnsupportedError:
        if lowered.couplings or not named.issuperset(lowered.owners):
            raise  # A diagram's best path cannot sum over anything.
        return _by_diagrams(circuit, given)
    states = {node: _state(gates, lowered.literals[node]) for node in sorted(named)}
    return Explanation(states, min(1.0, exp(log_probability)))


def _by_diagrams(circuit: Circuit, given: Mapping[int, bool]) -> Explanation:
    named = sorted(set(circuit.names.values()))
    random = {at: node for at in named if (node := circuit.nodes[at]).op is Op.RANDOM}
    tolls = [_toll(node) for node in random.values() if node.inputs]
    paid = dict.fromkeys(range(len(circuit.nodes), len(circuit.nodes) + len(tolls)), True)
    lowered = lower(replace(circuit, nodes=(*circuit.nodes, *tolls)), [*named, *given, *paid])
    roots = [lowered.conjunction({**given, **paid}), lowered.conjunction(given)]
    program = Race(lowered.logic, roots, lowered.variable_count).finish()
    total = float(program.values(lowered.weights)[program.roots[1]])
    check_possible(total > 0)
    gates = dict(enumerate(_gate_states(lowered.logic, _best_path(program, lowered).tolist())))
    states = {node: _state(gates, literal) for node, literal in lowered.literals.items()}
    log_joint = sum(log(_chance(node, states[at], states)) for at, node in random.items())
    return Explanation({at: states[at] for at in named}, min(1.0, exp(log_joint - log(total))))


def _toll(table: Node) -> Node:
    """A node whose being true costs a path what the table's likelier state does.

    A path prices each row against its likelier state, which suits only the rows that go unused.
    """
    odds = [max(row, 1 - row) for row in table.probabilities]
    return replace(table, probabilities=tuple(each / (1 + each) for each in odds))


def _chance(node: Node, state: bool, states: Mapping[int, bool]) -> float:
    row = sum(states[parent] << place for place, parent in enumerate(reversed(node.inputs)))
    return node.probabilities[row] if state else 1 - node.probabilities[row]


def _state(gates: Mapping[int, bool], literal: int) -> bool:
    return gates[literal >> 1] != literal & 1


def _best_path(program: Program, lowered: Lowered) -> Bools:
    pairs = lowered.weights.reshape(-1, 2)
    # Relative to its likelier state, a variable that a path skips costs nothing.
    with np.errstate(divide="ignore"):
        best = program.best_logs(np.log(pairs / pairs.max(axis=1, keepdims=True)).ravel())
    states = pairs[:, 0] > pairs[:, 1]
    pending = [int(program.roots[0])]
    while pending:
        slot = pending.pop()
        if slot >= program.first_node:
            low, high, if_true, if_false = program.node(slot)
            is_high = best[if_true] + best[high] > best[if_false] + best[low]
            pending += [if_true, high] if is_high else [if_false, low]
        elif slot > 1:
            states[slot // 2 - 1] = slot % 2 == 0
    return states


def _gate_states(logic: Logic, variables: Sequence[bool]) -> list[bool]:
    states = [False]
    for kind, literals, number in logic.gates[1:]:
        inputs = [states[literal >> 1] != literal & 1 for literal in literals]
        if kind is Kind.VARIABLE:
            states.append(variables[number])
        elif kind is Kind.TABLE:
            row = sum(state << place for place, state in enumerate(reversed(inputs[:number])))
            states.append(inputs[number + row])
        else:
            states.append(sum(inputs) >= (number if kind is Kind.AT_LEAST else len(inputs)))
    return states


def _by_junction_tree(
    lowered: Lowered, named: set[int], given: Mapping[int, bool]
) -> tuple[dict[int, bool], float]:
    mixtures = [each.mixture(affordable_effort(each, _WORK), 0) for each in lowered.couplings]
    observed = lowered.observations(given)
    kept = {lowered.literals[node] >> 1 for node in named}
    network = Network(lowered.logic, with_patterns(lowered.weights, mixtures), kept, observed)
    order = plan_elimination([factor.scope for factor in network.factors], network.hidden).order
    log_evidence = Collected(network.factors, order).log_total
    check_possible(log_evidence > -inf)
    best = Collected(network.factors, order, set(order) - network.hidden)
    return observed | best.best_states(), best.log_total - log_evidence
