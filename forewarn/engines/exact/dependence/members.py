"""A member of a copula group, as the intervals into which its uniform variable may fall."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats
from forewarn.risk.events import Beta, Lognormal

_SLAB = 1e-5  # relative half-width of the interval that stands for a point


@dataclass(frozen=True, eq=False)
class Member:
    """State s is the interval from edge s to edge s + 1, so a basic event is true in state 0."""

    edges: Floats  # (vectors or 1, states + 1)
    uncertain: Beta | Lognormal | None = None  # of the middle edge, which then holds the mean

    @property
    def states(self) -> int:
        return self.edges.shape[1] - 1

    @property
    def bits(self) -> int:
        return (self.states - 1).bit_length()


def fixed_member(probabilities: Floats) -> Member:
    zeros = np.zeros_like(probabilities)
    return Member(np.column_stack([zeros, probabilities, zeros + 1]))


def pinned_member(probabilities: Floats, state: bool) -> Member:
    """An event whose uniform sits on its threshold, and which counts as being in `state`.

    The derivative of any probability by the threshold is its difference between the two states.
    """
    centre = np.clip(probabilities, 1e-300, 1 - 1e-9)
    half_width = _SLAB * np.minimum(centre, 1 - centre)
    low, high = centre - half_width, centre + half_width
    return Member(np.column_stack([low, high if state else low, high]))


def quantiles(uncertain: Beta | Lognormal, scores: Floats) -> Floats:
    """An uncertain probability as a function of a standard normal variable."""
    from scipy import special

    if isinstance(uncertain, Lognormal):
        sigma = np.log(uncertain.error_factor) / special.ndtri(0.95)
        return np.minimum(1.0, uncertain.median * np.exp(sigma * scores))
    lower = special.betaincinv(uncertain.a, uncertain.b, special.ndtr(scores))
    upper = special.betainccinv(uncertain.a, uncertain.b, special.ndtr(-scores))
    return np.where(scores < 0, lower, upper)
