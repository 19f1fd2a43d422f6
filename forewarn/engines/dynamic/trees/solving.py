"""Solve a dynamic module: exactly where it is a Markov chain of modest size, else by simulation."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from forewarn.arrays import Floats
from forewarn.engines.dynamic.effort import Effort
from forewarn.engines.dynamic.joints import MOST_NAMES, Joint
from forewarn.engines.dynamic.trees.histories import histories, unmet_below
from forewarn.engines.dynamic.trees.markov import NoChainError, build_chain
from forewarn.engines.dynamic.trees.modules import Module, Split
from forewarn.engines.dynamic.trees.states import patterns
from forewarn.engines.dynamic.trees.transient import distribution
from forewarn.engines.dynamic.trees.tree import Kind, Tree, index_module
from forewarn.engines.dynamic.trees.triggers import WOULD_SPREAD
from forewarn.errors import UnsupportedError
from forewarn.wording import named

_MOST_TRIALS = 20_000_000  # in pursuit of a precision
_MOST_STATES_TO_REORDER = 3_000
# What the nodes inside a module may cost, since nothing else depends on them.
_MOST_INNER_NODES, _MOST_INNER_SIMULATED, _MOST_INNER_STATES = 100, 12, 20_000


@dataclass(frozen=True)
class Solution:
    module: Module
    joints: tuple[Joint, ...]  # one for each time
    states: int  # of the Markov chain; 0 where it was simulated
    trials: tuple[int, ...]  # for each time
    notes: tuple[str, ...]


def solve_module(split: Split, module: Module, times: Sequence[float], effort: Effort) -> Solution:
    tree = index_module(split, module)
    names = (*module.causes, *module.exports)
    targets = tuple(tree.names.index(name) for name in names)
    title = f"dynamic module of {named(module.exports)}"
    notes = _mixture_notes(tree, title)
    if effort.engine != "simulate":
        try:
            exact, states = _exact_patterns(tree, targets, times, effort.states)
        except NoChainError as reason:
            if effort.engine == "exact":
                raise UnsupportedError(
                    f"{split.model.source or split.model.name}: the {title} has no exact "
                    f"solution, since {reason}. With engine=auto it is simulated."
                ) from None
            notes.append(f"The {title} was simulated, since {reason}.")
        else:
            if states <= _MOST_STATES_TO_REORDER and _order_matters(tree, targets, times, exact):
                notes.append(
                    f"In the {title}, the result depends on the order of failures that are forced "
                    "at the same instant. They were taken in the order in which they are listed."
                )
            joints = [Joint(names, row, None, len(module.causes)) for row in exact]
            return Solution(module, tuple(joints), states, (0,) * len(times), tuple(notes))
    runs = [_simulated_patterns(tree, targets, time, effort) for time in times]
    joints = [Joint(names, probability, hits, len(module.causes)) for probability, hits, _ in runs]
    notes.append(
        f"What no history of the {title} met counts as 0, but is only shown to be below "
        f"{unmet_below(effort.trials):.2g} (95% confidence, before any evidence)."
    )
    return Solution(module, tuple(joints), 0, tuple(run[2] for run in runs), tuple(notes))


def inner_joints(
    split: Split, wanted: Collection[str], time: float, conditioned: bool, effort: Effort
) -> list[Joint]:
    """Each wanted member given its module's causes, and its exports too if `conditioned`."""
    joints = []
    for module in split.modules:
        tree = index_module(split, module)
        known = (*module.causes, *(module.exports if conditioned else ()))
        inner = [name for name in tree.names if name in wanted]
        if len(inner) > _MOST_INNER_NODES or len(known) >= MOST_NAMES:
            continue
        for names in ((*known, name) for name in inner):
            targets = tuple(tree.names.index(name) for name in names)
            try:
                exact, _ = _exact_patterns(tree, targets, [time], _MOST_INNER_STATES)
                joints.append(Joint(names, exact[0], None, len(known)))
            except NoChainError:
                if effort.engine == "exact" or len(inner) > _MOST_INNER_SIMULATED:
                    break
                quick = replace(effort, precision=None)
                probability, hits, _ = _simulated_patterns(tree, targets, time, quick)
                joints.append(Joint(names, probability, hits, len(known)))
    return joints


def _exact_patterns(
    tree: Tree, targets: tuple[int, ...], times: Sequence[float], limit: int
) -> tuple[Floats, int]:
    """The targets' joint distribution at each time, and the size of the chain."""
    chain = build_chain(tree, targets, limit)
    rows = [np.bincount(chain.pattern, distribution(chain, t), 2 ** len(targets)) for t in times]
    return np.reshape(rows, (len(times), *(2,) * len(targets))), len(chain.initial)


def _order_matters(
    tree: Tree, targets: tuple[int, ...], times: Sequence[float], forwards: Floats
) -> bool:
    if len(tree.forced) < 2:
        return False
    try:
        reversed_tree = replace(tree, forced=tree.forced[::-1])
        backwards, _ = _exact_patterns(reversed_tree, targets, times, 4 * _MOST_STATES_TO_REORDER)
    except NoChainError:
        return True  # a chain that is so much larger is another chain
    return not np.allclose(forwards, backwards, rtol=1e-7, atol=0)


def _simulated_patterns(
    tree: Tree, targets: tuple[int, ...], time: float, effort: Effort
) -> tuple[Floats, Floats, int]:
    """The targets' joint distribution, each pattern's effective hits, and the trials."""
    # Modules must not share random numbers, and a result must not depend on the other times.
    generator = np.random.default_rng([effort.seed, *tree.names[targets[-1]].encode()])
    shape, done = (2,) * len(targets), 0
    sums, squares = np.zeros((2, 2 ** len(targets)))
    while True:
        trials = max(effort.trials, done)
        for states, weights in histories(tree, time, trials, generator):
            ended = patterns(states, targets)
            sums += np.bincount(ended, weights, len(sums))
            squares += np.bincount(ended, weights**2, len(sums))
        done += trials
        hits = np.divide(sums**2, squares, out=np.zeros_like(sums), where=squares > 0)
        fewest = hits[hits > 0].min()
        if not effort.precision or fewest * effort.precision**2 >= 1 or 2 * done > _MOST_TRIALS:
            return (sums / sums.sum()).reshape(shape), hits.reshape(shape), done


def _mixture_notes(tree: Tree, title: str) -> list[str]:
    draws = [tree.names[i] for i in tree.of_kind(Kind.DRAW) if 0 < tree.elements[i].chance < 1]
    draws = [name for name in draws if WOULD_SPREAD not in name]
    if not (draws and tree.lifetimes):
        return []
    return [
        f"The {title} mixes lifetimes with per-demand probabilities ({named(draws)}). "
        "Each of those is drawn once, at time 0."
    ]
