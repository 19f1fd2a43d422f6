"""Turns counts into estimates: how long to run, and what to do where hits are too few."""

from concurrent.futures import Executor

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.engines import rare
from forewarn.engines.devices import Device
from forewarn.engines.estimates import Estimates, Query
from forewarn.engines.lowering.logic import FALSE, lower
from forewarn.engines.lowering.requests import impossible_evidence, list_nodes
from forewarn.engines.sampled.program import CHUNK, assemble
from forewarn.engines.sampled.tasks import count_hits
from forewarn.errors import UnsupportedError
from forewarn.risk.circuit import Circuit

_ENOUGH_HITS = 25  # with fewer, a count is too skewed for its standard error to mean much
_RARE_PRECISION = 0.01  # where none was asked for
# In one core's rough nanoseconds: simulation that is quicker than handing over, the cap on
# simulating for precision, and the limit on all importance sampling.
_QUICK, _CAP, _RARE_EFFORT = 2e9, 2e11, 2e10


class Simulation:
    def __init__(
        self,
        circuit: Circuit,
        query: Query,
        precision: float | None,
        seed: int,
        device: Device,
        executor: Executor | None,
    ) -> None:
        self._circuit, self._query, self._precision = circuit, query, precision
        self._seed, self._device, self._executor = seed, device, executor
        logic = lower(circuit, query)
        if logic.evidence == FALSE:
            raise impossible_evidence(circuit, query)
        self._program = assemble(logic)
        self._settled = np.isin(logic.targets, (FALSE, logic.evidence))
        self._certain = np.equal(logic.targets, logic.evidence)
        self._hits = np.zeros(1 + len(query.targets), np.int64)  # of the evidence, then the targets
        self._trials = self._chunks = 0
        self._weighed: dict[int, tuple[float, float]] = {}  # by place among the targets
        self._refusal = ""

    def estimate(self, trials: int) -> Estimates:
        self._run(trials)
        self._refine(_QUICK, slack=1)
        self._hand_over()
        self._refine(_CAP, slack=10)
        if (
            self._query.given
            and self._hits[0] < _ENOUGH_HITS
            and self._refusal
            and not self._weighed
        ):
            raise UnsupportedError(
                f"Only {self._hits[0]} of {self._trials:,} trials met the evidence. {self._refusal}"
            )
        probability, stderr, bounded = self._results()
        method = f"fused kernel on {self._device.name}"
        if self._importance_sampled().any():
            method += f", and {rare.METHOD}"
        return Estimates(probability, stderr, method, self._trials, self._notes(bounded))

    def _run(self, trials: int) -> None:
        self._hits += count_hits(
            self._program, self._seed, self._chunks, trials, self._device, self._executor
        )
        self._trials += trials
        self._chunks += -(-trials // CHUNK)

    def _refine(self, effort: float, slack: float) -> None:
        """Runs on for the targets that this much work can bring within `slack` × the precision."""
        if self._precision is None:
            return
        most = self._most_trials(effort)
        # A near miss is no gain where importance sampling has already answered.
        reach = most * np.where(self._importance_sampled(), 1, slack**2)
        while self._trials < most:
            # Hopeful where hits are few, so that a target is not given up too soon.
            hits = self._hits[1:] + 2
            wanted = (1 - hits / (self._hits[0] + 4)) / self._precision**2
            needed = self._trials * np.maximum(wanted, _ENOUGH_HITS) / hits
            needed = needed[self._unmet() & (needed <= reach)]
            if not len(needed):
                return
            goal = min(1.05 * max(needed.max(), self._trials), 16 * self._trials, most)
            self._run(max(CHUNK, int(goal) - self._trials))

    def _hand_over(self) -> None:
        """Gives importance sampling the targets that counting has not served, top gates first."""
        places: list[int] = np.flatnonzero(self._unmet()).tolist()
        if not places and self._hits[0]:
            return
        from forewarn.engines.rare.solver import Solver

        targets = self._query.targets
        query = Query(tuple(targets[place] for place in places), self._query.given)
        precision = self._precision or _RARE_PRECISION
        try:
            solver = Solver(self._circuit, query, precision, self._seed, _RARE_EFFORT / 2)
        except UnsupportedError as refusal:
            self._refusal = str(refusal)
            return
        probability, stderr = self._counted()
        for place in sorted(places, key=lambda place: -targets[place]):
            try:
                found, error = solver.answer(targets[place], (_RARE_EFFORT - solver.spent) / 3)
            except UnsupportedError as refusal:
                name = list_nodes(self._circuit, [targets[place]])
                self._refusal = self._refusal or f"Importance sampling declined {name}: {refusal}."
                continue
            too_few = self._hits[1 + place] < _ENOUGH_HITS
            if too_few or error * probability[place] < stderr[place] * found:
                self._weighed[place] = found, error

    def _counted(self) -> tuple[Floats, Floats]:
        """The errors are Agresti and Coull's, which hold up near 0 and 1."""
        total, hits = self._hits[0], self._hits[1:]
        centre = (hits + 2) / (total + 4)
        stderr = np.sqrt(centre * (1 - centre) / (total + 4))
        probability = np.where(self._settled, self._certain, hits / max(total, 1))
        return probability, np.where(self._settled, 0, stderr)

    def _results(self) -> tuple[Floats, Floats, Bools]:
        """Each target's probability and error, and whether that is only an upper bound."""
        probability, stderr = self._counted()
        bounded = (probability == 0) & ~self._settled
        bounded[list(self._weighed)] = False
        bound = -np.expm1(np.log(0.05) / self._hits[0]) if self._hits[0] else 1.0
        probability[bounded] = stderr[bounded] = bound
        for place, (found, error) in self._weighed.items():
            overtaken = self._hits[1 + place] >= _ENOUGH_HITS and stderr[place] < error
            if not overtaken:
                probability[place], stderr[place] = found, error
        return probability, stderr, bounded

    def _unmet(self) -> Bools:
        too_few = (self._hits[1:] < _ENOUGH_HITS) & ~self._settled
        too_few[list(self._weighed)] = False
        if self._precision is None:
            return too_few
        probability, stderr, _ = self._results()
        return too_few | (stderr > self._precision * probability)

    def _importance_sampled(self) -> Bools:
        """Leaves out what was handed over only to be found impossible, or known outright."""
        places = [place for place, (_, error) in self._weighed.items() if error > 0]
        return np.isin(np.arange(len(self._settled)), places)

    def _most_trials(self, effort: float) -> int:
        return int(float(f"{effort / self._program.cost:.0e}"))

    def _notes(self, bounded: Bools) -> tuple[str, ...]:
        def named(places: Bools) -> str:
            return list_nodes(self._circuit, np.compress(places, self._query.targets).tolist())

        notes = []
        if (weighed := self._importance_sampled()).any():
            notes.append(f"Too rare to count well, and so importance sampled: {named(weighed)}.")
        if bounded.any():
            notes.append(f"No trial hit {named(bounded)}: the figure is a 95% upper bound.")
        if (rough := self._unmet() & ~bounded).any():
            notes.append(
                f"Fewer than {_ENOUGH_HITS} trials hit {named(rough)}: the figure is rough."
                if self._precision is None
                else f"precision={self._precision:g} is out of reach for {named(rough)}: "
                f"the cap for this model is {self._most_trials(_CAP):,} trials."
            )
        if self._refusal and self._unmet().any():
            notes.append(self._refusal)
        return tuple(notes)
