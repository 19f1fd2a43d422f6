"""A fully connected network with a linear output, evaluated with NumPy."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from forewarn.arrays import Floats

Activation: TypeAlias = Literal["logistic", "tanh"]


@dataclass(frozen=True, eq=False)
class DenseNetwork:
    weights: tuple[Floats, ...]  # for each layer, (inputs, units)
    biases: tuple[Floats, ...]
    activation: Activation  # of the hidden units

    @property
    def layers(self) -> tuple[int, ...]:
        """The number of inputs, then of each layer's units."""
        return (self.weights[0].shape[0], *(len(bias) for bias in self.biases))

    def __call__(self, inputs: Floats) -> Floats:
        """(rows, inputs) to (rows, outputs)."""
        signal = inputs
        for weight, bias in zip(self.weights[:-1], self.biases[:-1], strict=True):
            total = signal @ weight + bias
            signal = np.tanh(total) if self.activation == "tanh" else 0.5 + 0.5 * np.tanh(total / 2)
        return signal @ self.weights[-1] + self.biases[-1]
