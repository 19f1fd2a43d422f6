"""Expectations over the common factors of copula groups."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from forewarn.arrays import Floats
from forewarn.errors import UnsupportedError

MAX_NODE_VALUES = 2e10
GRID_FLOOR = 1e-30  # the least probability to which the ends of a factor's grid make no difference
_BLOCK_VALUES = 250_000


@dataclass(frozen=True, eq=False)
class Mixture:
    """A run of weights, at each value of a common factor. Without a factor there is one value."""

    first_weight: int
    shares: Floats  # (vectors or 1, values)
    weights: Floats  # (weights, vectors or 1, values)


def value_count(mixtures: Sequence[Mixture]) -> int:
    return prod(mixture.shares.shape[1] for mixture in mixtures)


def check_affordable(mixtures: Sequence[Mixture], slots: int, weights: int) -> None:
    # Laying out a weight costs about as much as evaluating twenty nodes.
    if value_count(mixtures) * (slots + 20 * weights) > MAX_NODE_VALUES:
        raise UnsupportedError(
            "The large copula groups cannot be integrated exactly: their common factors take "
            f"{value_count(mixtures):,} values together, too many for a model of this size."
        )


def with_patterns(weights: Floats, mixtures: Sequence[Mixture]) -> Floats:
    """One vector of weights, filled in by mixtures that each have one value."""
    filled = weights.copy()
    for mixture in mixtures:
        filled[mixture.first_weight :][: len(mixture.weights)] = mixture.weights[:, 0, 0]
    return filled


def expect(
    function: Callable[[Floats], Floats], weights: Floats, mixtures: Sequence[Mixture]
) -> Floats:
    """The mean of a function of (weights, vectors) when the mixtures replace some weights."""
    if not mixtures:
        return function(weights)
    count = max(weights.shape[1], *(mixture.weights.shape[1] for mixture in mixtures))
    weights = np.broadcast_to(weights, (len(weights), count))
    values = value_count(mixtures)
    # Blocks of values do not depend on the vectors, so neither does the rounding.
    width = min(values, max(32, _BLOCK_VALUES // len(weights)))
    height = max(1, _BLOCK_VALUES // (width * len(weights)))
    results = []
    for start in range(0, count, height):
        rows = slice(start, start + height)
        terms = (
            _weighted_sum(
                function, weights[:, rows], mixtures, rows, range(values)[at : at + width]
            )
            for at in range(0, values, width)
        )
        results.append(sum(terms, next(terms)))
    return np.hstack(results)


def _weighted_sum(
    function: Callable[[Floats], Floats],
    weights: Floats,
    mixtures: Sequence[Mixture],
    rows: slice,
    values: range,
) -> Floats:
    laid_out = weights[:, :, None].repeat(len(values), axis=2)
    shares = np.ones(laid_out.shape[1:])
    combined = np.arange(values.start, values.stop)
    for mixture in mixtures:
        combined, own = np.divmod(combined, mixture.shares.shape[1])
        own_rows = rows if mixture.weights.shape[1] > 1 else slice(None)
        run = slice(mixture.first_weight, mixture.first_weight + len(mixture.weights))
        laid_out[run] = mixture.weights[:, own_rows].take(own, axis=2)
        shares *= mixture.shares[own_rows if len(mixture.shares) > 1 else slice(None), own]
    results = function(laid_out.reshape(len(weights), -1))
    return (results.reshape(len(results), *shares.shape) * shares).sum(axis=2)
