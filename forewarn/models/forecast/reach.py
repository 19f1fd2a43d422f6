"""How far each watched tag will reach within the horizon, as a distribution.

A tag has two sides. Its reach on the high side is its coming maximum, and on the low side minus
its coming minimum, so that a larger reach is always nearer the limit. Arrays are
(2 sides, watched tags, rows), low side first, in deviations from the tag's centre.
"""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats
from forewarn.models.forecast.features import AGE, LEVEL, NOW, ROUGHNESS, TREND
from forewarn.models.forecast.windows import zero_missing

SIGNS = np.array([-1, 1], np.float32)[:, None, None]
KNEE = 4.0  # Surprises of more units than this are compressed, which gives heavy tails.


def compress(surprise: Floats) -> Floats:
    return KNEE * np.arcsinh(surprise * (1 / KNEE))


@dataclass(frozen=True, eq=False)
class Reach:
    """compress((reach − anchor) / unit) is `location` plus `scale` times a standard residual."""

    anchor: Floats
    unit: Floats
    location: Floats
    scale: Floats

    def residual(self, reach: Floats) -> Floats:
        return (compress((reach - self.anchor) / self.unit) - self.location) / self.scale

    def at(self, residual: Floats) -> Floats:
        compressed = (self.location + self.scale * residual).astype(float)
        return self.anchor + self.unit * KNEE * np.sinh(np.clip(compressed / KNEE, -50, 50))


@dataclass(frozen=True, eq=False)
class Takeover:
    """A forecast that owes nothing to the network."""

    anchor: Floats
    unit: Floats
    weight: Floats  # (watched tags, rows): from 0, which keeps the network's, to 1

    def applied_to(self, reach: Reach) -> Reach:
        kept = 1 - self.weight
        return Reach(
            kept * reach.anchor + self.weight * self.anchor,
            kept * reach.unit + self.weight * self.unit,
            kept * reach.location,
            kept * reach.scale + self.weight,
        )


@dataclass(frozen=True, eq=False)
class Baseline:
    """A linear forecast from the tag's own past, which the network corrects."""

    centre: Floats  # (features, watched tags, 1): stands in for a missing feature
    slopes: Floats  # (features, 2, watched tags, 1)
    intercept: Floats
    unit: Floats  # the logistic scale of its errors

    def anchor(self, watched: Floats) -> Floats:
        centred = watched - self.centre
        zero_missing(centred)
        return sum(map(np.multiply, self.slopes, centred), self.intercept)


@dataclass(frozen=True, eq=False)
class Persistence:
    """The forecast outside experience: the tag stays where it is, or keeps its steady trend."""

    rise: Floats
    unit: Floats
    roughness: Floats  # (watched tags, 1): a rougher tag rises further than `rise`

    def forecast(self, watched: Floats, horizon: int) -> tuple[Floats, Floats]:
        """The anchor and the unit."""
        growth = np.fmax(watched[ROUGHNESS] / self.roughness, 1)
        staleness = np.sqrt(1 + watched[AGE] * (2 / horizon))
        return carried_on(watched, horizon) + growth * self.rise, growth * staleness * self.unit


def carried_on(watched: Floats, horizon: int) -> Floats:
    """The recent level, which is less noisy than the last value unless the tag has jumped."""
    noise = 2 * np.fmax(watched[ROUGHNESS], 0)
    level = np.minimum(np.maximum(watched[LEVEL], watched[NOW] - noise), watched[NOW] + noise)
    trend = SIGNS * watched[TREND]
    return SIGNS * level + np.maximum(trend, horizon * trend)


@dataclass(frozen=True, eq=False)
class Experience:
    """The range of some features in training. Each array is (features, tags, 1)."""

    centre: Floats
    upwards: Floats  # 1 / (highest − centre)
    downwards: Floats  # 1 / (lowest − centre)

    def novelty(self, features: Floats) -> Floats:
        """(tags, rows): 0 within the range, rising to 1 at half as far again from the centre."""
        offset = features - self.centre
        distance = np.maximum(offset * self.upwards, offset * self.downwards, out=offset)
        return (2 * np.fmax.reduce(distance, axis=0, initial=1) - 2).clip(0, 1)
