"""Posteriors with no closed form, by sequential Monte Carlo with tempering."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from forewarn.arrays import Floats
from forewarn.engines.dynamic.precursors import priors
from forewarn.risk.events import Beta, Lognormal

LogTerms: TypeAlias = Callable[[Floats], Floats]  # (particles, events) → (particles, columns)

_PARTICLES = 1_000
_KEPT_SHARE = 0.7  # of the effective particles, by each step of the tempering


def posteriors(
    beliefs: Sequence[Beta | Lognormal],
    log_terms: LogTerms,
    counts: Floats,
    generator: np.random.Generator,
) -> Iterator[Floats]:
    """Draws of the probabilities, before any counts and then after each row of them."""
    cloud = _Cloud(beliefs, log_terms, generator)
    yield cloud.probabilities(cloud.points)
    for total, row in zip(counts.cumsum(axis=0), counts, strict=True):
        left = 1.0 if row.any() else 0.0
        while left:
            left -= cloud.absorb(row, left)
            cloud.move(total - left * row)
        yield cloud.probabilities(cloud.points)


class _Cloud:
    def __init__(
        self,
        beliefs: Sequence[Beta | Lognormal],
        log_terms: LogTerms,
        generator: np.random.Generator,
    ) -> None:
        self._beliefs, self._log_terms, self._generator = beliefs, log_terms, generator
        self.points = np.column_stack([priors.draw(b, _PARTICLES, generator) for b in beliefs])

    def probabilities(self, points: Floats) -> Floats:
        pairs = zip(self._beliefs, points.T, strict=True)
        return np.column_stack([priors.probabilities(*pair) for pair in pairs])

    def absorb(self, counts: Floats, most: float) -> float:
        """Resample by as large a share of the counts as the particles bear, and return that."""
        likelihood = self._log_terms(self.probabilities(self.points)) @ counts
        share = most
        while True:
            weights = np.exp(share * (likelihood - likelihood.max()))
            if weights.sum() ** 2 >= _KEPT_SHARE * _PARTICLES * (weights**2).sum():
                break
            share *= 0.7
        marks = (np.arange(_PARTICLES) + self._generator.random()) / _PARTICLES
        chosen = np.searchsorted(weights.cumsum() / weights.sum(), marks)
        self.points = self.points[np.minimum(chosen, _PARTICLES - 1)]
        return share

    def move(self, counts: Floats) -> None:
        """Metropolis steps along the differences between particles, at several scales."""
        density = self._log_posterior(self.points, counts)
        for _ in range(12 + 3 * len(self._beliefs)):
            first, second = self._generator.integers(_PARTICLES, size=(2, _PARTICLES))
            scale = self._generator.choice([0.1, 0.7, 1.7], (_PARTICLES, 1))
            step = (self.points[first] - self.points[second]) / len(self._beliefs) ** 0.5
            proposed = self.points + scale * step
            new_density = self._log_posterior(proposed, counts)
            taken = density - new_density < self._generator.exponential(size=_PARTICLES)
            self.points[taken], density[taken] = proposed[taken], new_density[taken]

    def _log_posterior(self, points: Floats, counts: Floats) -> Floats:
        pairs = zip(self._beliefs, points.T, strict=True)
        prior = sum(priors.log_density(*pair) for pair in pairs)
        return prior + self._log_terms(self.probabilities(points)) @ counts
