"""How far the tags must be allowed to wander, from how far they wandered in training."""

import numpy as np

from forewarn.arrays import Floats

_PERIODS = 4
_BLOCKS_PER_PERIOD = 6
# Without drift, this ratio of the variance between periods to that within them is near 1.
_SIGNIFICANT_RATIO = 5.0
# And so is the ratio of the variance over all blocks to that between neighbours.
_SIGNIFICANT_SMOOTHNESS = 2.2
# Shorter blocks resemble their neighbours in any slow process, drifting or not.
_ROWS_TO_FORGET = 50
# A tag that wandered by one deviation in training may wander by this many more.
_ALLOWANCE = 5.0


def drift_covariance(series: Floats, noise: Floats) -> Floats:
    """The covariance of a lasting offset that later data may have. Zero for a steady plant."""
    blocks = np.array_split(series, _PERIODS * _BLOCKS_PER_PERIOD, axis=1)
    means = np.array([block.mean(axis=1) for block in blocks])
    means -= means.mean(axis=0)

    # Tags that share their fast movements drift together, and their relation can be trusted.
    # Two trends alone prove no relation, so what the fast movements do not explain is a tag's own.
    fast = np.hstack([block - block.mean(axis=1, keepdims=True) for block in blocks])
    covariance = fast @ fast.T / fast.shape[1]
    precision = np.linalg.inv(covariance + np.diag(noise + 1e-3 * np.diag(covariance) + 1e-12))
    block_rows = blocks[0].shape[1]
    own = _wander(means @ precision / np.diag(precision), block_rows)
    whole = _wander(means, block_rows)
    joint = means * np.sqrt(whole / np.maximum(means.var(axis=0), 1e-300))
    return _ALLOWANCE**2 * (joint.T @ joint / len(joint) + np.diag(np.minimum(own, whole)))


def _wander(means: Floats, block_rows: int) -> Floats:
    """For each tag, the variance of its block means beyond what faster changes could cause."""
    by_period = means.reshape(_PERIODS, _BLOCKS_PER_PERIOD, -1)
    between = by_period.mean(axis=1).var(axis=0, ddof=1)
    chance = by_period.var(axis=1, ddof=1).mean(axis=0) / _BLOCKS_PER_PERIOD
    wander = np.maximum(between - _SIGNIFICANT_RATIO * chance, 0)
    if block_rows < _ROWS_TO_FORGET:
        return wander
    # A random walk may end each period where it began, but still moves little from block to block.
    stepwise = np.mean(np.diff(means, axis=0) ** 2, axis=0) / 2
    return np.maximum(wander, means.var(axis=0) - _SIGNIFICANT_SMOOTHNESS * stepwise)
