"""The most probable state of the whole model, given evidence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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
from forewarn.risk.circuit import Circuit

_WORK = 4_000_000  # for each copula group


@dataclass(frozen=True)
class Explanation:
    states: Mapping[int, bool]  # of every named node
    probability: float  # of all those states together, given the evidence


def most_probable_explanation(circuit: Circuit, given: Mapping[int, bool]) -> Explanation:
    """The compiler's own nodes, such as a noisy gate's links, are summed over and not chosen."""
    named = set(circuit.names.values())
    lowered = lower(circuit, [*named, *given], patterns_only=True)
    if len(named & lowered.free_events.keys()) == lowered.variable_count:
        gates, log_probability = _by_diagrams(lowered, given)
    else:
        gates, log_probability = _by_junction_tree(lowered, named, given)
    literals = {node: lowered.literals[node] for node in sorted(named)}
    states = {node: gates[literal >> 1] != literal & 1 for node, literal in literals.items()}
    return Explanation(states, min(1.0, exp(log_probability)))


def _by_diagrams(lowered: Lowered, given: Mapping[int, bool]) -> tuple[dict[int, bool], float]:
    evidence = lowered.conjunction(given)
    program = Race(lowered.logic, [evidence], lowered.variable_count).finish()
    total = float(program.values(lowered.weights)[program.roots[0]])
    check_possible(total > 0)
    variables = _best_path(program, lowered)
    chosen = np.where(variables, lowered.weights[::2], lowered.weights[1::2])
    gates = dict(enumerate(_gate_states(lowered.logic, variables.tolist())))
    return gates, float(np.log(chosen).sum()) - log(total)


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
