"""Weighted trials in which an event is made to happen (Karp and Luby).

Each trial picks a cut set, makes it hold, draws everything else given that, and divides its
weight by the number of cut sets that then hold. The circuit itself judges whether the event
happened, so any family of sets that covers the event gives an unbiased estimate.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from forewarn.arrays import Bools, Floats
from forewarn.engines.lowering.logic import Logic
from forewarn.engines.rare.cover import Cover
from forewarn.engines.rare.groups import CELLS_AT_ONCE, GroupSampler

_SPREAD_EVENLY = 0.1  # of the trials, lest a stratum be starved by a poor first guess of its mass
_NO_CHANCE = -1e5  # a log probability that only the ridge on a singular matrix keeps finite


@dataclass(frozen=True, eq=False)
class Batch:
    log_ceilings: Floats  # the weight that each trial would have if no other cut set held
    shares: Floats  # the part of that which it does have: 0 where the event did not happen
    targets: Bools  # target, trial


class Proposal:
    """For the evidence of `logic`. Costs are in rough nanoseconds."""

    def __init__(self, logic: Logic, cover: Cover, rng: np.random.Generator) -> None:
        self._logic, self._cover = logic, cover
        strata = cover.coupled_signals
        self._groups = [GroupSampler(logic, group, strata) for group in logic.groups if strata]
        log_masses = cover.log_independent_masses + sum(g.log_masses(rng) for g in self._groups)
        # The sum over cut sets. Its ratio to the event's probability bounds the relative variance.
        self.log_total = float(special.logsumexp([-np.inf, *log_masses]))
        uncertain = any(group.uncertain for group in self._groups)
        self.impossible = self.log_total < _NO_CHANCE and not uncertain

        guess = special.softmax(np.maximum(log_masses, _NO_CHANCE)) if strata else log_masses
        self._chances = (1 - _SPREAD_EVENLY) * guess + _SPREAD_EVENLY / max(1, len(strata))

        width = cover.size + len(logic.leaves) + len(logic.targets) + len(logic.gates) // 8
        self.cost = 100 + 8 * width + sum(group.cost for group in self._groups)
        self.setup_cost = sum(group.setup_cost for group in self._groups)
        self.largest_batch = max(16, CELLS_AT_ONCE // (width + sum(g.width for g in self._groups)))

    def draw(self, trials: int, rng: np.random.Generator) -> Batch:
        logic = self._logic
        strata = rng.choice(len(self._chances), trials, p=self._chances)
        log_ceilings = self._cover.log_independent_masses[strata] - np.log(self._chances[strata])

        rows = np.zeros((1 + len(logic.leaves) + len(logic.gates), trials), bool)
        chances = np.array([leaf.probability for leaf in logic.independent])
        rows[1 : 1 + len(chances)] = rng.random((len(chances), trials)) < chances[:, None]
        self._cover.impose(rows, strata, rng)
        for sampler in self._groups:
            leaves = sampler.group.leaves
            rows[1 + leaves.start : 1 + leaves.stop], log_weights = sampler.draw(strata, rng)
            log_ceilings += log_weights

        def read(signal: int) -> Bools:
            return ~rows[signal >> 1] if signal & 1 else rows[signal >> 1]

        for row, (first, second) in enumerate(logic.gates.tolist(), start=1 + len(logic.leaves)):
            np.logical_and(read(first), read(second), out=rows[row])
        shares = read(logic.evidence) / np.maximum(self._cover.count(rows), 1)
        targets = np.array([read(signal) for signal in logic.targets], bool).reshape(-1, trials)
        return Batch(log_ceilings, shares, targets)
