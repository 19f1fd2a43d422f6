"""Probabilities given evidence."""

from collections.abc import Sequence

import numpy as np

from forewarn.arrays import Floats
from forewarn.engines.estimates import Estimates, Query
from forewarn.engines.exact.diagrams.program import Program
from forewarn.engines.exact.diagrams.race import Race
from forewarn.engines.exact.importance import forced_values
from forewarn.engines.exact.lowering import Lowered, is_basic, lower
from forewarn.engines.exact.mixtures import Mixture, check_affordable, expect, value_count
from forewarn.engines.exact.refinement import Solver, integrate
from forewarn.risk.circuit import Circuit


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
    return _by_diagrams(lowered, query, _race(lowered, query).finish()), "decision diagrams"


def _race(lowered: Lowered, query: Query) -> Race:
    """Roots: the evidence, and it with each target. Free events are read off the first."""
    logic, literals = lowered.logic, lowered.literals
    evidence = logic.all_of(literals[node] ^ (not state) for node, state in query.given.items())
    joints = [
        logic.all_of([literals[target], evidence])
        for target in query.targets
        if target not in lowered.free_events
    ]
    return Race(logic, [evidence, *joints], lowered.variable_count)


def _by_diagrams(lowered: Lowered, query: Query, program: Program) -> Solver:
    is_free = np.array([target in lowered.free_events for target in query.targets], bool)
    variables = [lowered.free_events[at] for at in query.targets if at in lowered.free_events]
    priors = lowered.weights[::2][variables]

    def solve(mixtures: Sequence[Mixture]) -> tuple[Floats, float]:
        passes = 1 + len(variables)
        check_affordable(mixtures, passes * program.slot_count, passes * len(lowered.weights))
        in_all = value_count(mixtures)
        values = expect(
            lambda each: program.evaluate(each, in_all), lowered.weights[:, None], mixtures
        )
        evidence, joints = float(values[0, 0]), np.empty(len(is_free))
        joints[~is_free] = values[1:, 0]
        joints[is_free] = priors * forced_values(
            program, lowered.weights, mixtures, variables, True
        )
        return joints / (evidence or 1.0), evidence

    return solve
