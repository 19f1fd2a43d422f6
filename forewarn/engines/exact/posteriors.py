"""Probabilities given evidence, by diagrams or a junction tree, whichever is less work."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from math import inf, log

import numpy as np

from forewarn.arrays import Floats
from forewarn.engines.estimates import Estimates, Query
from forewarn.engines.exact.diagrams.program import Program
from forewarn.engines.exact.diagrams.race import Race
from forewarn.engines.exact.importance import forced_values
from forewarn.engines.exact.junction_tree.elimination import plan_elimination
from forewarn.engines.exact.junction_tree.factors import Network
from forewarn.engines.exact.junction_tree.messages import Collected
from forewarn.engines.exact.lowering import Lowered, is_basic, lower
from forewarn.engines.exact.mixtures import (
    Mixture,
    check_affordable,
    expect,
    value_count,
    with_patterns,
)
from forewarn.engines.exact.refinement import Solver, integrate
from forewarn.errors import UnsupportedError
from forewarn.risk.circuit import Circuit

_DIAGRAMS, _TREE = "decision diagrams", "a junction tree"
_HEAD_START = 3_000_000  # steps for diagrams, before a tree is so much as planned
_ENTRIES_PER_STEP = 40  # diagrams get a fraction of the time that the tree would take
_SMALL_TREE = 2**22  # entries that take less time than a first try at diagrams


def estimate(circuit: Circuit, query: Query) -> Estimates:
    """Exact but for the integration of copula groups, whose standard error is stated."""
    known = _known(circuit, query)
    targets = [target for target in dict.fromkeys(query.targets) if target not in known]
    lowered = lower(circuit, [*targets, *query.given])
    solver, method = _choose(lowered, Query(tuple(targets), query.given))
    posteriors, errors = integrate(solver, lowered.couplings)
    found = known | dict(zip(targets, np.minimum(posteriors, 1.0), strict=True))
    stated = dict(zip(targets, errors, strict=True))
    return Estimates(
        probability=np.array([found[target] for target in query.targets], float),
        stderr=np.array([stated.get(target, 0.0) for target in query.targets], float),
        method=f"{method} and numerical integration" if lowered.couplings else method,
    )


def _known(circuit: Circuit, query: Query) -> dict[int, float]:
    if query.given:
        return {node: float(state) for node, state in query.given.items()}
    nodes = circuit.nodes
    return {at: nodes[at].probabilities[0] for at in query.targets if is_basic(nodes[at])}


def _choose(lowered: Lowered, query: Query) -> tuple[Solver, str]:
    race, program = None, None
    # Diagrams suit one question, and a fault tree's gates, which they build anyway. They are also
    # cheaper to evaluate again for each shift of a rule. A tree takes any amount of evidence.
    is_fault_tree = len(lowered.free_events) == lowered.variable_count
    if lowered.couplings or (not query.given and (is_fault_tree or len(query.targets) < 2)):
        race = _race(lowered, query)
        program = race.run(_HEAD_START)
    if program is None and all(coupling.by_patterns for coupling in lowered.couplings):
        with suppress(UnsupportedError):
            tree = _TreeSolver(lowered, query)
            if tree.entries > _SMALL_TREE:
                race = race or _race(lowered, query)
                program = race.run(tree.entries // _ENTRIES_PER_STEP)
            if program is None:
                return tree, _TREE
    program = program or (race or _race(lowered, query)).finish()
    return partial(_by_diagrams, lowered, query, program), _DIAGRAMS


def _race(lowered: Lowered, query: Query) -> Race:
    """Roots: the evidence, and it with each target. Free events are read off the first."""
    evidence = lowered.conjunction(query.given)
    joints = [
        lowered.logic.all_of([lowered.literals[target], evidence])
        for target in query.targets
        if target not in lowered.free_events
    ]
    return Race(lowered.logic, [evidence, *joints], lowered.variable_count)


def _by_diagrams(
    lowered: Lowered, query: Query, program: Program, mixtures: Sequence[Mixture]
) -> tuple[Floats, float]:
    is_free = np.array([target in lowered.free_events for target in query.targets], bool)
    variables = [lowered.free_events[at] for at in query.targets if at in lowered.free_events]
    passes = 1 + len(variables)
    check_affordable(mixtures, passes * program.slot_count, passes * len(lowered.weights))
    evaluate = partial(program.evaluate, in_all=value_count(mixtures))
    evidence, *others = expect(evaluate, lowered.weights[:, None], mixtures)[:, 0]
    joints = np.empty(len(is_free))
    joints[~is_free] = others
    joints[is_free] = forced_values(program, lowered.weights, mixtures, variables, True)
    joints[is_free] *= lowered.weights[::2][variables]
    return (joints / evidence, log(evidence)) if evidence else (joints, -inf)


class _TreeSolver:
    def __init__(self, lowered: Lowered, query: Query) -> None:
        self._lowered = lowered
        self._literals = [lowered.literals[target] for target in query.targets]
        self._observed = lowered.observations(query.given)
        self._plain = self._network(lowered.weights)
        plan = plan_elimination(factor.scope for factor in self._plain.factors)
        self._order, self.entries = plan.order, plan.entries

    def __call__(self, mixtures: Sequence[Mixture]) -> tuple[Floats, float]:
        weights = with_patterns(self._lowered.weights, mixtures)
        network = self._network(weights) if mixtures else self._plain
        tree = Collected(network.factors, self._order)
        if tree.log_total == -inf:
            return np.zeros(len(self._literals)), -inf
        gates = tree.posteriors()
        gates |= {gate: np.eye(2)[int(state)] for gate, state in self._observed.items()}
        posteriors = [gates[literal >> 1][~literal & 1] for literal in self._literals]
        return np.array(posteriors), tree.log_total

    def _network(self, weights: Floats) -> Network:
        kept = {literal >> 1 for literal in self._literals}
        return Network(self._lowered.logic, weights, kept, self._observed)
