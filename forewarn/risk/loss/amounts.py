"""What an outcome costs: a number, an uncertain amount, or one of these for each category.

The uncertain amounts of one outcome all stand at the same percentile, because one severity drives
them. So a sum's quantile is the sum of the quantiles, and its mean the sum of the means.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from forewarn.arrays import Floats
from forewarn.risk.probabilities import Z_95

OTHER = "other"
CATEGORIES = ("production", "asset", "health", "environment", OTHER)
_FARTHEST_SCORE = 38.0  # Beyond it, a normal tail is below the smallest float.
_HALVINGS = 60


@dataclass(frozen=True)
class LognormalAmount:
    median: float
    error_factor: float  # the 95th percentile over the median

    @property
    def log_deviation(self) -> float:
        return math.log(self.error_factor) / Z_95


@dataclass(frozen=True)
class Uniform:
    low: float
    high: float


@dataclass(frozen=True)
class Triangular:
    low: float
    likeliest: float
    high: float


@dataclass(frozen=True)
class Sum:
    parts: tuple["Amount", ...]


@dataclass(frozen=True)
class Product:
    """No factor is negative, and at most one is uncertain."""

    parts: tuple["Amount", ...]


Amount: TypeAlias = float | LognormalAmount | Uniform | Triangular | Sum | Product
Loss: TypeAlias = Amount | Mapping[str, Amount]


def by_category(loss: Loss) -> Mapping[str, Amount]:
    return loss if isinstance(loss, Mapping) else {OTHER: loss}


def total(loss: Loss) -> Amount:
    return Sum(tuple(loss.values())) if isinstance(loss, Mapping) else loss


def is_uncertain(amount: Amount) -> bool:
    if isinstance(amount, Sum | Product):
        return any(map(is_uncertain, amount.parts))
    return isinstance(amount, LognormalAmount | Uniform | Triangular)


def mean(amount: Amount) -> float:
    match amount:
        case LognormalAmount():
            return amount.median * math.exp(amount.log_deviation**2 / 2)
        case Uniform(low, high):
            return (low + high) / 2
        case Triangular(low, likeliest, high):
            return (low + likeliest + high) / 3
        case Sum(parts):
            return sum(map(mean, parts))
        case Product(parts):
            return math.prod(map(mean, parts))
        case _:
            return amount


def quantiles(amount: Amount, scores: Floats) -> Floats:
    """At normal scores, which unlike probabilities keep their digits in both tails."""
    if not is_uncertain(amount):
        return np.full(np.shape(scores), float(mean(amount)))
    from scipy.special import ndtr

    match amount:
        case LognormalAmount():
            with np.errstate(over="ignore"):
                return amount.median * np.exp(amount.log_deviation * scores)
        case Uniform(low, high):
            return np.asarray(low + (high - low) * ndtr(scores))
        case Triangular(low, likeliest, high):
            rising = low + np.sqrt(ndtr(scores) * (high - low) * (likeliest - low))
            falling = high - np.sqrt(ndtr(-scores) * (high - low) * (high - likeliest))
            return np.where(ndtr(scores) * (high - low) < likeliest - low, rising, falling)
        case _:
            assert isinstance(amount, Sum | Product)
            combine = np.sum if isinstance(amount, Sum) else np.prod
            return np.asarray(combine([quantiles(part, scores) for part in amount.parts], axis=0))


def chance_of_at_least(amount: Amount, sizes: Floats) -> Floats:
    least, most = quantiles(amount, np.array([-_FARTHEST_SCORE, _FARTHEST_SCORE]))
    if least == most:
        return np.asarray(sizes <= most, float)
    from scipy.special import ndtr

    scores, step = np.zeros(np.shape(sizes)), _FARTHEST_SCORE
    for _ in range(_HALVINGS):
        step /= 2
        scores += np.where(quantiles(amount, scores) < sizes, step, -step)
    return np.where(sizes < most, ndtr(-scores), 0.0)
