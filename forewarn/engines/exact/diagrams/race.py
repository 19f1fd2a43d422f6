"""Variable orders race under growing budgets; those in the lead get the most."""

from collections.abc import Iterator, Sequence
from itertools import islice

from forewarn.engines.exact.diagrams.attempt import Attempt
from forewarn.engines.exact.diagrams.modules import find_modules
from forewarn.engines.exact.diagrams.ordering import candidate_orders
from forewarn.engines.exact.diagrams.program import Program
from forewarn.engines.exact.diagrams.simplify import simplify
from forewarn.engines.exact.diagrams.table import MAX_NODES
from forewarn.engines.exact.logic import Logic
from forewarn.errors import UnsupportedError

MAX_STEPS = 120_000_000
_FIRST_BUDGET = 60_000
_HANDICAP = 3  # each order gets this many times the budget of the next in rank
_FAIR_TRIAL = 200_000  # steps that even the last order gets in the end


class Race:
    def __init__(self, logic: Logic, roots: Sequence[int], variable_count: int) -> None:
        self._entrants = _entrants(logic, roots)
        self._running: list[Attempt] = []
        self._variable_count = variable_count
        self._budget = _FIRST_BUDGET
        self._spent = 0

    def run(self, steps: int) -> Program | None:
        """The diagrams, unless they take more than about `steps`. A later call carries on."""
        for attempt in self._entrants:
            self._running.append(attempt)
            self._budget = max(self._budget, 2 * attempt.least_steps)
            if self._advance(attempt, self._budget):
                return attempt.program(self._variable_count)
        while self._running and self._spent < min(steps, self._patience()):
            self._budget += self._budget // 2
            self._running.sort(key=lambda attempt: (attempt.gates_left, attempt.nodes_so_far))
            least = min(self._budget // _HANDICAP, _FAIR_TRIAL)
            for rank, attempt in enumerate(self._running):
                if self._advance(attempt, max(least, self._budget // _HANDICAP**rank)):
                    return attempt.program(self._variable_count)
            self._make_room()
        return None

    def finish(self) -> Program:
        program = self.run(MAX_STEPS)
        if program is None:
            raise UnsupportedError(
                "The model is too large to solve exactly: its decision diagrams were unfinished "
                f"after {self._spent:,} steps, with room for {MAX_NODES:,} nodes."
            )
        return program

    def _advance(self, attempt: Attempt, budget: int) -> bool:
        before = attempt.steps
        attempt.advance(min(budget, before + MAX_STEPS - self._spent))
        self._spent += attempt.steps - before
        return attempt.is_done

    def _patience(self) -> float:
        """The last gates are the dearest, so there is no hope for a diagram that stalls early."""
        return MAX_STEPS * max(0.15, *(attempt.progress**2 for attempt in self._running))

    def _make_room(self) -> None:
        self._running = [attempt for attempt in self._running if not attempt.is_out_of_memory]
        while sum(attempt.capacity for attempt in self._running[1:]) > MAX_NODES // 4:
            self._running.pop()


def _entrants(logic: Logic, roots: Sequence[int]) -> Iterator[Attempt]:
    simple, simple_roots = simplify(logic, roots)
    for order in candidate_orders(simple, simple_roots, _leaves(simple, simple_roots)):
        yield Attempt(simple, simple_roots, order)
    # The way that a tree was drawn can hint at an order, which simplifying erases.
    for order in islice(candidate_orders(logic, roots, _leaves(logic, roots)), 2):
        yield Attempt(logic, roots, order)


def _leaves(logic: Logic, roots: Sequence[int]) -> list[bool]:
    """The variables, and the modules that a gate uses as one."""
    is_leaf, uses = find_modules(logic, roots), logic.uses(roots)
    for root in roots:
        uses[root >> 1] -= 1
        if logic.gates[root >> 1].inputs and not uses[root >> 1]:
            is_leaf[root >> 1] = False
    return is_leaf
