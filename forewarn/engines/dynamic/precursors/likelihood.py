"""How likely the counts are, as a function of the uncertain events' probabilities."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from forewarn.arrays import Floats
from forewarn.engines import exact
from forewarn.errors import InputError
from forewarn.risk.circuit import Circuit, Node, Op
from forewarn.risk.precursors import DEMANDS, Precursors, demands_on

_TINY = 1e-300


class Likelihood:
    """Its logarithm is `log_terms(probabilities) @ counts[period]`.

    Outcomes are multinomial among the `demands`, or without that column among themselves: an
    outcome with no column was not recorded. An event's own failures are binomial.
    """

    def __init__(
        self, table: Precursors, circuit: Circuit, events: Sequence[str], nodes: Sequence[int]
    ) -> None:
        self.outcomes = [name for name in table.columns if name in circuit.outcomes]
        self._among_demands = DEMANDS in table.columns and bool(self.outcomes)
        self._tested = [i for i, name in enumerate(events) if demands_on(name) in table.columns]
        recorded = tuple(circuit.outcomes[name] for name in self.outcomes)
        size = len(circuit.nodes)
        extra = (Node(Op.OR, recorded), Node(Op.NOT, (size,)))
        self._circuit, self._any = replace(circuit, nodes=circuit.nodes + extra), size
        self._compiled = exact.compile_targets(self._circuit, (*recorded, size + 1), nodes)
        self._nodes = tuple(nodes)
        self.counts = self._count(table, events)

    def log_terms(self, probabilities: Floats) -> Floats:
        tested = probabilities[:, self._tested]
        terms = np.hstack([self._outcome_terms(probabilities), tested, 1 - tested])
        return np.log(np.maximum(terms, _TINY))

    def conjugate_counts(self, event: int) -> Floats | None:
        """Each period's (failures, successes), if that is all that the counts say of this event.

        It is so where every term is p^a (1 − p)^b times something free of p, which a few points
        of a rational function are enough to show.
        """
        values = np.array([0.17, 0.43, 0.81, 0.62])
        bases = self._some_points(3)
        points = np.repeat(bases, len(values), axis=0)
        points[:, event] = np.tile(values, len(bases))
        terms = self.log_terms(points).reshape(len(bases), len(values), -1)
        changes = np.vstack(list(terms - terms[:, :1]))
        design = np.tile(np.log([values / values[0], (1 - values) / (1 - values[0])]).T, (3, 1))
        powers = np.linalg.lstsq(design, changes)[0].round()
        misfit = np.abs(design @ powers - changes)[:, self.counts.any(axis=0)]
        if (misfit > 1e-11).any() or (powers < 0).any():
            return None
        return self.counts @ powers.T

    def starts_every_record(self, node: int) -> bool:
        """Whether one of the recorded outcomes occurs exactly when this basic event does."""
        compiled = exact.compile_targets(self._circuit, [self._any], (*self._nodes, node))
        points = np.column_stack([self._some_points(2), [0.0, 1.0]])
        never, always = compiled.probabilities(points)[:, 0]
        return bool(never == 0 and always > 1 - 1e-12)

    def _some_points(self, count: int) -> Floats:
        return np.random.default_rng(0).uniform(0.2, 0.8, (count, len(self._nodes)))

    def _outcome_terms(self, probabilities: Floats) -> Floats:
        terms = self._compiled.probabilities(probabilities)
        if self._among_demands:
            return terms
        return terms[:, :-1] / np.maximum(terms[:, :-1].sum(axis=1, keepdims=True), _TINY)

    def _count(self, table: Precursors, events: Sequence[str]) -> Floats:
        column = {name: np.array(counts) for name, counts in table.columns.items()}
        counts = [column[name] for name in self.outcomes]
        labels = [repr(name) for name in self.outcomes]
        if self._among_demands:
            counts.append(column[DEMANDS] - sum(counts))
            labels.append("a demand with none of the listed outcomes")
        for label, seen, term in zip(
            labels, counts, self._outcome_terms(self._some_points(1))[0], strict=True
        ):
            if term == 0 and seen.any():
                raise InputError(f"the precursors count {label}, which the model rules out")
        tested = [events[i] for i in self._tested]
        counts += [column[name] for name in tested]
        counts += [column[demands_on(name)] - column[name] for name in tested]
        return np.reshape(counts, (len(counts), len(table.periods))).T
