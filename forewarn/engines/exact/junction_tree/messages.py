"""Messages up and down the tree that an elimination order implies."""

from collections.abc import Sequence, Set
from math import inf, log

import numpy as np

from forewarn.arrays import Floats
from forewarn.engines.exact.junction_tree.factors import Factor, align


class Collected:
    """The upward pass. Variables in `maximised` come last, and the others are summed out.

    Inside, a variable goes by its place in the order, and axes rise, so a clique's own is first.
    Only messages are kept: a clique's table is twice the size, and quick to multiply out again.
    """

    def __init__(
        self, factors: Sequence[Factor], order: Sequence[int], maximised: Set[int] = frozenset()
    ) -> None:
        self.log_total = 0.0
        self._order, self._maximised = order, maximised
        self._messages: list[Factor] = []
        self._buckets: list[list[Factor]] = [[] for _ in order]
        places = {variable: place for place, variable in enumerate(order)}
        for scope, table in factors:
            renamed = [places[variable] for variable in scope]
            axes = sorted(range(len(scope)), key=renamed.__getitem__)
            self._deliver(Factor(tuple(sorted(renamed)), np.asarray(table).transpose(axes)))
        for variable, bucket in zip(order, self._buckets, strict=True):
            (scope, table), log_scale = _product(bucket)
            combine = np.maximum if variable in maximised else np.add
            message, log_largest = _rescaled(combine(table[0], table[1]))
            self.log_total += log_scale + log_largest
            self._messages.append(Factor(scope[1:], message))
            self._deliver(self._messages[-1])

    def posteriors(self) -> dict[int, Floats]:
        """The downward pass: P(false) and P(true) of each variable."""
        children: list[list[int]] = [[] for _ in self._order]
        for place, (scope, _) in enumerate(self._messages):
            if scope:
                children[scope[0]].append(place)
        separators: dict[int, Floats] = {}
        posteriors = {}
        for place in reversed(range(len(self._order))):
            (scope, belief), _ = _product(self._buckets[place])
            if place in separators:
                message = self._messages[place].table
                belief = belief / np.where(message > 0, message, 1.0)
                belief *= separators.pop(place)
            halves = belief.reshape(2, -1).sum(axis=1)
            total = halves.sum()
            posteriors[self._order[place]] = halves / total
            for child in children[place]:
                separators[child] = _margin(belief, scope, self._messages[child].scope) / total
        return posteriors

    def best_states(self) -> dict[int, bool]:
        """The states of the maximised variables that reach `log_total`."""
        states: dict[int, int] = {}
        for place in reversed(range(len(self._order))):
            if self._order[place] in self._maximised:
                slices = [
                    Factor(scope[:1], table.T[tuple(states[at] for at in scope[:0:-1])])
                    for scope, table in self._buckets[place]
                ]
                states[place] = int(_product(slices)[0].table.argmax())
        return {self._order[place]: bool(state) for place, state in states.items()}

    def _deliver(self, factor: Factor) -> None:
        if factor.scope:
            self._buckets[factor.scope[0]].append(factor)
        else:
            self.log_total += _rescaled(factor.table)[1]


def _product(bucket: list[Factor]) -> tuple[Factor, float]:
    """With the logarithm of what it was divided by."""
    scope = tuple(sorted({place for factor in bucket for place in factor.scope}))
    product, *tables = (
        factor.table.reshape(align(factor.scope, scope))
        for factor in sorted(bucket, key=lambda factor: len(factor.scope))
    )
    log_scale = 0.0
    for done, table in enumerate(tables, 1):
        if done % 4 == 0:
            product, log_largest = _rescaled(product)
            log_scale += log_largest
        product = product * table
    return Factor(scope, product), log_scale


def _rescaled(table: Floats) -> tuple[Floats, float]:
    """With its largest entry at 1, so that much evidence does not underflow."""
    largest = float(table.max())
    return (table / largest, log(largest)) if largest else (table, -inf)


def _margin(table: Floats, scope: Sequence[int], kept: Sequence[int]) -> Floats:
    """Halving axis by axis, because NumPy sums over many short axes slowly."""
    before = 1
    for place in scope:
        if place in kept:
            before *= 2
        else:
            halves = table.reshape(before, 2, -1)
            table = halves[:, 0] + halves[:, 1]
    return table.reshape([2] * len(kept))
