"""Plain PCA: Hotelling's T² within the leading components, and Q outside them."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats

_RECONSTRUCTIONS = 20


@dataclass(frozen=True, eq=False)
class PlainPca:
    mean: Floats
    deviation: Floats
    components: Floats  # (components, tags), orthonormal
    variances: Floats
    limits: Floats  # of T² and Q

    @property
    def lookback(self) -> int:
        return 0

    @property
    def warm_up(self) -> int:
        return 0

    def charts(self, series: Floats) -> tuple[list[Floats], Floats]:
        """Each tag's term of T² and of Q, and those two as ratios to their limits."""
        centred = self._filled((series - self.mean[:, None]) / self.deviation[:, None])
        scores = self.components @ centred
        within = self.components.T @ (scores / np.sqrt(self.variances)[:, None])
        charts = [np.square(within), np.square(centred - self.components.T @ scores)]
        return charts, np.array([chart.sum(axis=0) for chart in charts]) / self.limits[:, None]

    def _filled(self, centred: Floats) -> Floats:
        """Replace missing values by their reconstruction from the other tags."""
        gappy = np.isnan(centred).any(axis=0)
        missing = np.isnan(centred[:, gappy])
        part = np.where(missing, 0, centred[:, gappy])
        for _ in range(_RECONSTRUCTIONS if gappy.any() else 0):
            np.copyto(part, self.components.T @ (self.components @ part), where=missing)
        centred[:, gappy] = part
        return centred
