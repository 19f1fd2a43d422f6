"""A target's probability with each basic event in turn made certain, and made impossible."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext
from functools import partial

import numpy as np

from forewarn.arrays import Floats
from forewarn.engines.exact.diagrams.program import Program
from forewarn.engines.exact.diagrams.race import Race
from forewarn.engines.exact.lowering import Lowered, check_basic, lower
from forewarn.engines.exact.mixtures import Mixture, check_affordable, expect, value_count
from forewarn.engines.exact.refinement import affordable_effort, check_above_floor
from forewarn.risk.circuit import Circuit

_BLOCK_VALUES = 1_000_000
_WORK = 8_000_000  # for each integration of a group
_DECIMAL_SLOTS = 200_000


@dataclass(frozen=True, eq=False)
class Conditionals:
    """One entry for each event. The other members of its copula group keep their margins."""

    probability: float
    if_true: Floats
    if_false: Floats  # exactly 0 for an event in every cut set
    birnbaum: Floats  # their difference, with the digits that subtracting them would lose


def conditionals(circuit: Circuit, target: int, events: Sequence[int]) -> Conditionals:
    check_basic(circuit, events)
    lowered = lower(circuit, [target])
    program = Race(lowered.logic, [lowered.literals[target]], lowered.variable_count).finish()
    mixtures = [each.mixture(affordable_effort(each, _WORK), 0) for each in lowered.couplings]
    passes = 1 + 2 * len(events) if value_count(mixtures) > 1 else 1
    check_affordable(mixtures, passes * program.slot_count, passes * len(lowered.weights))
    probability = float(expect(program.evaluate, lowered.weights[:, None], mixtures)[0, 0])
    check_above_floor(lowered.couplings, probability)

    if_true, if_false = np.full((2, len(events)), probability)
    for at, values in _forced_members(lowered, program, mixtures, events):
        if_false[at], if_true[at] = values
    birnbaum = if_true - if_false

    free = [at for at, event in enumerate(events) if event in lowered.free_events]
    variables = [lowered.free_events[events[at]] for at in free]
    if_true[free] = forced_values(program, lowered.weights, mixtures, variables, True)
    if_false[free] = forced_values(program, lowered.weights, mixtures, variables, False)
    slopes = partial(program.slopes, root=0)
    birnbaum[free] = expect(slopes, lowered.weights[:, None], mixtures)[variables, 0]
    is_faint = np.abs(birnbaum[free]) < 1e-8 * if_true[free]
    if is_faint.any() and not mixtures and program.slot_count <= _DECIMAL_SLOTS:
        birnbaum[free] = _decimal_slopes(program, lowered.weights)[variables]
    return Conditionals(probability, if_true, if_false, birnbaum)


def forced_values(
    program: Program,
    weights: Floats,
    mixtures: Sequence[Mixture],
    variables: Sequence[int],
    state: bool,
) -> Floats:
    """The first root with each variable in turn in `state`. Evaluated afresh: nothing cancels."""
    evaluate = partial(program.evaluate, in_all=len(variables) * value_count(mixtures))
    results = np.empty(len(variables))
    width = max(32, _BLOCK_VALUES // max(1, len(weights)))
    for start in range(0, len(variables), width):
        rows = 2 * np.array(variables[start : start + width])
        forced, columns = weights[:, None].repeat(len(rows), axis=1), np.arange(len(rows))
        forced[rows, columns], forced[rows + 1, columns] = state, not state
        results[start : start + width] = expect(evaluate, forced, mixtures)[0]
    return results


def _forced_members(
    lowered: Lowered, program: Program, mixtures: Sequence[Mixture], events: Sequence[int]
) -> Iterator[tuple[int, Floats]]:
    """Each coupled event's place, and the root with that event impossible and certain."""
    for group, coupling in enumerate(lowered.couplings):
        places = [at for at, event in enumerate(events) if event in coupling.nodes]
        effort = affordable_effort(coupling, _WORK)
        forced = coupling.forced_mixtures(effort, [events[at] for at in places])
        for at, mixture in zip(places, forced, strict=False):
            changed = [*mixtures[:group], mixture, *mixtures[group + 1 :]]
            yield at, expect(program.evaluate, lowered.weights[:, None], changed)[0]


def _decimal_slopes(program: Program, weights: Floats) -> Floats:
    """For events whose effect is lost in the rounding of the top's probability."""
    with localcontext(prec=100):
        precise = [[weight] for p in map(Decimal, weights[::2]) for weight in (p, 1 - p)]
        return program.slopes(np.array(precise, object), 0)[:, 0].astype(float)
