"""Dynamic PCA: whitened residuals, watched tag by tag at several time scales."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.models.monitoring.breadth import Breadth
from forewarn.models.monitoring.residuals import JUMP_ROWS, NormalBehaviour, Residuals
from forewarn.models.monitoring.whitening import LAGS
from forewarn.models.monitoring.windows import trailing, trailing_sums

_CLIP = 4
_LARGEST_TERM = 25
_SUSTAINED_ROWS = LAGS + 2
_ISOLATION_ROWS, _ISOLATED = 10, 3


@dataclass(frozen=True, eq=False)
class ChartLimits:
    gains: Floats  # one over each tag's usual term
    zeros: Floats  # the values of the worst tag and of the total that read as 0,
    limits: Floats  # and as 1

    def ratio(self, chart: Floats) -> Floats:
        """Each moment's reading. The chart is scaled in place."""
        chart *= self.gains[:, None]
        excess = np.array(worst_and_total(chart)) - self.zeros[:, None]
        return (excess / (self.limits - self.zeros)[:, None]).max(axis=0, initial=0)


@dataclass(frozen=True, eq=False)
class DynamicPca:
    normal: NormalBehaviour
    windows: tuple[int, int]  # powers of two
    instant_limits: tuple[ChartLimits, ...]  # of the levels, and of the jumps if any tag drifts
    window_limits: tuple[ChartLimits, ...]
    breadth: Breadth | None  # in a restless plant

    @property
    def lookback(self) -> int:
        jump = JUMP_ROWS if len(self.normal.drifting) else 0
        return self.normal.modes.patience + jump + _ISOLATION_ROWS + LAGS + self.windows[1]

    @property
    def warm_up(self) -> int:
        return LAGS + self.windows[0]

    def charts(self, series: Floats) -> tuple[list[Floats], Floats]:
        """Each chart's (tags, rows) terms, and the (charts, rows) readings."""
        return self.charts_of(self.normal.residuals(series))

    def charts_of(self, residuals: Residuals) -> tuple[list[Floats], Floats]:
        series, mode = residuals.series, residuals.mode
        instant = [np.square(self.normal.levels(series, mode))]
        if len(self.normal.drifting):
            instant.append(np.square(self.normal.jumps(series, mode)))
        ratios = list(map(ChartLimits.ratio, self.instant_limits, instant))
        over = np.max(ratios, axis=0) > 1
        windowed = window_charts(residuals.innovations, self.windows, over)
        ratios += map(ChartLimits.ratio, self.window_limits, windowed)
        if self.breadth is None:
            return instant + windowed, np.array(ratios)
        terms, ratio = self.breadth.chart(series, mode)
        return [*instant, *windowed, terms], np.array([*ratios, ratio])


def window_charts(innovations: Floats, windows: tuple[int, int], over: Bools) -> list[Floats]:
    """For each window, the square of the innovations' sum, and the sum of their squares.

    A spike would raise a window's alarm, and a gross fault would keep it on long after its end.
    So such rows, which the instant charts have found `over` their limits, are left out.
    """
    clipped = np.clip(innovations, -_CLIP, _CLIP)
    if over.any():
        isolated = trailing(np.add, over.astype(np.int8), _ISOLATION_ROWS) <= _ISOLATED
        gross = over & (isolated | trailing(np.logical_and, over, _SUSTAINED_ROWS))
        clipped[:, trailing(np.logical_or, gross, LAGS + 1)] = 0
    sums, powers = trailing_sums(clipped, windows), trailing_sums(np.square(clipped), windows)
    pairs = zip(sums, powers, strict=True)
    return [chart for total, power in pairs for chart in (np.square(total, out=total), power)]


def worst_and_total(chart: Floats) -> tuple[Floats, Floats]:
    """One finds a fault in few tags. The other, which no single tag can sway, finds a broad one."""
    capped = np.minimum(chart, _LARGEST_TERM)
    # NumPy would add up a lone column in another order, and so round it differently.
    total = capped.sum(axis=0) if chart.shape[1] > 1 else capped.cumsum(axis=0)[-1]
    return chart.max(axis=0), total
