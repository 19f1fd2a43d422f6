"""A family of cut sets, one of which holds whenever the event does, in a form fit for sampling.

Leaves in copula groups lie at the top of the diagram. Each path through them is a stratum, whose
probability must be found by sampling. Below them probabilities multiply, so any number of cut
sets can be summed and drawn from without being listed.
"""

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.engines.lowering.logic import Logic
from forewarn.engines.rare.families import EMPTY_SET, NO_SETS, Families
from forewarn.errors import UnsupportedError

MOST_STRATA = 50_000


class Cover:
    def __init__(self, logic: Logic, families: Families, root: int) -> None:
        kept = _reachable(families, root)
        place = {node: index for index, node in enumerate(kept)}
        nodes = [(v, place[low], place[high]) for v, low, high in (families.nodes[n] for n in kept)]
        self.size = len(nodes)
        self._variables, self._lows, self._highs = np.array(nodes).T
        starts = np.flatnonzero(np.diff(self._variables)) + 1
        self._levels = [slice(*ends) for ends in zip(starts, [*starts[1:], None], strict=False)]

        strata = _strata(nodes, place[root], first_coupled=2 * (1 + len(logic.independent)))
        self.coupled_signals = [signals for signals, _ in strata]
        self._root = place[root]
        self._rests = np.array([rest for _, rest in strata], np.intp)
        log_masses, self._high_chances = self._sum_independent(logic)
        self.log_independent_masses = log_masses[self._rests]

    def impose(self, rows: Bools, strata: Ints, rng: np.random.Generator) -> None:
        """Draws the independent part of a cut set for each trial, and makes its leaves so."""
        trials, nodes = np.arange(len(strata)), self._rests[strata]
        while (unfinished := nodes > EMPTY_SET).any():
            trials, nodes = trials[unfinished], nodes[unfinished]
            taken = rng.random(len(nodes)) < self._high_chances[nodes]
            signals = self._variables[nodes[taken]]
            rows[signals >> 1, trials[taken]] = signals & 1 == 0
            nodes = np.where(taken, self._highs[nodes], self._lows[nodes])

    def count(self, rows: Bools) -> Floats:
        """How many of the cut sets hold in each trial."""
        counts = np.zeros((self.size, rows.shape[1]))
        counts[EMPTY_SET] = 1
        for level in self._levels:
            row, negated = divmod(int(self._variables[level.start]), 2)
            holds = rows[row] != negated
            counts[level] = counts[self._lows[level]] + holds * counts[self._highs[level]]
        return counts[self._root]

    def _sum_independent(self, logic: Logic) -> tuple[Floats, Floats]:
        """For each node, the log of its sets' total probability, and its high branch's share."""
        log_masses, high_chances = np.zeros((2, self.size))
        log_masses[NO_SETS] = -np.inf
        for level in self._levels:
            row, negated = divmod(int(self._variables[level.start]), 2)
            chance = logic.leaves[row - 1].probability
            high = log_masses[self._highs[level]] + (
                np.log1p(-chance) if negated else np.log(chance)
            )
            log_masses[level] = np.logaddexp(log_masses[self._lows[level]], high)
            high_chances[level] = np.exp(high - log_masses[level])
        return log_masses, high_chances


def _reachable(families: Families, root: int) -> list[int]:
    """Ordered by variable, so that each node comes after its branches."""
    found, pending = {NO_SETS, EMPTY_SET}, [root]
    while pending:
        if (node := pending.pop()) not in found:
            found.add(node)
            pending.extend(families.nodes[node][1:])
    return sorted(found, key=lambda node: (families.nodes[node][0], node))


def _strata(
    nodes: list[tuple[int, int, int]], root: int, first_coupled: int
) -> list[tuple[tuple[int, ...], int]]:
    """Each combination of coupled signals, with the node of the independent sets that join it."""
    paths: list[int] = []
    for variable, low, high in nodes:
        paths.append(paths[low] + paths[high] if variable >= first_coupled else min(len(paths), 1))
    if paths[root] > MOST_STRATA:
        raise UnsupportedError(
            f"its cut sets hold {paths[root]:,} different combinations of events in copula groups, "
            f"and the limit is {MOST_STRATA:,}"
        )
    strata = []
    pending: list[tuple[tuple[int, ...], int]] = [((), root)]
    while pending:
        signals, node = pending.pop()
        variable, low, high = nodes[node]
        if variable >= first_coupled:
            pending += [(signals, low), ((*signals, variable), high)]
        elif node != NO_SETS:
            strata.append((signals, node))
    return strata
