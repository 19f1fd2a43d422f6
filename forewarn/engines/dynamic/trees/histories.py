"""Simulated histories of a dynamic module, weighted so that rare failures are met."""

from collections.abc import Iterator

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.engines.dynamic.trees import states as rules
from forewarn.engines.dynamic.trees.states import States
from forewarn.engines.dynamic.trees.tree import Kind, Tree
from forewarn.risk.lifetimes import life, probability_at

# Equal shares of the histories have their chances raised until about this many elements fail.
# The first share is untouched, which keeps every weight at or below the number of shares.
_FAILURES = (0, 1.5, 4, 10)
_HIGHEST_CHANCE = 0.8
_BATCH = 8_192


def histories(
    tree: Tree, time: float, trials: int, generator: np.random.Generator
) -> Iterator[tuple[States, Floats]]:
    """Batches of states at `time` with their weights, at least `trials` in all."""
    lifetimes = list(tree.lifetimes.values())
    chances = np.array(
        [probability_at(lifetime, time) for lifetime in lifetimes]
        + [tree.elements[draw].chance for draw in tree.of_kind(Kind.DRAW)]
    )
    for done in range(0, trials, _BATCH):
        fails, weights = _draw_failures(chances, min(_BATCH, trials - done), generator)
        lives = np.full((len(lifetimes), len(weights)), np.inf)
        for row, lifetime in enumerate(lifetimes):
            uniforms = generator.random(np.count_nonzero(fails[row])) * chances[row]
            lives[row, fails[row]] = life(lifetime, -np.log1p(-uniforms))
        yield _run(tree, rules.start(tree, fails[len(lifetimes) :]), lives, time), weights


def unmet_below(trials: int) -> float:
    """A 95% bound on what no history met: the rule of three, on the share that is untouched."""
    return min(1.0, 3 * len(_FAILURES) / trials)


def _draw_failures(
    chances: Floats, trials: int, generator: np.random.Generator
) -> tuple[Bools, Floats]:
    """Which elements would fail if in use throughout, and each history's likelihood ratio."""
    floors = np.minimum(np.array(_FAILURES) / max(1, len(chances)), _HIGHEST_CHANCE)
    raised = np.where(chances > 0, np.maximum(chances, floors[:, None]), 0)
    each = np.repeat(raised.T, -(-trials // len(floors)), axis=1)
    fails = generator.random(each.shape) < each
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if_fails = np.where(raised > chances, np.log(raised / chances), 0)
        if_lasts = np.where(raised > chances, np.log((1 - raised) / (1 - chances)), 0)
        log_ratios = (if_fails - if_lasts) @ fails + if_lasts.sum(axis=1, keepdims=True)
        return fails, 1 / np.exp(log_ratios).mean(axis=0)


def _run(tree: Tree, states: States, lives: Floats, time: float) -> States:
    """Each lifetime runs down at its own speed, and the first to end fails next."""
    events = np.array(list(tree.lifetimes), int)
    columns = np.flatnonzero(np.isfinite(lives).any(axis=0))
    current, lives = states.take(columns, axis=1), lives.take(columns, axis=1)
    remaining = np.full(len(columns), time, float)
    while len(columns):
        speeds = _unrestricted_speeds(tree, current)
        waits = np.divide(lives, speeds, out=np.full_like(lives, np.inf), where=speeds > 0)
        wait = waits.min(axis=0)
        goes_on = wait <= remaining
        states[:, columns[~goes_on]] = current[:, ~goes_on]
        current, lives, speeds, waits = (
            array.compress(goes_on, axis=1) for array in (current, lives, speeds, waits)
        )
        columns, remaining, wait = columns[goes_on], remaining[goes_on], wait[goes_on]
        current, _ = rules.fail(tree, current, events[waits.argmin(axis=0)])
        rules.force_dependents(tree, current)
        lives -= speeds * wait
        remaining -= wait
    return states


def _unrestricted_speeds(tree: Tree, states: States) -> Floats:
    """An event does not age while a restriction forbids its failure."""
    speeds = rules.speeds(tree, states)
    restricted = {event for restriction in tree.restrictions for event in restriction.events}
    for row, event in enumerate(tree.lifetimes):
        if event in restricted:
            speeds[row] *= rules.fail(tree, states, np.full(states.shape[1], event))[1]
    return speeds
