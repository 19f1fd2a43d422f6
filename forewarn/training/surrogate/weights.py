"""Starting weights: fresh, or carried over from another surrogate."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from forewarn.arrays import Floats
from forewarn.models.dense import DenseNetwork
from forewarn.models.surrogate import Scale, Surrogate
from forewarn.training.dense import random_network

# Small first weights keep the units on the straight part of their curve. A tree is smooth, and
# from there the fit finds its gentle bends; from larger weights it finds local minima.
_FIRST_LAYER_GAIN = 0.2
_STRAIGHT_GAIN = 0.1


def fresh_network(layers: Sequence[int], generator: np.random.Generator) -> DenseNetwork:
    network = random_network(layers, "logistic", generator)
    return with_first_layer(network, _FIRST_LAYER_GAIN * network.weights[0])


def regression_network(
    inputs: Floats, targets: Floats, hidden: Sequence[int], generator: np.random.Generator
) -> DenseNetwork:
    """A fresh network that starts as the linear regression of these standardised samples.

    One unit of each layer passes each output on, along the straight middle of the logistic curve,
    whose height is 1/2 and whose slope is 1/4. The rest are free to learn what a line cannot.
    """
    network = fresh_network([inputs.shape[1], *hidden, targets.shape[1]], generator)
    (first, second, last), biases = network.weights, network.biases
    slopes = np.linalg.lstsq(inputs, targets, rcond=1e-8)[0]
    last *= _STRAIGHT_GAIN
    for unit in range(min(*hidden, targets.shape[1])):
        second[unit, :] = second[:, unit] = last[unit, :] = 0
        first[:, unit], biases[0][unit] = _STRAIGHT_GAIN * slopes[:, unit], 0
        second[unit, unit], biases[1][unit] = 2, -1
        last[unit, unit] = 8 / _STRAIGHT_GAIN
    biases[2][:] -= network(inputs).mean(axis=0)
    return network


def widen(start: Surrogate, hidden: Sequence[int], generator: np.random.Generator) -> Surrogate:
    """The same function, with at least this many hidden units. The new ones feed nothing yet."""
    old = start.network
    sizes = [max(pair) for pair in zip(hidden, old.layers[1:-1], strict=True)]
    new = fresh_network([old.layers[0], *sizes, old.layers[-1]], generator)
    for layer, (inputs, units) in enumerate(pairwise(old.layers)):
        new.weights[layer][:, :units] = 0
        new.weights[layer][:inputs, :units] = old.weights[layer]
        new.biases[layer][:units] = old.biases[layer]
    return replace(start, network=new)


def with_events(start: Surrogate, events: Sequence[str], inputs: Floats) -> Surrogate:
    """The same function of other events: a new one has no weight, a dropped one stays central.

    `inputs` are samples of `events`, from which the new ones take their scale.
    """
    fresh = Scale.of(start.input_scale.curve, inputs)
    centre, width = fresh.centre.copy(), fresh.width.copy()
    low, high = inputs.min(axis=0), inputs.max(axis=0)
    first = np.zeros((len(events), start.network.layers[1]))
    places = {event: old for old, event in enumerate(start.events) if start.input_scale.width[old]}
    for new, event in enumerate(events):
        if (old := places.get(event)) is not None:
            first[new] = start.network.weights[0][old]
            centre[new], width[new] = start.input_scale.centre[old], start.input_scale.width[old]
            low[new], high[new] = start.low[old], start.high[old]
    return replace(
        start,
        events=tuple(events),
        network=with_first_layer(start.network, first),
        input_scale=Scale(fresh.curve, centre, width),
        low=low,
        high=high,
        gaps=None,
    )


def with_outputs(start: Surrogate, outputs: Sequence[str]) -> Surrogate:
    """Only these of its outputs."""
    kept = [start.outputs.index(name) for name in outputs]
    network, scale = start.network, start.output_scale
    return replace(
        start,
        outputs=tuple(outputs),
        network=replace(
            network,
            weights=(*network.weights[:-1], network.weights[-1][:, kept]),
            biases=(*network.biases[:-1], network.biases[-1][kept]),
        ),
        output_scale=Scale(scale.curve, scale.centre[kept], scale.width[kept]),
    )


def with_first_layer(network: DenseNetwork, weights: Floats) -> DenseNetwork:
    return replace(network, weights=(weights, *network.weights[1:]))
