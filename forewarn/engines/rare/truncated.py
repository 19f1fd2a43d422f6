"""The standard normal law between two limits, however far out in a tail."""

import numpy as np
from scipy import special

from forewarn.arrays import Floats


class TruncatedNormal:
    def __init__(self, lower: Floats, upper: Floats) -> None:
        # Mirrored where needed to lie mostly below zero, where Φ keeps its digits.
        self._mirrored = lower > -upper
        self._far = np.where(self._mirrored, -upper, lower)
        self._near = np.where(self._mirrored, -lower, upper)
        self._log_below_near = special.log_ndtr(self._near)
        self._inside = -np.expm1(special.log_ndtr(self._far) - self._log_below_near).clip(
            None, -1e-300
        )
        self.log_mass = self._log_below_near + np.log(self._inside)

    def draw(self, rng: np.random.Generator) -> Floats:
        share = np.log1p(-self._inside * rng.random(self._inside.shape))
        value = special.ndtri_exp(np.minimum(self._log_below_near + share, -1e-300))
        return np.where(self._mirrored, -value, value)

    def edge_densities(self) -> tuple[Floats, Floats]:
        """At the lower limit and at the upper. The mean is the first less the second."""
        far, near = self._densities()
        return np.where(self._mirrored, near, far), np.where(self._mirrored, far, near)

    def variance(self) -> Floats:
        far, near = self._densities()
        direct = 1 + finite(self._far) * far - finite(self._near) * near - (far - near) ** 2
        # Far out, that difference is all rounding, and the law is exponential.
        return np.where(self._near < -1e3, np.minimum(self._near, -1) ** -2, direct.clip(1e-12, 1))

    def _densities(self) -> tuple[Floats, Floats]:
        near = np.sqrt(2 / np.pi) / special.erfcx(-self._near / np.sqrt(2)) / self._inside
        edge = finite(self._near)
        return near * np.exp((edge - self._far) * (edge + self._far) / 2), near


def finite(limits: Floats) -> Floats:
    """Zero for an infinite limit, which is only ever multiplied by a density of zero."""
    return np.where(np.isfinite(limits), limits, 0.0)
