"""A Markov chain's distribution at a time, by uniformisation.

Only sums and products of non-negative numbers occur, so that tiny probabilities keep their digits.
"""

from collections.abc import Callable
from math import ceil, lgamma, log, log2, sqrt

import numpy as np

from forewarn.arrays import Floats
from forewarn.engines.dynamic.trees.markov import Chain, NoChainError

_MOST_OPERATIONS = 5e9
_STEP_OVERHEAD = 2_000  # what one pass through NumPy costs, in operations
_DENSE_ADVANTAGE = 50  # of an operation in a matrix product over a scattered one
_MOST_DENSE_STATES = 3_000


def distribution(chain: Chain, time: float) -> Floats:
    size = len(chain.initial)
    leaving = np.bincount(chain.source, chain.rate, minlength=size).astype(float)
    if leaving.max() * time == 0:
        return chain.initial
    jumps = float(leaving.max() * time)
    stepping = _steps(jumps, chain.depth) * (len(chain.rate) + size + _STEP_OVERHEAD)
    products = _steps(1, chain.depth) + max(0, log2(jumps))
    if size <= _MOST_DENSE_STATES and products * size**3 / _DENSE_ADVANTAGE < stepping:
        return chain.initial @ _by_squaring(chain, leaving, time)
    if stepping > _MOST_OPERATIONS:
        raise NoChainError(
            f"its Markov chain of {size:,} states has rates too fast for a time of {time:g}"
        )
    stay, move = 1 - leaving / leaving.max(), chain.rate / leaving.max()

    def jump(vector: Floats) -> Floats:
        return vector * stay + np.bincount(chain.destination, vector[chain.source] * move, size)

    return _poisson_mixture(chain.initial, jump, jumps, chain.depth)


def _steps(jumps: float, depth: int) -> int:
    """Enough for the deepest state, and for all but a vanishing share of the Poisson mass."""
    return ceil(jumps + 9 * sqrt(jumps)) + depth + 12


def _poisson_mixture(
    start: Floats, jump: Callable[[Floats], Floats], jumps: float, depth: int
) -> Floats:
    counts = range(_steps(jumps, depth))
    weights = np.exp([count * log(jumps) - jumps - lgamma(count + 1) for count in counts])
    total = np.zeros_like(start)
    for weight in weights / weights.sum():
        total += weight * start
        start = jump(start)
    return total


def _by_squaring(chain: Chain, leaving: Floats, time: float) -> Floats:
    """The transition matrix of a short time, doubled up: fast rates then cost little."""
    fastest = float(leaving.max())
    doublings = max(0, ceil(log2(fastest * time)))
    span = time / 2**doublings
    one_jump = np.diag(1 - leaving / fastest)
    np.add.at(one_jump, (chain.source, chain.destination), chain.rate / fastest)
    matrix = _poisson_mixture(
        np.eye(len(leaving)), lambda rows: rows @ one_jump, fastest * span, chain.depth
    )
    for _ in range(doublings):
        matrix, span = matrix @ matrix, 2 * span
        # With no way back the diagonal is known, and setting it stops rounding from doubling too.
        np.fill_diagonal(matrix, np.exp(-leaving * span))
    return matrix
