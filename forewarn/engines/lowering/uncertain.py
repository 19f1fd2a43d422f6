"""An uncertain probability as a fine discrete law with exactly the same mean.

Each cell stands at the mean of the probability within it. So a member's own probability is exact,
and a joint probability is off only by the spread within cells: 0.03% in the hardest case tested.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from forewarn.arrays import Floats
from forewarn.risk.events import Beta, Lognormal

CELLS = 512
_REACH = 40.0  # of the cells around the mean, in log-odds


@dataclass(frozen=True, eq=False)
class Cells:
    masses: Floats
    probabilities: Floats


def discretise(law: Beta | Lognormal, mean: float) -> Cells:
    match law:
        case Beta(a, b):
            edges = _edges(mean, spread=np.sqrt(1 / a + 1 / b))
            masses = _beta_masses(a, b, edges)
            moments = a / (a + b) * _beta_masses(a + 1, b, edges)
        case Lognormal(median, error_factor):
            sigma = max(np.log(error_factor) / special.ndtri(0.95), 1e-9)
            edges = _edges(mean, spread=sigma / max(1 - mean, sigma))
            with np.errstate(divide="ignore"):
                scores = np.log(edges / median) / sigma
            masses = _normal_masses(scores)
            moments = median * np.exp(sigma**2 / 2) * _normal_masses(scores - sigma)
            capped = special.ndtr(-scores[-1])
            masses[-1] += capped
            moments[-1] += capped
    means = np.divide(moments, masses, out=edges[1:].copy(), where=masses > 0)
    return Cells(masses / masses.sum(), np.clip(means, edges[:-1], edges[1:]))


def _edges(mean: float, spread: float) -> Floats:
    """From 0 to 1, closest together near the mean."""
    steps = np.sinh(np.linspace(-1, 1, CELLS - 1) * np.arcsinh(_REACH))
    inner = special.expit(special.logit(mean) + min(spread, 1.0) * steps)
    return np.concatenate([[0.0], inner, [1.0]])


def _beta_masses(a: float, b: float, edges: Floats) -> Floats:
    return np.maximum(np.diff(special.betainc(a, b, edges)), 0)


def _normal_masses(scores: Floats) -> Floats:
    return np.where(scores[1:] < 0, np.diff(special.ndtr(scores)), -np.diff(special.ndtr(-scores)))
