"""Adedigba's network (2017, chapter 7): ten tanh units on each watched tag's normal CDF."""

import math
from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.models.dense import DenseNetwork
from forewarn.models.forecast.classifier import CrossingClassifier

_DEVIATIONS = np.linspace(-6, 6, 2401)
_NORMAL_CDF = np.array([math.erfc(-z / math.sqrt(2)) / 2 for z in _DEVIATIONS])
_LEAST_OUTPUT = 0.01  # The output is linear, so it strays below 0 and above 1.


@dataclass(frozen=True, eq=False)
class SourceForecaster(CrossingClassifier):
    mean: Floats  # of each watched tag
    deviation: Floats
    seen: Floats  # (2, watched tags): the lowest and highest value in training
    network: DenseNetwork

    def log_odds(self, values: Floats) -> Floats:
        inputs = cumulative(self._watched(values), self.mean, self.deviation)
        (first, second), (hidden_bias, output_bias) = self.network.weights, self.network.biases
        hidden = np.tanh(_layer(inputs.T, first, hidden_bias))
        outputs = _layer(hidden, second, output_bias).clip(_LEAST_OUTPUT, 1 - _LEAST_OUTPUT)
        return np.log(outputs / (1 - outputs))

    def unfamiliar(self, values: Floats) -> Bools:
        watched, margin = self._watched(values), (self.seen[1] - self.seen[0]) / 4
        return ~((watched >= self.seen[0] - margin) & (watched <= self.seen[1] + margin)).all(
            axis=1
        )


def cumulative(watched: Floats, mean: Floats, deviation: Floats) -> Floats:
    """Each value's normal CDF, from −1 to 1 as tanh units like it. A missing value is 0."""
    with np.errstate(over="ignore"):
        standard = np.nan_to_num((watched - mean) / deviation)
    return 2 * np.interp(standard, _DEVIATIONS, _NORMAL_CDF) - 1


def _layer(inputs: Floats, weights: Floats, bias: Floats) -> Floats:
    """Summed input by input: a matrix product's last bit depends on the number of rows."""
    return sum(map(np.multiply.outer, weights, inputs), bias[:, None])
