"""Messages up and down the tree that an elimination order implies."""

from collections.abc import Sequence, Set
from math import inf, log

import numpy as np

from forewarn.arrays import Floats
from forewarn.engines.exact.junction_tree.factors import Factor, align


class Collected:
    """The upward pass. Variables in `maximised` come last, and the others are summed out.

    Inside, a variable goes by its place in the order, and axes rise, so a clique's own is first.
    """

    def __init__(
        self, factors: Sequence[Factor], order: Sequence[int], maximised: Set[int] = frozenset()
    ) -> None:
        self.log_total = 0.0
        self._order, self._maximised = order, maximised
        self._cliques: list[Factor] = []
        self._messages: list[Floats] = []
        self._buckets: list[list[Factor]] = [[] for _ in order]
        places = {variable: place for place, variable in enumerate(order)}
        for scope, table in factors:
            renamed = [places[variable] for variable in scope]
            axes = sorted(range(len(scope)), key=renamed.__getitem__)
            self._deliver(tuple(sorted(renamed)), np.asarray(table).transpose(axes))
        for variable, bucket in zip(order, self._buckets, strict=True):
            scope, table = self._product(bucket)
            combine = np.maximum if variable in maximised else np.add
            message = self._rescaled(combine(table[0], table[1]))
            self._cliques.append(Factor(scope, table))
            self._messages.append(message)
            self._deliver(scope[1:], message)

    def posteriors(self) -> dict[int, Floats]:
        """The downward pass: P(false) and P(true) of each variable."""
        children: list[list[int]] = [[] for _ in self._order]
        for place, (scope, _) in enumerate(self._cliques):
            if len(scope) > 1:
                children[scope[1]].append(place)
        separators: dict[int, Floats] = {}
        posteriors = {}
        for place in reversed(range(len(self._order))):
            scope, belief = self._cliques[place]
            if place in separators:
                message = self._messages[place]
                # The conditional first: it is at most about 1, however small the message.
                belief = belief / np.where(message > 0, message, 1.0)
                belief *= separators.pop(place)
            halves = belief.reshape(2, -1).sum(axis=1)
            total = halves.sum()
            posteriors[self._order[place]] = halves / total
            for child in children[place]:
                separators[child] = _margin(belief, scope, self._cliques[child].scope[1:]) / total
        return posteriors

    def best_states(self) -> dict[int, bool]:
        """The states of the maximised variables that reach `log_total`."""
        states: dict[int, int] = {}
        for scope, table in reversed(self._cliques):
            if self._order[scope[0]] in self._maximised:
                rest = tuple(states[place] for place in scope[1:])
                states[scope[0]] = int(table[(1, *rest)] > table[(0, *rest)])
        return {self._order[place]: bool(state) for place, state in states.items()}

    def _deliver(self, scope: tuple[int, ...], table: Floats) -> None:
        if scope:
            self._buckets[scope[0]].append(Factor(scope, table))
        else:
            self._rescaled(table)

    def _product(self, bucket: list[Factor]) -> Factor:
        scope = tuple(sorted({place for factor in bucket for place in factor.scope}))
        tables = [
            factor.table.reshape(align(factor.scope, scope))
            for factor in sorted(bucket, key=lambda factor: len(factor.scope))
        ]
        product = tables[0]
        for done, table in enumerate(tables[1:], 2):
            product = product * table
            if done % 4 == 0:
                product = self._rescaled(product)
        return Factor(scope, product)

    def _rescaled(self, table: Floats) -> Floats:
        """With its largest entry at 1, so that much evidence does not underflow."""
        largest = float(table.max())
        self.log_total += log(largest) if largest else -inf
        return table / largest if largest else table


def _margin(table: Floats, scope: Sequence[int], kept: Sequence[int]) -> Floats:
    """Halving axis by axis, which is several times faster than NumPy's sum over short axes."""
    before = 1
    for place in scope:
        if place in kept:
            before *= 2
        else:
            halves = table.reshape(before, 2, -1)
            table = halves[:, 0] + halves[:, 1]
    return table.reshape([2] * len(kept))
