"""Logic as a product of tables. Whatever only one gate uses is summed out on the spot."""

from collections.abc import Mapping, Sequence, Set
from typing import NamedTuple

import numpy as np

from forewarn.arrays import Floats
from forewarn.engines.exact.logic import Gate, Kind, Logic
from forewarn.errors import UnsupportedError

_CHAIN_FROM = 4  # an AND of more variables becomes a chain, which keeps cliques small
_MAX_SCOPE = 20


class Factor(NamedTuple):
    scope: tuple[int, ...]  # one axis each, false before true
    table: Floats


class _Term(NamedTuple):
    """A gate's distribution, on the first axis, given the variables of a rising scope."""

    scope: tuple[int, ...]
    table: Floats
    is_determined: bool  # by the variables that were asked for


def align(scope: Sequence[int], wider: Sequence[int]) -> list[int]:
    """The shape that makes a table broadcast over a wider scope in the same order."""
    return [2 if variable in scope else 1 for variable in wider]


class Network:
    """Factors over the `kept` gates and others that are shared, with the `observed` sliced out."""

    def __init__(
        self, logic: Logic, weights: Floats, kept: Set[int], observed: Mapping[int, bool]
    ) -> None:
        self.factors: list[Factor] = []
        self.hidden: set[int] = set()  # variables that the kept ones do not determine
        self._distributions = weights.reshape(-1, 2)[:, ::-1]
        self._identity = np.eye(2)
        self._fresh = len(logic.gates)
        self._terms = {0: _Term((), self._identity[0], True)}
        uses = logic.uses(2 * index for index in (*kept, *observed))
        for index, gate in enumerate(logic.gates):
            if not (index and uses[index]):
                continue
            term = self._term(gate)
            if index in observed:
                self.factors.append(Factor(term.scope, term.table[int(observed[index])]))
                term = _Term((), self._identity[int(observed[index])], True)
            elif index in kept or uses[index] > 1:
                term = self._variable(index, term, index in kept or term.is_determined)
            self._terms[index] = term

    def _variable(self, variable: int, term: _Term, is_determined: bool) -> _Term:
        self.factors.append(Factor((variable, *term.scope), term.table))
        if not is_determined:
            self.hidden.add(variable)
        return _Term((variable,), self._identity, is_determined)

    def _narrowed(self, term: _Term) -> _Term:
        """The term in one variable, which is a new one if it had several."""
        if len(term.scope) < 2:
            return term
        self._fresh += 1
        return self._variable(self._fresh, term, term.is_determined)

    def _input(self, literal: int) -> _Term:
        term = self._terms[literal >> 1]
        return _Term(term.scope, term.table[::-1], term.is_determined) if literal & 1 else term

    def _term(self, gate: Gate) -> _Term:
        if gate.kind is Kind.VARIABLE:
            return _Term((), self._distributions[gate.number], False)
        inputs = [self._input(literal) for literal in gate.inputs]
        if gate.kind is Kind.AND:
            return self._conjunction(inputs)
        if len(_union(inputs)) > sum(bool(term.scope) for term in inputs):
            inputs = [self._narrowed(term) for term in inputs]
        scope = _union(inputs)
        if len(scope) > _MAX_SCOPE:
            raise UnsupportedError(f"A gate with {len(scope)} inputs is too wide for a table.")
        tables = [term.table.reshape(2, *align(term.scope, scope)) for term in inputs]
        combine = _chosen_row if gate.kind is Kind.TABLE else _at_least
        is_determined = all(term.is_determined for term in inputs)
        return _Term(scope, combine(tables, gate.number), is_determined)

    def _conjunction(self, inputs: list[_Term]) -> _Term:
        left, *others = sorted(inputs, key=lambda term: term.scope[-1:])
        for right in others:
            scope = _union([left, right])
            if len(scope) > _CHAIN_FROM:
                left, right = self._narrowed(left), self._narrowed(right)
                scope = _union([left, right])
            first = left.table.reshape(2, *align(left.scope, scope))
            table = first[1] * right.table.reshape(2, *align(right.scope, scope))
            table[0] += first[0]
            left = _Term(scope, table, left.is_determined and right.is_determined)
        return left


def _union(terms: Sequence[_Term]) -> tuple[int, ...]:
    return tuple(sorted({variable for term in terms for variable in term.scope}))


def _chosen_row(tables: list[Floats], selector_count: int) -> Floats:
    rows = np.stack(np.broadcast_arrays(*tables[selector_count:]))
    for if_false, if_true in reversed(tables[:selector_count]):
        rows = if_false * rows[::2] + if_true * rows[1::2]
    return rows[0]


def _at_least(tables: list[Floats], count: int) -> Floats:
    exactly = np.eye(count + 1)[0].reshape(-1, *[1] * (tables[0].ndim - 1))
    for if_false, if_true in tables:
        before, exactly = exactly, exactly * if_false
        exactly[1:] += before[:-1] * if_true
        exactly[-1] += before[-1] * if_true  # the last stands for that many or more
    return np.stack([exactly[:-1].sum(axis=0), exactly[-1]])
