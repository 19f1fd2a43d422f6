"""Compile once, then evaluate for any probabilities of the basic events."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.engines.exact.dependence.members import Member, fixed_member, pinned_member
from forewarn.engines.exact.diagrams.program import Program
from forewarn.engines.exact.diagrams.race import Race
from forewarn.engines.exact.lowering import Lowered, check_basic, lower
from forewarn.engines.exact.mixtures import (
    GRID_FLOOR,
    Mixture,
    check_affordable,
    expect,
    value_count,
)
from forewarn.engines.exact.refinement import WORST_ERROR, affordable_effort
from forewarn.errors import InputError, UnsupportedError
from forewarn.risk.circuit import Circuit

_BLOCK_VALUES = 250_000
_WORK_ONCE = 8_000_000  # for a group that no input touches
_WORK_EACH = 50_000  # for a group that is integrated afresh for each vector
_OTHER_SHIFTS = (1, 2, 3)


def compile_targets(circuit: Circuit, targets: Sequence[int], inputs: Sequence[int]) -> "Compiled":
    """The probabilities of `targets` as a function of those of the basic events `inputs`."""
    check_basic(circuit, inputs)
    fixed = circuit.with_probabilities({at: circuit.nodes[at].probabilities[0] for at in inputs})
    lowered = lower(fixed, targets)
    roots = [lowered.literals[target] for target in targets]
    compiled = Compiled(
        lowered, Race(lowered.logic, roots, lowered.variable_count).finish(), tuple(inputs)
    )
    check_affordable(compiled.mixtures, compiled.program.slot_count, len(lowered.weights))
    return compiled


@dataclass(frozen=True, eq=False)
class Compiled:
    """No vector's result depends on the others that come with it."""

    lowered: Lowered
    program: Program
    inputs: tuple[int, ...]
    shift: int = 0  # which random shift of the groups' rules

    def probabilities(self, vectors: Floats) -> Floats:
        """(vectors, inputs) to (vectors, targets)."""
        vectors = self._checked(vectors)
        in_all = len(vectors) * value_count(self.mixtures)
        evaluate = partial(self.program.evaluate, in_all=in_all)
        results = np.empty((len(vectors), len(self.program.roots)))
        for rows in self._blocks(len(vectors)):
            block = vectors[rows]
            results[rows] = expect(evaluate, self._weights(block), self._mixtures(block, {})).T
        return np.minimum(results, 1.0, out=results)

    def verified(self, vectors: Floats) -> Floats:
        """`probabilities`, but refusing any vector whose results lack relative accuracy."""
        results = self.probabilities(vectors)
        couplings = self.lowered.couplings
        if not couplings:
            return results
        _refuse(
            self._is_beyond_grid(vectors) & (results.min(axis=1) < GRID_FLOOR),
            f"a member's probability and a result are both below {GRID_FLOOR:g}",
        )
        for shift in () if all(each.is_smooth for each in couplings) else _OTHER_SHIFTS:
            again = replace(self, shift=shift).probabilities(vectors)
            _refuse(
                np.asarray((np.abs(again - results) > WORST_ERROR * results).any(axis=1)),
                f"the error may be above {WORST_ERROR:.0%}",
            )
        return results

    def gradients(self, vectors: Floats) -> Floats:
        """(vectors, inputs) to (vectors, targets, inputs)."""
        vectors = self._checked(vectors)
        results = np.zeros((len(vectors), len(self.program.roots), len(self.inputs)))
        columns, variables = self._free
        for rows in self._blocks(len(vectors)):
            block = vectors[rows]
            weights, mixtures = self._weights(block), self._mixtures(block, {})
            for root in range(len(self.program.roots) if columns else 0):
                slopes = expect(partial(self.program.slopes, root=root), weights, mixtures)
                results[rows, root, columns] = slopes[variables].T
            for node, column in self._coupled.items():
                results[rows, :, column] = self._coupled_slopes(block, weights, node).T
        return results

    @cached_property
    def mixtures(self) -> list[Mixture]:
        """Each group's weights at the circuit's own probabilities."""
        return [
            coupling.mixture(effort, self.shift)
            for coupling, effort in zip(self.lowered.couplings, self._efforts, strict=True)
        ]

    @cached_property
    def _efforts(self) -> list[int]:
        return [
            affordable_effort(each, _WORK_EACH if self._coupled.keys() & each.nodes else _WORK_ONCE)
            for each in self.lowered.couplings
        ]

    @cached_property
    def _free(self) -> tuple[list[int], list[int]]:
        """The columns of the inputs that no copula couples, and their variables."""
        events = self.lowered.free_events
        columns = [column for column, node in enumerate(self.inputs) if node in events]
        return columns, [events[self.inputs[column]] for column in columns]

    @cached_property
    def _coupled(self) -> dict[int, int]:
        """The column of each input that a copula couples."""
        coupled = {node for coupling in self.lowered.couplings for node in coupling.nodes}
        return {node: column for column, node in enumerate(self.inputs) if node in coupled}

    def _is_beyond_grid(self, vectors: Floats) -> Bools:
        """For each vector, what `Coupling.is_beyond_grid` says of a single one."""
        beyond = np.zeros(len(vectors), bool)
        for coupling in self.lowered.couplings:
            varied = [node for node in coupling.nodes if node in self._coupled]
            others = coupling.with_members(dict.fromkeys(varied, fixed_member(np.ones(1))))
            own = vectors[:, [self._coupled[node] for node in varied]]
            beyond |= others.is_beyond_grid
            beyond |= coupling.uses_factor & ((own > 0) & (own < GRID_FLOOR)).any(axis=1)
        return beyond

    def _checked(self, vectors: Floats) -> Floats:
        vectors = np.asarray(vectors, np.float64)
        if vectors.ndim != 2 or vectors.shape[1] != len(self.inputs):
            raise ValueError(f"Expected (vectors, {len(self.inputs)}), not {vectors.shape}.")
        if vectors.size and not 0 <= vectors.min() <= vectors.max() <= 1:
            row, column = np.argwhere(~((vectors >= 0) & (vectors <= 1)))[0]
            raise InputError(
                f"Row {row + 1}, input {column + 1}: {vectors[row, column]} is not a probability "
                "from 0 to 1."
            )
        return vectors

    def _blocks(self, count: int) -> Iterator[slice]:
        values = (
            len(self.lowered.weights)
            + sum(
                int(coupling.work(effort))
                for coupling, effort in zip(self.lowered.couplings, self._efforts, strict=True)
                if self._coupled.keys() & coupling.nodes
            )
            // 8
        )
        height = max(1, _BLOCK_VALUES // max(1, values))
        return (slice(start, start + height) for start in range(0, count, height))

    def _weights(self, vectors: Floats) -> Floats:
        columns, variables = self._free
        weights = np.empty((self.lowered.variable_count, 2, len(vectors)))
        weights[:, 0] = self.lowered.weights[::2, None]
        weights[variables, 0] = vectors.T[columns]
        np.subtract(1, weights[:, 0], out=weights[:, 1])
        return weights.reshape(len(self.lowered.weights), len(vectors))

    def _mixtures(self, vectors: Floats, pinned: Mapping[int, Member]) -> list[Mixture]:
        members = {node: fixed_member(vectors[:, at]) for node, at in self._coupled.items()}
        members.update(pinned)
        groups = zip(self.lowered.couplings, self._efforts, self.mixtures, strict=True)
        return [
            coupling.with_members(members).mixture(effort, self.shift)
            if members.keys() & coupling.nodes
            else mixture
            for coupling, effort, mixture in groups
        ]

    def _coupled_slopes(self, vectors: Floats, weights: Floats, node: int) -> Floats:
        def pinned(state: bool) -> Floats:
            member = pinned_member(vectors[:, self._coupled[node]], state)
            return expect(self.program.evaluate, weights, self._mixtures(vectors, {node: member}))

        return pinned(True) - pinned(False)


def _refuse(rows: Bools, cause: str) -> None:
    if rows.any():
        raise UnsupportedError(
            f"The copula groups cannot be integrated for row {rows.argmax() + 1:,}: {cause}."
        )
