"""Resampling in blocks, since a plant's rows are far from independent of their neighbours."""

import math

import numpy as np
from scipy import fft

from forewarn.arrays import Floats, Ints

_FEWEST_BLOCKS = 5


def memory(series: Floats) -> float:
    """How many rows are worth one independent row, in the column with the longest memory.

    This is the integrated autocorrelation time, summed up to the first lag that is not positive.
    """
    size = fft.next_fast_len(2 * len(series))
    longest = 1.0
    for column in series.T:
        covariance = fft.irfft(np.abs(fft.rfft(column - column.mean(), size)) ** 2, size)
        end = np.argmax(covariance <= 0)
        longest = max(longest, 1 + 2 * float(covariance[1:end].sum() / covariance[0]))
    return longest


def block_length(rows: int, memory: float) -> int:
    """The best length for a first-order autoregression of that memory (Politis and White)."""
    best = ((memory - 1 / memory) / 2) ** (2 / 3) * (1.5 * rows) ** (1 / 3)
    return max(1, min(math.ceil(best), rows // _FEWEST_BLOCKS))


def resample(rows: int, length: int, generator: np.random.Generator) -> Ints:
    """The rows of one circular block-bootstrap replicate."""
    starts = generator.integers(rows, size=math.ceil(rows / length))
    return (starts[:, None] + np.arange(length)).ravel()[:rows] % rows
