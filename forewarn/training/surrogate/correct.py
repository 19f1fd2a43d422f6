"""Let records correct a network that has learned the drawn tree."""

import warnings
from dataclasses import replace

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.models.dense import DenseNetwork
from forewarn.models.surrogate import Scale, Surrogate
from forewarn.training.dense import DenseFit, Examples, fit_dense
from forewarn.training.surrogate.records import Records
from forewarn.training.surrogate.weights import fresh_network, with_outputs

_FOLDS = 5
_HALVINGS = 60
_WIDEST_SHIFT = 1e6
_STANDARD_ERRORS = 2
_ITERATIONS = 100
_PATIENCE = 15
_ANCHORS = 750
_MOST_PAIRED_EVENTS = 40


def correct(
    start: Surrogate, records: Records, generator: np.random.Generator, device: str
) -> tuple[Surrogate, DenseFit]:
    """A tree is mostly wrong about a few events, and a few records can say which.

    So the network first takes in a sparse regression of what it gets wrong. Only then do all its
    weights follow the records, for as long as held-out records show that this helps.
    """
    start = _levelled(with_outputs(start, records.outputs), records)
    examples = _examples(start, records)
    # Each event's recorded values, in fresh combinations.
    anchors = generator.permuted(generator.choice(examples.inputs, _ANCHORS), axis=0)
    targets = start.network(anchors) + _sparse_correction(start.network, examples, anchors)
    start = replace(start, network=_fit(start.network, Examples(anchors, targets), device).network)
    history = _follow(start, records, device)

    # The correction is known only where there are records.
    inputs = records.training.inputs
    known = replace(start, low=inputs.min(axis=0), high=inputs.max(axis=0), gaps=_gaps(inputs))
    return replace(known, network=history.network, source=None), history


def _gaps(inputs: Floats) -> Floats:
    """For each event, the ends of any stretch without records that is most of its range."""
    ordered = np.sort(inputs, axis=0)
    widest = np.diff(ordered, axis=0).argmax(axis=0)
    ends = np.take_along_axis(ordered, np.array([widest, widest + 1]), axis=0)
    return ends * (np.ptp(ends, axis=0) > np.ptp(inputs, axis=0) / 2)


def without_tree(
    like: Surrogate, records: Records, generator: np.random.Generator, device: str
) -> Surrogate:
    """A network of the same shape and curves that has only the records to go on."""
    samples = records.training
    layers = (*like.network.layers[:-1], len(records.outputs))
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
    blank = _levelled(blank, records)
    return replace(blank, network=_follow(blank, records, device).network)


def _examples(model: Surrogate, records: Records) -> Examples:
    """Least squares that stand for relative error, or for the likelihood of occurrences."""
    samples = records.training
    scale, inputs = model.output_scale, model.input_scale.encode(samples.inputs)
    if not records.occurrences:
        weights = scale.slope(samples.targets) / samples.targets
        return Examples(inputs, scale.encode(samples.targets), weights / (weights.mean() or 1))
    # One step of iteratively reweighted least squares, about the present predictions.
    rate = samples.targets.mean(axis=0)
    present = np.clip(model.probabilities(samples.inputs), rate / 20, 1 - (1 - rate) / 20)
    slope = scale.slope(present)
    targets = scale.encode(present) + _divide(samples.targets - present, slope)
    weights = slope / np.sqrt(present * (1 - present))
    return Examples(inputs, targets, weights / (weights.mean() or 1))


def _levelled(model: Surrogate, records: Records) -> Surrogate:
    """With the output biases that fit best."""
    examples, network = _examples(model, records), model.network
    signals = network(examples.inputs)
    if records.occurrences:
        shift = _shift_to_rate(model.output_scale, signals, records.training.targets.mean(axis=0))
    else:
        squares = examples.error_weights**2
        shift = _divide((squares * (examples.targets - signals)).sum(axis=0), squares.sum(axis=0))
    biases = (*network.biases[:-1], network.biases[-1] + shift)
    return replace(model, network=replace(network, biases=biases))


def _shift_to_rate(scale: Scale, signals: Floats, rate: Floats) -> Floats:
    """By bisection, since Newton's steps overshoot where the tree is out several times over."""
    shift = np.zeros(len(rate))
    for step in _WIDEST_SHIFT / 2.0 ** np.arange(_HALVINGS):
        shift += step * np.sign(rate - scale.decode(signals + shift).mean(axis=0))
    return shift * (scale.width > 0)


def _follow(model: Surrogate, records: Records, device: str) -> DenseFit:
    """Fit all the weights. Occurrences are so noisy that a small held-out gain is only luck."""
    fit = _fit(model.network, _examples(model, records), device)
    if not records.occurrences:
        return fit
    held = records.training[_held(len(records.training))]
    before, after = (
        ((each.probabilities(held.inputs) - held.targets) ** 2).sum(axis=1)
        for each in (model, replace(model, network=fit.network))
    )
    gains = before - after
    if gains.mean() > _STANDARD_ERRORS * gains.std() / np.sqrt(len(gains)):
        return fit
    return DenseFit(model.network, fit.optimiser, fit.training_loss[:1], fit.validation_loss[:1])


def _held(count: int) -> Bools:
    return np.arange(count) % _FOLDS == _FOLDS - 1


def _sparse_correction(network: DenseNetwork, examples: Examples, anchors: Floats) -> Floats:
    """A cross-validated lasso of the network's errors, evaluated at the anchors."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LassoCV

    scale = Scale.of("linear", examples.inputs)
    known, wanted = _terms(scale.encode(examples.inputs)), _terms(scale.encode(anchors))
    gaps = examples.targets - network(examples.inputs)
    corrections = np.zeros((len(anchors), gaps.shape[1]))
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        for output, weights in enumerate(examples.error_weights.T):
            if weights.any():
                lasso = LassoCV(cv=_FOLDS).fit(known, gaps[:, output], sample_weight=weights**2)
                corrections[:, output] = lasso.predict(wanted)
    return corrections


def _terms(inputs: Floats) -> Floats:
    """Each event and, as an overlooked AND gate would add, each pair. Pairs need more evidence."""
    if inputs.shape[1] > _MOST_PAIRED_EVENTS:
        return inputs
    first, second = np.triu_indices(inputs.shape[1], 1)
    return np.hstack([inputs, inputs[:, first] * inputs[:, second] / 2])


def _fit(start: DenseNetwork, examples: Examples, device: str) -> DenseFit:
    held = _held(len(examples.inputs))
    training, validation = examples[~held], examples[held]
    return fit_dense(
        start, training, validation, iterations=_ITERATIONS, patience=_PATIENCE, device=device
    )


def _divide(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom > 0, bottom, np.inf)
