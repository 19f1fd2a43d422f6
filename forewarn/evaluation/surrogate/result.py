"""A trained surrogate with all that was measured about it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from forewarn.arrays import Floats
from forewarn.evaluation.surrogate.accuracy import NETWORK, Comparison
from forewarn.evaluation.surrogate.experiments import Trial
from forewarn.evaluation.surrogate.sensitivity import Sensitivity
from forewarn.models.surrogate import Surrogate


@dataclass(frozen=True, eq=False)
class SurrogateResult:
    name: str  # of the risk model
    surrogate: Surrogate
    comparison: Comparison
    mapped_layers: tuple[int, ...]
    samples: int  # or records, for training and validation
    origin: str  # of the samples, in words
    optimiser: str
    training_loss: Floats
    validation_loss: Floats
    fitting_seconds: float
    notes: tuple[str, ...] = ()
    sensitivity: Sensitivity | None = None
    retraining: Mapping[str, Trial] | None = None
    missing_event: Mapping[str, Trial] | None = None
    architectures: Mapping[tuple[int, ...], tuple[Trial, ...]] | None = None
    published: bool = False  # whether the published figures are for this very experiment
    version: int | None = None  # in the model registry

    def metrics(self) -> dict[str, Any]:
        """The content of metrics.json. Errors are fractions, and of the first output."""
        comparison = self.comparison
        others = [method for method in comparison.predictions if method != NETWORK]
        outputs = enumerate(self.surrogate.outputs)
        return {
            "layers": self.surrogate.network.layers,
            "mapped_layers": self.mapped_layers,
            **_errors(comparison),
            "baselines": {name.replace(" ", "_"): _errors(comparison, name) for name in others},
            "outputs": {name: _errors(comparison, output=index) for index, name in outputs},
            "samples": self.samples,
            "test_samples": len(comparison.test),
            "optimiser": self.optimiser,
            "fitting_seconds": self.fitting_seconds,
            "studies": self._studies(),
            "notes": self.notes,
        }

    def _studies(self) -> dict[str, Any]:
        studies: dict[str, Any] = {}
        if self.sensitivity is not None:
            studies["sensitivity"] = {
                name.replace(" ", "_"): dict(zip(self.surrogate.events, values, strict=True))
                for name, values in self.sensitivity.measures.items()
            }
        trials = {
            "retraining": list((self.retraining or {}).values()),
            "missing_event": list((self.missing_event or {}).values()),
            "architectures": [t for row in (self.architectures or {}).values() for t in row],
        }
        return studies | {
            study: [{"name": t.name, "samples": t.samples} | _errors(t.comparison) for t in rows]
            for study, rows in trials.items()
            if rows
        }


def _errors(comparison: Comparison, method: str = NETWORK, output: int = 0) -> dict[str, Any]:
    relative = not comparison.occurrences
    return {
        "mean_relative_error": comparison.mean_error(method, output) if relative else None,
        "max_relative_error": comparison.max_error(method, output) if relative else None,
        "mean_squared_error": comparison.squared_error(method, output),
    }
