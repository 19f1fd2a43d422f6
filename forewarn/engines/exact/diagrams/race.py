"""Variable orders race under growing budgets, and the laggards drop out."""

from collections.abc import Sequence

from forewarn.engines.exact.diagrams.attempt import Attempt
from forewarn.engines.exact.diagrams.modules import find_modules
from forewarn.engines.exact.diagrams.ordering import candidate_orders
from forewarn.engines.exact.diagrams.program import Program
from forewarn.engines.exact.diagrams.simplify import simplify
from forewarn.engines.exact.diagrams.table import MAX_NODES
from forewarn.engines.exact.logic import Logic
from forewarn.errors import UnsupportedError

MAX_STEPS = 150_000_000
_FIRST_BUDGET = 100_000


class Race:
    def __init__(self, logic: Logic, roots: Sequence[int], variable_count: int) -> None:
        logic, roots = simplify(logic, roots)
        orders = candidate_orders(logic, roots, _leaves(logic, roots))
        self._entrants = (Attempt(logic, roots, order) for order in orders)
        self._running: list[Attempt] = []
        self._variable_count = variable_count
        self._budget = _FIRST_BUDGET
        self._spent = 0

    def run(self, steps: int) -> Program | None:
        """The diagrams, unless they take more than about `steps`. A later call carries on."""
        for attempt in self._entrants:
            self._running.append(attempt)
            if self._advance(attempt):
                return attempt.program(self._variable_count)
        while self._running and self._spent < min(steps, MAX_STEPS):
            self._budget *= 2
            self._running.sort(key=lambda attempt: -attempt.gates_done)
            del self._running[max(1, 8_000_000 // self._budget) :]
            for attempt in self._running:
                if self._advance(attempt):
                    return attempt.program(self._variable_count)
            self._running = [each for each in self._running if not each.is_out_of_memory]
        return None

    def finish(self) -> Program:
        program = self.run(MAX_STEPS)
        if program is None:
            raise UnsupportedError(
                "The model is too large to solve exactly: its decision diagram needs more than "
                f"{MAX_NODES:,} nodes or {MAX_STEPS:,} steps."
            )
        return program

    def _advance(self, attempt: Attempt) -> bool:
        before = attempt.steps
        attempt.advance(min(self._budget, before + MAX_STEPS - self._spent))
        self._spent += attempt.steps - before
        return attempt.is_done


def _leaves(logic: Logic, roots: Sequence[int]) -> list[bool]:
    """The variables, and the modules that a gate uses as one."""
    is_leaf, uses = find_modules(logic, roots), logic.uses(roots)
    for root in roots:
        uses[root >> 1] -= 1
        if logic.gates[root >> 1].inputs and not uses[root >> 1]:
            is_leaf[root >> 1] = False
    return is_leaf
