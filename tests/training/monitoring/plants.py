"""Synthetic plants whose normal operation, and whose faults, are known exactly."""

import numpy as np
from scipy.signal import lfilter

from forewarn.datasets.plant import PlantData, Run


def steady(rows, tags=12, seed=0, memory=0.8):
    """Tags of about unit variance that share a few autocorrelated causes, plus sensor noise."""
    random = np.random.default_rng(seed)
    causes = max(1, tags // 4)
    mixing = random.normal(size=(causes, tags))
    mixing /= np.linalg.norm(mixing, axis=0)
    shocks = random.normal(size=(rows + 200, causes)) * np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], shocks, axis=0)[200:] @ mixing + random.normal(
        0, 0.3, (rows, tags)
    )


def drifting(rows, tags=12, seed=0):
    """The first tag climbs steadily, and the second is a random walk."""
    values = steady(rows, tags, seed)
    values[:, 0] += np.arange(rows) / 500
    values[:, 1] += np.random.default_rng(seed + 1).normal(0, 0.1, rows).cumsum()
    return values


def skewed(rows, tags=12, seed=0):
    """Three tags are lognormal, and slow."""
    values = steady(rows, tags, seed, memory=0.95)
    values[:, :3] = np.exp(0.7 * values[:, :3])
    return values


def restless(rows, tags=40, seed=0):
    """The first tag climbs. Each of the others steps far away now and then, on its own."""
    values, random = steady(rows, tags, seed), np.random.default_rng(seed + 1)
    values[:, 0] += np.arange(rows) / 500
    for tag in range(1, tags):
        for start in range(random.integers(1000), rows, 1000):
            values[start : start + 20, tag] += random.choice([-40, 40])
    return values


def two_modes(rows, tags=12, seed=0, ramp=15):
    """Every 300 rows the plant ramps from one set of levels to the other."""
    shift = np.random.default_rng(seed + 1).normal(0, 12, tags)
    position = lfilter(np.ones(ramp) / ramp, [1], np.arange(rows) // 300 % 2)
    return steady(rows, tags, seed) + position[:, None] * shift


def with_shutdowns(rows, tags=12, seed=0):
    """For 80 rows in every 1,000, all the tags read zero."""
    values = steady(rows, tags, seed) + 40
    values[(np.arange(rows) + 500) % 1000 < 80] = 0
    return values


def plant(values, labels=None):
    tags = tuple(f"T{column}" for column in range(values.shape[1]))
    return PlantData(tags, (Run("plant.csv", values, labels=labels),))
