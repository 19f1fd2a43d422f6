"""How the basic events' probabilities vary about their nominal values."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from forewarn.arrays import Floats

# Beyond this, a normal distribution would lose a noticeable part of itself below zero.
_WIDEST_NORMAL = 0.3
_EDGE = float(ndtr(-4))


@dataclass(frozen=True)
class Spread:
    """Normal, or lognormal where wide; with a `factor`, log-uniform from p / factor to p × factor.

    Each is cut off at 0 and 1. An event of probability 0 or 1 is a switch, and does not vary.
    """

    relative_sd: float = 0.15
    factor: float | None = None

    def __str__(self) -> str:
        if self.factor is not None:
            return f"a factor of {self.factor:g} each way"
        return f"a relative standard deviation of {100 * self.relative_sd:g}%"

    @property
    def wide(self) -> bool:
        return self.factor is not None or self.relative_sd > _WIDEST_NORMAL

    def draw(self, nominal: Floats, count: int, generator: np.random.Generator) -> Floats:
        """Independent samples."""
        return self._quantiles(nominal, generator.random((count, len(nominal))))

    def design(self, nominal: Floats, count: int, generator: np.random.Generator) -> Floats:
        """A Latin hypercube whose first two rows hold every event's extremes.

        Those are at four standard deviations, so that few later inputs lie outside the range.
        """
        strata = generator.permuted(np.tile(np.arange(count - 2), (len(nominal), 1)), axis=1).T
        inner = (strata + generator.random(strata.shape)) / (count - 2)
        edge = _EDGE if self.factor is None else 0.0
        extremes = generator.permuted(np.tile([edge, 1 - edge], (len(nominal), 1)), axis=1).T
        return self._quantiles(nominal, np.vstack([extremes, inner]))

    def _quantiles(self, nominal: Floats, levels: Floats) -> Floats:
        varies = (nominal > 0) & (nominal < 1)
        greatest = 1 / np.where(varies, nominal, 0.5)
        if self.factor is not None:
            ratios = (self.factor * np.minimum(self.factor, greatest)) ** levels / self.factor
        elif not self.wide:
            bounds = -1 / self.relative_sd, (greatest - 1) / self.relative_sd
            ratios = 1 + self.relative_sd * _truncated_normal(levels, *bounds)
        else:
            sigma = np.sqrt(np.log1p(self.relative_sd**2))
            scores = _truncated_normal(levels, -np.inf, np.log(greatest) / sigma + sigma / 2)
            ratios = np.exp(sigma * scores - sigma**2 / 2)
        return np.where(varies, np.clip(nominal * ratios, 0, 1), nominal)


def _truncated_normal(levels: Floats, low: float, high: Floats) -> Floats:
    return ndtri(ndtr(low) + levels * (ndtr(high) - ndtr(low)))
