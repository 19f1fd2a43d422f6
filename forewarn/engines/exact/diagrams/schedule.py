"""Logic spelt out as a list of two-input ANDs, arranged to suit one variable order."""

from collections.abc import Sequence

import numpy as np

from forewarn.engines.exact.logic import FALSE, TRUE, Gate, Kind, Logic
from forewarn.errors import UnsupportedError

_MAX_VOTE_STATES = 300_000


class Schedule:
    """Step 0 is false, step `level + 1` is that level's variable, and each later one is an AND.

    Operands are literals over steps: twice the step, plus one where it is negated.
    """

    def __init__(self, logic: Logic, uses: Sequence[int], order: Sequence[int]) -> None:
        self._operands = [FALSE, FALSE] * (len(order) + 1)
        self._top_level = [len(order), *range(len(order))]
        self._seen = [FALSE] * len(logic.gates)
        self.contents: dict[int, int] = {}  # of each level that stands for a module
        self.gate_ends = [len(order) + 1]  # the steps there are once each gate is done
        levels = {index: level for level, index in enumerate(order)}
        for index, gate in enumerate(logic.gates):
            if uses[index] and gate.inputs:
                self._seen[index] = self._spell(gate)
                self.gate_ends.append(len(self._top_level))
            if index in levels:
                if gate.inputs:
                    self.contents[levels[index]] = self._seen[index]
                self._seen[index] = 2 * (levels[index] + 1)
        self.operands = np.array(self._operands, np.int32)

    def operand(self, literal: int) -> int:
        """A literal of the logic, as the gates above it see it."""
        return self._seen[literal >> 1] ^ (literal & 1)

    def _spell(self, gate: Gate) -> int:
        inputs = [self.operand(literal) for literal in gate.inputs]
        if gate.kind is Kind.TABLE:
            return self._table(inputs[: gate.number], inputs[gate.number :])
        # Working upwards, each input is laid on top of the others and does not copy them.
        inputs.sort(key=lambda operand: self._top_level[operand >> 1], reverse=True)
        if gate.kind is Kind.AT_LEAST:
            return self._at_least(gate.number, inputs)
        result = TRUE
        for operand in inputs:
            result = self._and(result, operand)
        return result

    def _at_least(self, count: int, inputs: Sequence[int]) -> int:
        if count * (len(inputs) - count + 1) > _MAX_VOTE_STATES:
            raise UnsupportedError(
                f"A gate for {count:,} of {len(inputs):,} inputs is too large to solve exactly."
            )
        reached = [TRUE] + [FALSE] * count
        for taken, operand in enumerate(inputs, 1):
            fewest_useful = max(1, count - (len(inputs) - taken))
            for least in range(min(count, taken), fewest_useful - 1, -1):
                reached[least] = self._or(reached[least], self._and(operand, reached[least - 1]))
        return reached[count]

    def _table(self, selectors: Sequence[int], rows: Sequence[int]) -> int:
        for selector in reversed(selectors):
            rows = [
                self._or(self._and(selector ^ 1, low), self._and(selector, high))
                for low, high in zip(rows[::2], rows[1::2], strict=True)
            ]
        return rows[0]

    def _or(self, left: int, right: int) -> int:
        return self._and(left ^ 1, right ^ 1) ^ 1

    def _and(self, left: int, right: int) -> int:
        if left <= TRUE or right <= TRUE:
            return left * right
        self._operands += (left, right)
        self._top_level.append(min(self._top_level[left >> 1], self._top_level[right >> 1]))
        return len(self._operands) - 2
