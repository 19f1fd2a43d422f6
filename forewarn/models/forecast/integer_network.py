"""An ensemble of networks whose matrix products are exact, and so the same on every BLAS.

A float32 product normally changes in its last bits with the shape of the batch and the number of
threads. Here signals are whole numbers and each unit's weights are whole multiples of a power of
two, small enough that no partial sum is ever rounded.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from forewarn.arrays import Floats

LARGEST_SIGNAL = 8  # in size, of inputs and of hidden units
STEPS = 128  # in a signal of 1
_GROUP = 512  # inputs in one exact sum; more would leave each weight too few bits
_LARGEST_WEIGHT_SUM = 2**24 // (LARGEST_SIGNAL * STEPS)


@dataclass(frozen=True, eq=False)
class IntegerNetwork:
    """Hidden units are rectified and capped; the output is linear."""

    weights: tuple[Floats, ...]  # for each layer, (members, units, inputs)
    biases: tuple[Floats, ...]  # (members, units, 1)
    direct: Floats  # (members or 1, outputs, inputs): from the inputs to the first outputs

    @classmethod
    def nearest(
        cls, weights: Sequence[Floats], biases: Sequence[Floats], direct: Floats
    ) -> "IntegerNetwork":
        single = tuple(bias.astype(np.float32) for bias in biases)
        return cls(tuple(map(_rounded, weights)), single, _rounded(direct))

    def merged(self) -> "IntegerNetwork":
        """A faster network whose members have the same mean."""
        return replace(self, direct=_rounded(self.direct.mean(axis=0, keepdims=True)))

    def __call__(self, inputs: Floats) -> Floats:
        """(inputs, rows), in whole steps, to (members, outputs, rows)."""
        members, units, _ = self.weights[0].shape
        signal, direct = np.split(_product(self._from_inputs, inputs), [members * units])
        rows = inputs.shape[-1]
        signal = signal.reshape(members, units, rows)
        for weight, bias in zip(self.weights[1:], self.biases[:-1], strict=True):
            signal += bias * STEPS
            signal.clip(0, LARGEST_SIGNAL * STEPS, out=signal)
            signal = _product(weight, np.rint(signal, out=signal))
        signal[:, : self.direct.shape[1]] += direct.reshape(*self.direct.shape[:2], rows)
        signal *= 1 / STEPS
        signal += self.biases[-1]
        return signal

    @cached_property
    def _from_inputs(self) -> Floats:
        """One product is faster than two."""
        return np.vstack([*self.weights[0], *self.direct])


def _product(weight: Floats, signal: Floats) -> Floats:
    total = weight[..., :_GROUP] @ signal[..., :_GROUP, :]
    for start in range(_GROUP, weight.shape[-1], _GROUP):
        total += weight[..., start : start + _GROUP] @ signal[..., start : start + _GROUP, :]
    return total


def _rounded(weight: Floats) -> Floats:
    starts = np.arange(0, weight.shape[-1], _GROUP)
    sums = np.add.reduceat(np.abs(weight, dtype=float), starts, axis=-1).max(axis=-1, keepdims=True)
    room = _LARGEST_WEIGHT_SUM - _GROUP / 2  # Rounding can add half a step to each weight.
    step = 2 ** np.ceil(np.log2(np.maximum(sums, 1e-9) / room))
    return (np.rint(weight / step) * step).astype(np.float32)
