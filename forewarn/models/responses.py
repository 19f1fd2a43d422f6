"""How a risk model's outcome probabilities respond to the probabilities of its signal events."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from forewarn.arrays import Floats
from forewarn.risk.circuit import Circuit

if TYPE_CHECKING:
    from forewarn.engines.exact import Compiled


@dataclass(frozen=True, eq=False)
class TabulatedResponse:
    """Outcome probabilities on a grid of signal probabilities, interpolated linearly.

    A probability is linear in each independent event's, so the knots 0 and 1 make this exact.
    A signal inside a copula group bends it, and has many knots.
    """

    knots: tuple[Floats, ...]  # for each signal, rising from 0 to 1
    table: Floats  # (knots of the first signal, of the second, …, outcomes)

    def __call__(self, signals: Floats) -> Floats:
        """(rows, signals) to (rows, outcomes)."""
        sides = [self._sides(knots, signals[:, n]) for n, knots in enumerate(self.knots)]
        result = np.zeros((len(signals), self.table.shape[-1]))
        for corner in product(*sides):
            weight = np.prod([weight for _, weight in corner], axis=0).reshape(-1, 1)
            result += weight * self.table[tuple(index for index, _ in corner)]
        return result

    @staticmethod
    def _sides(knots: Floats, signal: Floats) -> tuple[tuple[Any, Floats], ...]:
        """The knots on either side of each probability, with their weights."""
        if len(knots) == 2:
            return (0, 1 - signal), (1, signal)
        upper = np.searchsorted(knots, signal).clip(1, len(knots) - 1)
        low, high = knots[upper - 1], knots[upper]
        return (upper - 1, (high - signal) / (high - low)), (upper, (signal - low) / (high - low))


@dataclass(frozen=True, eq=False)
class CircuitResponse:
    """The exact engine, for more signals than a table can hold."""

    circuit: Circuit
    signals: tuple[int, ...]
    outcomes: tuple[int, ...]

    def __call__(self, signals: Floats) -> Floats:
        return self._compiled.probabilities(signals)

    @cached_property
    def _compiled(self) -> "Compiled":
        from forewarn.engines.exact import compile_targets

        return compile_targets(self.circuit, self.outcomes, self.signals)


Response: TypeAlias = TabulatedResponse | CircuitResponse
