"""Fit a surrogate to samples: several starts, of which the best on validation is kept."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice, pairwise

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.models.surrogate import Curve, Samples, Scale, Surrogate
from forewarn.training.dense import DenseFit, Examples, fit_dense
from forewarn.training.surrogate.weights import fresh_network, regression_network, with_first_layer

_VALIDATION_STRIDE = 8
# Beyond this many events, the first layer is fitted in the directions that matter most.
_MOST_DIRECTIONS = 24
_GRADIENT_ROWS = 200
# Multiplications for the Jacobians of one start. A count, so that results never hang on a clock.
_WORK = 5e10
_FEWEST_ITERATIONS = 40
# About one start in five settles in a poor minimum. Below this error, it has not.
_CLOSE_ENOUGH = 2e-5


@dataclass(frozen=True)
class Recipe:
    curves: tuple[tuple[Curve, Curve], ...]  # for the inputs and the outputs; each pair is tried
    as_regression: bool
    restarts: int  # at most, and only where the network is small
    iterations: int
    patience: int
    relative: bool  # whether the errors that are minimised are relative or absolute


DEFAULT = Recipe(
    (("hazard", "hazard"), ("linear", "logit"), ("logit", "logit")),
    as_regression=True,
    restarts=4,
    iterations=150,
    patience=25,
    relative=True,
)
PAPER = Recipe(
    (("linear", "linear"),),
    as_regression=False,
    restarts=0,
    iterations=1000,
    patience=10,
    relative=False,
)


@dataclass(frozen=True, eq=False)
class SurrogateFit:
    surrogate: Surrogate
    history: DenseFit
    validation_error: float


@dataclass(frozen=True, eq=False)
class Fitter:
    generator: np.random.Generator
    recipe: Recipe = DEFAULT
    device: str = "cpu"
    # As `Tree.log_gradients`. Without them, every input direction is fitted.
    log_gradients: Callable[[Floats], Floats | None] = lambda _: None

    def fresh(
        self, events: Sequence[str], outputs: Sequence[str], hidden: Sequence[int], samples: Samples
    ) -> SurrogateFit:
        """Each pair of curves starts as a linear regression, and then from random weights."""
        seen = samples[~validation_rows(len(samples))]

        def attempt(curves: tuple[Curve, Curve], as_regression: bool) -> SurrogateFit:
            scales = Scale.of(curves[0], samples.inputs), Scale.of(curves[1], samples.targets)
            if as_regression:
                encoded = scales[0].encode(seen.inputs), scales[1].encode(seen.targets)
                network = regression_network(*encoded, hidden, self.generator)
            else:
                network = fresh_network([len(events), *hidden, len(outputs)], self.generator)
            limits = samples.inputs.min(axis=0), samples.inputs.max(axis=0)
            start = Surrogate(tuple(events), tuple(outputs), network, *scales, *limits)
            return self.resume(start, samples)

        best = better(*(attempt(pair, self.recipe.as_regression) for pair in self.recipe.curves))
        small = self._iterations(best.history.network.layers, samples) == self.recipe.iterations
        for curves in islice(cycle(self.recipe.curves), self.recipe.restarts * small):
            if best.validation_error > _CLOSE_ENOUGH:
                best = better(best, attempt(curves, as_regression=False))
        return best

    def resume(self, start: Surrogate, samples: Samples) -> SurrogateFit:
        """Go on from the weights and the scales of `start`."""
        basis = self._directions(start.input_scale, samples.inputs)
        inputs = start.input_scale.encode(samples.inputs) @ basis
        targets = start.output_scale.encode(samples.targets)
        weights = start.output_scale.slope(samples.targets)
        if self.recipe.relative:
            weights = weights / np.where(samples.targets > 0, samples.targets, np.inf)
        examples = Examples(inputs, targets, weights / (weights.mean() or 1))

        held = validation_rows(len(samples))
        network = with_first_layer(start.network, basis.T @ start.network.weights[0])
        history = fit_dense(
            network,
            examples[~held],
            examples[held],
            iterations=self._iterations(network.layers, samples),
            patience=self.recipe.patience,
            device=self.device,
        )
        surrogate = replace(
            start,
            network=with_first_layer(history.network, basis @ history.network.weights[0]),
            low=samples.inputs.min(axis=0),
            high=samples.inputs.max(axis=0),
        )
        errors = relative_errors(surrogate.probabilities(samples.inputs), samples.targets)
        return SurrogateFit(surrogate, history, float(errors[held].mean(axis=0).max()))

    def _directions(self, scale: Scale, inputs: Floats) -> Floats:
        """Orthonormal columns that span most of the tree's gradients (its active subspace)."""
        events = inputs.shape[1]
        rows = inputs[:: max(1, len(inputs) // _GRADIENT_ROWS)]
        gradients = self.log_gradients(rows) if events > _MOST_DIRECTIONS else None
        if gradients is None:
            return np.eye(events)
        scaled = (gradients * scale.slope(rows)[:, None, :]).reshape(-1, events)
        return np.linalg.svd(scaled, full_matrices=False)[2][:_MOST_DIRECTIONS].T

    def _iterations(self, layers: Sequence[int], samples: Samples) -> int:
        rows = samples.targets.size
        columns = sum((size + 1) * units for size, units in pairwise(layers))
        affordable = int(_WORK / (rows * columns * min(rows, columns)))
        return min(max(affordable, _FEWEST_ITERATIONS), self.recipe.iterations)


def better(*fits: SurrogateFit) -> SurrogateFit:
    return min(fits, key=lambda fit: fit.validation_error)


def validation_rows(count: int) -> Bools:
    """Rows at a fixed stride, so that none changes sides when samples are added."""
    return np.arange(count) % _VALIDATION_STRIDE == _VALIDATION_STRIDE - 1


def relative_errors(predicted: Floats, truth: Floats) -> Floats:
    """Where the truth is 0, the absolute error."""
    return np.abs(predicted - truth) / np.where(truth > 0, truth, 1)
