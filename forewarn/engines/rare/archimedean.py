"""Draws from boxes under a Clayton or a Gumbel copula.

Given the frailty V the members are independent, and a box's probability is known. Both frailties
have log V = offset + slope × y, where y is the log of a gamma variable, and the density of y
within a box is log-concave. So an envelope around its mode gives bounded weights.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from forewarn.arrays import Bools, Floats, Ints
from forewarn.engines.rare.boxes import Boxes
from forewarn.risk.copulas import Clayton, Gumbel


class ArchimedeanSampler:
    def __init__(self, copula: Clayton | Gumbel, boxes: Boxes) -> None:
        self._copula, self._empty = copula, boxes.empty
        self._boxes = boxes = boxes.opened_where_empty()
        # A member is in its box when its exponential, over V, is from `start` to `start + width`.
        self._log_starts = -boxes.upper
        self._log_widths = np.log(-np.expm1(boxes.lower - boxes.upper)) - boxes.lower
        self._log_total_start = np.logaddexp.reduce(self._log_starts, axis=1)
        most_finite = np.isfinite(self._log_widths).sum(axis=1).max()
        self._narrowest = np.sort(self._log_widths, axis=1)[:, :most_finite]

    def draw(self, which: Ints, rng: np.random.Generator) -> tuple[Floats, Floats]:
        theta, start, widths = (
            self._copula.theta,
            self._log_total_start[which],
            self._narrowest[which],
        )
        if isinstance(self._copula, Clayton):
            log_weights: Floats = np.zeros(len(which))
            law = _FrailtyInBox(1 / theta, np.full(len(which), np.log(theta)), 1, start, widths)
        else:
            offsets, log_weights = _draw_kanter(self._copula.tau, start, widths, rng)
            law = _FrailtyInBox(1, offsets, 1 - theta, start, widths)
        y, log_proposal = law.draw(rng)
        log_weights += law.log_density(y) - log_proposal

        log_frailty = (law.offset + law.slope * y)[:, None]
        reach = -np.expm1(-_exp(log_frailty + self._log_widths[which]))
        excess = np.maximum(-np.log1p(-reach * rng.random(reach.shape)), 1e-300)
        latent = -np.logaddexp(self._log_starts[which], np.log(excess) - log_frailty)
        return self._boxes.confine(latent, which), np.where(
            self._empty[which], -np.inf, log_weights
        )


@dataclass(frozen=True, eq=False)
class _FrailtyInBox:
    """For each trial, the density of y times the probability of the box given y."""

    shape: float
    offset: Floats
    slope: float
    log_start: Floats
    log_widths: Floats

    def log_density(self, y: Floats) -> Floats:
        log_frailty = self.offset + self.slope * y
        log_spans = log_frailty[:, None] + self.log_widths
        inside = np.where(log_spans < -40, log_spans, np.log(-np.expm1(-_exp(log_spans))))
        prior = self.shape * y - _exp(y) - special.gammaln(self.shape)
        return prior - _exp(log_frailty + self.log_start) + inside.sum(axis=1)

    def gradient(self, y: Floats) -> Floats:
        log_frailty = self.offset + self.slope * y
        spans = np.exp((log_frailty[:, None] + self.log_widths).clip(-40, 6))
        box = (spans / np.expm1(spans)).sum(axis=1) - _exp(log_frailty + self.log_start)
        return self.shape - _exp(y) + self.slope * box

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """From a density that is flat until this one has fallen by e, and exponential beyond."""
        size = len(self.offset)
        mode = np.sinh(_bisect(lambda t: self.gradient(np.sinh(t)) > 0, size, steps=36))
        floor = self.log_density(mode) - 1

        def reach(side: int) -> Floats:
            def above(log_step: Floats) -> Bools:
                return self.log_density(mode + side * np.exp(log_step)) > floor

            return np.exp(_bisect(above, size, steps=9))

        left, right = reach(-1), reach(1)
        width = np.where(rng.random(size) * (left + right) < left, -left, right)
        area = 1 + 1 / np.e
        flat = rng.random(size) * area < 1
        distance = np.where(flat, rng.random(size), 1 + rng.standard_exponential(size))
        return mode + width * distance, np.where(flat, 0, -distance) - np.log(area * (left + right))


def _bisect(too_low: Callable[[Floats], Bools], size: int, steps: int) -> Floats:
    """Just above where `too_low` turns false, between −20 and 20."""
    high, step = np.full(size, 20.0), 20.0
    for _ in range(steps):
        high = np.where(too_low(high - step), high, high - step)
        step /= 2
    return high


def _draw_kanter(
    tau: float, log_start: Floats, log_widths: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The part of Gumbel's log V that comes from Kanter's angle πu, and the log of its weight.

    Failures need V small and so u near 0; rare successes need V large and so u near 1.
    """
    alpha, size = 1 - tau, len(log_start)
    narrowest = log_widths.min(axis=1, initial=np.inf)
    near_zero = 1 / np.sqrt(1 + 5 * alpha * tau * _exp(alpha * log_start))
    near_one = tau * np.exp((alpha * np.maximum(narrowest, log_start)).clip(-300, 0))
    span = np.log1p(1 / near_one)

    part, level = rng.integers(4, size=size), rng.random(size).clip(1e-16)
    candidates = [
        level,
        near_zero * level / (1 + near_zero - level),
        near_one * level / (1 + near_one - level),
        near_one * np.expm1(level * span),
    ]
    drawn = np.choose(part, candidates).clip(None, 1 - 1e-16)
    u, rest = np.where(part < 2, drawn, 1 - drawn), np.where(part < 2, 1 - drawn, drawn)
    density = (
        1
        + near_zero * (1 + near_zero) / (u + near_zero) ** 2
        + near_one * (1 + near_one) / (rest + near_one) ** 2
        + 1 / (span * (rest + near_one))
    ) / 4

    def log_sine(share: float) -> Floats:
        return np.log(np.sin(np.pi * np.minimum(share * u, (1 - share) + share * rest)))

    return log_sine(alpha) + (tau * log_sine(tau) - log_sine(1)) / alpha, -np.log(density)


def _exp(x: Floats) -> Floats:
    return np.exp(x.clip(-600, 600))
