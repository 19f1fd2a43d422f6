"""Draws from boxes under a Gaussian or a Student copula."""

import numpy as np
from scipy import special

from forewarn.arrays import Floats, Ints
from forewarn.engines.lowering.latent import lower_factor, student_power
from forewarn.engines.rare.boxes import Boxes
from forewarn.engines.rare.tilting import tilt
from forewarn.engines.rare.truncated import TruncatedNormal
from forewarn.errors import UnsupportedError
from forewarn.risk.copulas import Gaussian, Student

_RIDGE = 1e-10  # lets a singular matrix be inverted
_LEAST_DF = 0.5  # below which quantiles leave the range of double precision


class EllipticalSampler:
    def __init__(self, copula: Gaussian | Student, boxes: Boxes) -> None:
        self._df, self._power = None, 1.0
        if isinstance(copula, Student):
            self._df, self._power = copula.df, student_power(copula)
            if copula.df < _LEAST_DF:
                raise UnsupportedError(f"its Student copula has df={copula.df}, below {_LEAST_DF}")
        self._factor = lower_factor(copula.correlation)
        correlation = self._factor @ self._factor.T
        # Members correlated by ±1 are one variable, which the first of them stands for.
        self._twins = (np.abs(correlation) > 1 - 1e-13).argmax(axis=1)
        self._signs = np.sign(correlation[np.arange(len(correlation)), self._twins])
        self._correlation = correlation + _RIDGE * np.eye(len(correlation))

        merged = self._merge_twins(boxes)
        self._boxes, self._empty = boxes, merged.empty
        self._tilts = tilt(self._correlation, merged.opened_where_empty(), self._df)

    def draw(self, which: Ints, rng: np.random.Generator) -> tuple[Floats, Floats]:
        scales, log_weights = self._draw_scales(which, rng)
        tilts, trials = self._tilts, np.arange(len(which))
        members = tilts.members[which]
        free = rng.standard_normal((len(which), self._factor.shape[1])) @ self._factor.T
        # The independent normals behind the bounded members: those wanted, and those of `free`.
        wanted, given = np.zeros((2, *members.shape))
        for step in range(members.shape[1]):
            row, shift = tilts.factor[which, step], tilts.shifts[which, step]
            centre = np.einsum("ti,ti->t", row, wanted)
            low = (tilts.lower[which, step] * scales - centre) / row[:, step]
            high = (tilts.upper[which, step] * scales - centre) / row[:, step]
            law = TruncatedNormal(low - shift, high - shift)
            wanted[:, step] = shift + law.draw(rng)
            log_weights += law.log_mass + shift * (shift / 2 - wanted[:, step])
            innovation = free[trials, members[:, step]] - np.einsum("ti,ti->t", row, given)
            given[:, step] = innovation / row[:, step]

        normals = free + self._pulls(which, wanted - given) @ self._correlation
        latent = _signed_power(normals[:, self._twins] * self._signs / scales[:, None], self._power)
        return self._boxes.confine(latent, which), np.where(
            self._empty[which], -np.inf, log_weights
        )

    def _pulls(self, which: Ints, gaps: Floats) -> Floats:
        """R⁻¹ times the move of the bounded members, by which the others follow (Matheron)."""
        pulls = np.zeros((len(which), len(self._correlation)))
        for step in reversed(range(gaps.shape[1])):
            row = self._tilts.factor[which, step]
            pull = gaps[:, step] / row[:, step]
            gaps = gaps - row * pull[:, None]
            pulls[np.arange(len(which)), self._tilts.members[which, step]] = pull
        return pulls

    def _draw_scales(self, which: Ints, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Student's S from a gamma law around the saddle, whose wider tail bounds the weight."""
        df = self._df
        if df is None:
            return np.ones(len(which)), np.zeros(len(which))
        centres = self._tilts.scales[which]
        ratios = np.maximum(rng.standard_gamma(df, len(which)) / df, 1e-100)
        scales = centres * ratios
        constant = (
            np.log(2) + df / 2 * np.log(0.5 / df) + special.gammaln(df) - special.gammaln(df / 2)
        )
        return scales, constant + df * (np.log(centres) + ratios - scales**2 / 2)

    def _merge_twins(self, boxes: Boxes) -> Boxes:
        lower = np.where(self._signs > 0, boxes.lower, -boxes.upper)
        upper = np.where(self._signs > 0, boxes.upper, -boxes.lower)
        for member, twin in enumerate(self._twins):
            if twin != member:
                lower[:, twin] = np.maximum(lower[:, twin], lower[:, member])
                upper[:, twin] = np.minimum(upper[:, twin], upper[:, member])
                lower[:, member], upper[:, member] = -np.inf, np.inf
        return Boxes(_signed_power(lower, 1 / self._power), _signed_power(upper, 1 / self._power))


def _signed_power(values: Floats, power: float) -> Floats:
    return values if power == 1 else np.sign(values) * np.abs(values) ** power
