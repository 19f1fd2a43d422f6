"""A risk model as a function of its events' probabilities, answered by the engines."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forewarn.arrays import Floats
from forewarn.engines import exact, sampled
from forewarn.engines.estimates import Estimates, Query
from forewarn.errors import UnsupportedError
from forewarn.models.surrogate import Samples
from forewarn.progress import progress_bar
from forewarn.risk.circuit import Circuit
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.model import RiskModel
from forewarn.training.surrogate.mapping import input_events, top_nodes

_FEWEST_TRIALS = 2**14
_CHUNK = 100


@dataclass(frozen=True, eq=False)
class Tree:
    model: RiskModel
    precision: float = 0.005  # the relative standard error of targets that must be simulated
    device: str = "cpu"

    def __post_init__(self) -> None:
        model = self.model
        if model.dynamics or model.step is not None or model.evidence:
            raise UnsupportedError(
                f"{model.source or model.name}: this model depends on time or on timed evidence, "
                "and a surrogate is a function of the events' probabilities alone."
            )

    @cached_property
    def circuit(self) -> Circuit:
        return compile_circuit(self.model)

    @cached_property
    def events(self) -> tuple[str, ...]:
        return input_events(self.model)

    @property
    def outputs(self) -> tuple[str, ...]:
        return (*top_nodes(self.model), *self.circuit.outcomes)

    @cached_property
    def nominal(self) -> Floats:
        return np.array([self.circuit.nodes[node].probabilities[0] for node in self._inputs])

    @property
    def is_exact(self) -> bool:
        return self._compiled is not None

    @cached_property
    def fingerprint(self) -> str:
        """The same for two models that differ only in their nominal probabilities."""
        logic = self.circuit.with_probabilities(dict.fromkeys(self._inputs, 0.0))
        text = repr((logic.nodes, logic.groups, self.events, self._inputs, self._targets))
        return hashlib.sha256(text.encode()).hexdigest()

    def label(self, inputs: Floats, generator: np.random.Generator) -> Samples:
        """The outputs at each row. Simulations have a seed each, so that their errors cancel."""
        targets = np.empty((len(inputs), len(self.outputs)))
        stderr = np.zeros_like(targets)
        step = _CHUNK if self.is_exact else 1
        with progress_bar("Solving the risk model", len(inputs), "samples") as bar:
            for row in range(0, len(inputs), step):
                rows = slice(row, row + step)
                if self._compiled is not None:
                    targets[rows] = self._compiled.probabilities(inputs[rows])
                else:
                    answer = self.simulate(inputs[row], int(generator.integers(2**31)))
                    targets[row], stderr[row] = answer.probability, answer.stderr
                bar.update(len(inputs[rows]))
        return Samples(inputs, np.clip(targets, 0, 1), stderr)

    def simulate(self, probabilities: Floats, seed: int) -> Estimates:
        fixed = dict(zip(self._inputs, probabilities.tolist(), strict=True))
        return sampled.estimate(
            self.circuit.with_probabilities(fixed),
            Query(self._targets),
            trials=_FEWEST_TRIALS,
            precision=self.precision,
            seed=seed,
            device=self.device,
        )

    def log_gradients(self, inputs: Floats) -> Floats | None:
        """∂ log(output) / ∂(input), as (rows, outputs, events); None if it is simulated."""
        if self._compiled is None:
            return None
        gradients = self._compiled.gradients(inputs)
        values = self._compiled.probabilities(inputs)[:, :, None]
        return np.divide(gradients, values, out=np.zeros_like(gradients), where=values > 0)

    @cached_property
    def _inputs(self) -> tuple[int, ...]:
        return tuple(self.circuit.names[name] for name in self.events)

    @cached_property
    def _targets(self) -> tuple[int, ...]:
        tops = (self.circuit.names[name] for name in top_nodes(self.model))
        return (*tops, *self.circuit.outcomes.values())

    @cached_property
    def _compiled(self) -> exact.Compiled | None:
        try:
            compiled = exact.compile_targets(self.circuit, self._targets, self._inputs)
            compiled.probabilities(self.nominal[None])
        except UnsupportedError:
            return None
        return compiled
