"""Boolean logic over independent variables: what diagrams and junction trees are built from.

A literal is twice a gate's index, plus one where it is negated. Gates follow their inputs.
"""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

FALSE, TRUE = 0, 1


class Kind(IntEnum):
    CONSTANT = 0
    VARIABLE = 1  # `number` says which
    AND = 2
    AT_LEAST = 3  # `number` of the inputs
    TABLE = 4  # the first `number` inputs choose among the rest, the last changing fastest


class Gate(NamedTuple):
    kind: Kind
    inputs: tuple[int, ...] = ()
    number: int = 0


class Logic:
    """A growing graph that folds constants and stores equal gates once."""

    def __init__(self) -> None:
        self.gates = [Gate(Kind.CONSTANT)]
        self._literals: dict[tuple[Kind, tuple[int, ...], int], int] = {}

    def variable(self, number: int) -> int:
        return self._add(Kind.VARIABLE, (), (), number)

    def all_of(self, literals: Iterable[int]) -> int:
        distinct = dict.fromkeys(literals)
        distinct.pop(TRUE, None)
        if FALSE in distinct or any(literal ^ 1 in distinct for literal in distinct):
            return FALSE
        if len(distinct) < 2:
            return next(iter(distinct), TRUE)
        return self._add(Kind.AND, tuple(distinct), tuple(sorted(distinct)), 0)

    def any_of(self, literals: Iterable[int]) -> int:
        return self.all_of([literal ^ 1 for literal in literals]) ^ 1

    def odd_of(self, literals: Iterable[int]) -> int:
        parity = FALSE
        for literal in literals:
            parity = self.table([literal], [parity, parity ^ 1])
        return parity

    def at_least(self, count: int, literals: Sequence[int]) -> int:
        count -= literals.count(TRUE)
        inputs = tuple(literal for literal in literals if literal > TRUE)
        if not 0 < count <= len(inputs):
            return TRUE if count <= 0 else FALSE
        if count == 1:
            return self.any_of(inputs)
        if count == len(inputs):
            return self.all_of(inputs)
        return self._add(Kind.AT_LEAST, inputs, tuple(sorted(inputs)), count)

    def table(self, selectors: Sequence[int], rows: Sequence[int]) -> int:
        if len(set(rows)) == 1:
            return rows[0]
        if len(rows) == 2 and max(rows) == TRUE:
            return selectors[0] ^ rows[0]
        inputs = (*selectors, *rows)
        return self._add(Kind.TABLE, inputs, inputs, len(selectors))

    def copy(self, gate: Gate, inputs: Sequence[int]) -> int:
        """A gate like `gate`, over other inputs."""
        if gate.kind is Kind.AND:
            return self.all_of(inputs)
        if gate.kind is Kind.AT_LEAST:
            return self.at_least(gate.number, inputs)
        if gate.kind is Kind.TABLE:
            return self.table(inputs[: gate.number], inputs[gate.number :])
        return self.variable(gate.number)

    def uses(self, roots: Iterable[int]) -> list[int]:
        """How often the roots and the gates beneath them refer to each gate."""
        uses = [0] * len(self.gates)
        for root in roots:
            uses[root >> 1] += 1
        for index in range(len(uses) - 1, 0, -1):
            if uses[index]:
                for literal in self.gates[index].inputs:
                    uses[literal >> 1] += 1
        return uses

    def _add(self, kind: Kind, inputs: tuple[int, ...], key: tuple[int, ...], number: int) -> int:
        fresh = 2 * len(self.gates)
        literal = self._literals.setdefault((kind, key, number), fresh)
        if literal == fresh:
            self.gates.append(Gate(kind, inputs, number))
        return literal
