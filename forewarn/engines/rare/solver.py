"""Answers a query target by target, each within a limit of work that needs no clock."""

import numpy as np

from forewarn.engines.estimates import Query
from forewarn.engines.lowering.logic import FALSE, Logic, lower
from forewarn.engines.lowering.requests import impossible_evidence
from forewarn.engines.rare.cover import Cover
from forewarn.engines.rare.families import EMPTY_SET, Families
from forewarn.engines.rare.proposal import Proposal
from forewarn.engines.rare.tally import Tally
from forewarn.errors import UnsupportedError
from forewarn.progress import progress_bar
from forewarn.risk.circuit import Circuit

_LEAST_TRIALS = 2048
_MOST_STEPS = 1_500_000  # in building cut sets, which holds about 200 bytes for each
_STEP_COST, _ROW_COST, _RUN_COST = 2e3, 3e4, 2e6
_COMMON = 0.05  # given the evidence: a target this likely needs no run of its own
_TRUSTED = 0.2  # a relative error beyond which the error itself is unreliable


class Solver:
    """Effort is in rough nanoseconds. `spent` and `trials` grow as targets are answered."""

    def __init__(
        self, circuit: Circuit, query: Query, precision: float, seed: int, effort: float
    ) -> None:
        self._circuit, self._query, self._precision, self._seed = circuit, query, precision, seed
        self.spent, self.trials = 0.0, 0
        self._log_evidence = self._evidence_error = 0.0
        self._shared: dict[int, tuple[float, float]] = {}
        if query.given:
            self._weigh_evidence(effort)

    def answer(self, target: int, effort: float) -> tuple[float, float]:
        """The probability and its standard error, or UnsupportedError with the bare cause."""
        shared = self._shared.get(target, (0.0, np.inf))
        if shared[1] <= self._precision * shared[0]:
            return shared
        try:
            own = self._weigh_target(target, effort)
        except UnsupportedError:
            if shared[1] <= _TRUSTED * shared[0]:
                return shared
            raise
        return shared if shared[1] * own[0] < own[1] * shared[0] else own

    def _weigh_evidence(self, effort: float) -> None:
        """One run, in which the evidence always holds, answers every target that is then common."""
        logic = lower(self._circuit, self._query)
        try:
            tally = self._run(logic, self._precision / 2, effort, stream=0)
        except UnsupportedError as refusal:
            message = f"Importance sampling cannot quantify the evidence: {refusal}."
            raise UnsupportedError(message) from None
        if tally is None:
            raise impossible_evidence(self._circuit, self._query)
        self._log_evidence, self._evidence_error = tally.log_probability, tally.relative_error
        settled = {FALSE: (0.0, 0.0), logic.evidence: (1.0, 0.0)}
        answers = zip(self._query.targets, logic.targets, *tally.conditionals(), strict=True)
        for target, signal, share, error in answers:
            self._shared[target] = settled.get(signal, (float(share), float(error)))

    def _weigh_target(self, target: int, effort: float) -> tuple[float, float]:
        if effort < _RUN_COST and (self._query.given or self._circuit.nodes[target].inputs):
            raise UnsupportedError("the limit of work was spent on other targets")
        logic = lower(self._circuit, Query((), {**self._query.given, target: True}))
        if not self._query.given and not len(logic.gates):
            chance = logic.leaves[0].probability if logic.leaves else 0.0
            return 1 - chance if logic.evidence & 1 else chance, 0.0
        tally = self._run(logic, 0.85 * self._precision, effort, stream=1 + target)
        if tally is None:
            return 0.0, 0.0
        probability = min(1.0, float(np.exp(tally.log_probability - self._log_evidence)))
        return probability, probability * float(
            np.hypot(tally.relative_error, self._evidence_error)
        )

    def _run(self, logic: Logic, precision: float, effort: float, stream: int) -> Tally | None:
        """Trials of the evidence of `logic`, or None if that is impossible."""
        rng = np.random.default_rng([stream, self._seed])
        limit = self.spent + effort
        self.spent += _RUN_COST + _ROW_COST * (len(logic.leaves) + len(logic.gates))
        proposal, cause = self._best_proposal(logic, effort, rng)
        if proposal.impossible:
            return None
        tally, goal = Tally(len(logic.targets)), _LEAST_TRIALS
        # With no cut sets to guide it, a long run would only be a slow, plain simulation.
        share = 0.1 if cause and proposal.log_total > -1 else 1
        most = max(goal, int(share * (limit - self.spent) / proposal.cost))
        with progress_bar("Sampling rare events", None, "trials") as bar:
            while tally.trials < goal:
                size = min(goal - tally.trials, proposal.largest_batch, 1 << 15)
                tally.add(proposal.draw(size, rng))
                bar.update(size)
                if tally.trials == goal and (excess := self._excess(tally, precision)) > 1:
                    goal = min(int(goal * min(1.1 * excess**2, 8)), most)
        self.spent += tally.trials * proposal.cost
        self.trials += tally.trials
        if not tally.relative_error < _TRUSTED:
            raise UnsupportedError(cause or f"{tally.trials:,} trials gave no estimate to trust")
        return tally

    def _excess(self, tally: Tally, precision: float) -> float:
        """The largest ratio of an error to the error wanted."""
        shares, errors = tally.conditionals()
        common = shares > _COMMON
        worst = (errors[common] / shares[common]).max(initial=0) / self._precision
        return float(max(worst, tally.relative_error / min(precision, _TRUSTED / 2)))

    def _best_proposal(
        self, logic: Logic, effort: float, rng: np.random.Generator
    ) -> tuple[Proposal, str]:
        """The tightest cover that can be built, and why none tighter could.

        The candidates: the cut sets; the cut sets with likely gates taken for granted, which are
        far fewer where much must go right; and no cut sets at all, which is plain simulation.
        """
        proposals, cause = [], ""
        for assumed in dict.fromkeys([frozenset(), _likely_gates(logic)]):
            families = Families(min(_MOST_STEPS, effort / 4 / _STEP_COST))
            try:
                cover = Cover(logic, families, families.of(logic, assumed))
                proposals.append(Proposal(logic, cover, rng))
                self.spent += proposals[-1].setup_cost
            except UnsupportedError as refusal:
                cause = cause or str(refusal)
            self.spent += families.steps * _STEP_COST
        if all(proposal.log_total > 0 for proposal in proposals):
            return Proposal(logic, Cover(logic, Families(0), EMPTY_SET), rng), cause
        return min(proposals, key=lambda proposal: proposal.log_total), cause


def _likely_gates(logic: Logic) -> frozenset[int]:
    """The gate signals that the evidence needs and that gate-by-gate arithmetic finds likely."""
    chances = [0.0, 1.0]  # by signal
    for leaf in logic.leaves:
        chances += [leaf.probability, 1 - leaf.probability]
    first_gate, gates = len(chances), logic.gates.tolist()
    for first, second in gates:
        chance = chances[first] * chances[second]
        chances += [chance, 1 - chance]

    needed, likely = {logic.evidence}, set()
    for signal in reversed(range(first_gate, len(chances))):
        if signal in needed and chances[signal] > 0.5:
            likely.add(signal)
        elif signal in needed:
            needed.update(each ^ (signal & 1) for each in gates[(signal - first_gate) >> 1])
    return frozenset(likely)
