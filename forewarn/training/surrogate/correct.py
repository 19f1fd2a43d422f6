"""Let records correct a network: first its level, then its weights for as long as that helps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from forewarn.arrays import Floats
from forewarn.models.surrogate import Samples, Scale, Surrogate
from forewarn.training.dense import DenseFit, Examples, fit_dense
from forewarn.training.surrogate.records import Records
from forewarn.training.surrogate.weights import fresh_network, with_outputs

_FOLDS = 5
_LEVEL_STEPS = 5
_ITERATIONS = 100
_PATIENCE = 10


def correct(start: Surrogate, records: Records, device: str) -> tuple[Surrogate, DenseFit]:
    samples = records.training
    start = with_outputs(start, records.outputs)
    for _ in range(_LEVEL_STEPS):
        start = _levelled(start, _examples(start, samples, records.occurrences))
    examples = _examples(start, samples, records.occurrences)
    held = np.arange(len(samples)) % _FOLDS == _FOLDS - 1
    history = fit_dense(
        start.network,
        examples[~held],
        examples[held],
        iterations=_ITERATIONS,
        patience=_PATIENCE,
        device=device,
    )
    # The correction is known only where there are records.
    varied = np.ptp(samples.inputs, axis=0) > 0
    low = np.where(varied, samples.inputs.min(axis=0), start.low)
    high = np.where(varied, samples.inputs.max(axis=0), start.high)
    return replace(start, network=history.network, low=low, high=high, source=None), history


def without_tree(
    like: Surrogate, records: Records, generator: np.random.Generator, device: str
) -> Surrogate:
    """A network of the same shape and curves that has only the records to go on."""
    samples = records.training
    layers: Sequence[int] = (*like.network.layers[:-1], len(records.outputs))
    scale = Scale.of(like.output_scale.curve, samples.targets)
    if records.occurrences:
        scale = Scale.of("logit", samples.targets.mean(axis=0, keepdims=True))
        scale = replace(scale, width=np.ones(len(records.outputs)))
    blank = replace(
        like,
        outputs=records.outputs,
        network=fresh_network(layers, generator),
        input_scale=Scale.of(like.input_scale.curve, samples.inputs),
        output_scale=scale,
    )
    return correct(blank, records, device)[0]


def _examples(model: Surrogate, samples: Samples, occurrences: bool) -> Examples:
    """Least squares that stand for relative error, or for the likelihood of occurrences."""
    scale, inputs = model.output_scale, model.input_scale.encode(samples.inputs)
    if not occurrences:
        weights = scale.slope(samples.targets) / samples.targets
        return Examples(inputs, scale.encode(samples.targets), weights / (weights.mean() or 1))
    # One step of iteratively reweighted least squares, about the present predictions.
    rate = samples.targets.mean(axis=0)
    present = np.clip(model.probabilities(samples.inputs), rate / 20, 1 - (1 - rate) / 20)
    slope = scale.slope(present)
    targets = scale.encode(present) + _divide(samples.targets - present, slope)
    weights = slope / np.sqrt(present * (1 - present))
    return Examples(inputs, targets, weights / (weights.mean() or 1))


def _levelled(model: Surrogate, examples: Examples) -> Surrogate:
    """With the output biases that fit best, which even a few records can settle."""
    assert examples.weights is not None
    network, squares = model.network, examples.weights**2
    gaps = examples.targets - network(examples.inputs)
    shift = _divide((squares * gaps).sum(axis=0), squares.sum(axis=0))
    biases = (*network.biases[:-1], network.biases[-1] + shift)
    return replace(model, network=replace(network, biases=biases))


def _divide(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom > 0, bottom, np.inf)
