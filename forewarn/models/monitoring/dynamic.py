"""Dynamic PCA: whitened residuals, watched tag by tag at several time scales."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.models.monitoring.modes import CHANGING, Modes
from forewarn.models.monitoring.whitening import LAGS, TagGroup, blind_rows, snapped, with_lags
from forewarn.models.monitoring.windows import trailing, with_earlier

JUMP_ROWS = 16
INSTANT_CHARTS = 2
_CLIP = 4
_SUSTAINED_ROWS = LAGS + 2
_ISOLATION_ROWS = 6


@dataclass(frozen=True, eq=False)
class ModeModel:
    """Normal behaviour in one operating mode."""

    groups: tuple[TagGroup, ...]
    drifting: Ints  # the tags whose level wanders in normal operation
    jump_scale: Floats  # their usual change over JUMP_ROWS rows


@dataclass(frozen=True, eq=False)
class Residuals:
    """Each is (tags, rows), with about unit variance in normal operation, and 0 where unknown."""

    level: Floats
    jump: Floats
    innovation: Floats

    def instant_charts(self) -> list[Floats]:
        return [np.square(self.level), np.square(self.jump)]

    def window_charts(self, windows: tuple[int, int], over: Bools) -> list[Floats]:
        """The innovations' squared mean and their power, over a short and a long window.

        A spike would raise a window's alarm, and a gross fault would keep it on long after its
        end. So such rows, which the instant charts have found `over` their limits, are left out.
        """
        alone = trailing(np.add, over.astype(np.int8), _ISOLATION_ROWS) == 1
        gross = over & (alone | trailing(np.logical_and, over, _SUSTAINED_ROWS))
        total = np.clip(self.innovation, -_CLIP, _CLIP)
        total[:, trailing(np.logical_or, gross, LAGS + 1)] = 0
        power = np.square(total)
        charts, span = [], 1
        for window in windows:
            while span < window:
                total = with_earlier(np.add, total, total, span)
                power = with_earlier(np.add, power, power, span)
                span *= 2
            charts += [np.square(total), power]
        return charts


def residuals(series: Floats, mode: Ints, models: tuple[ModeModel, ...]) -> Residuals:
    """The residuals of each moment under the model of its `mode`."""
    level, jump, innovation = np.zeros((3, *series.shape), np.float32)
    mode = np.where(blind_rows(series), CHANGING, mode)
    for index, model in enumerate(models):
        member = mode == index
        if not member.any():
            continue
        rows = slice(None) if member.all() else np.flatnonzero(member)
        for group in model.groups:
            stacked = with_lags(series[group.tags])[:, rows]
            cells = (group.tags if isinstance(rows, slice) else group.tags[:, None], rows)
            level[cells] = snapped(group.level(stacked[: len(group.tags)]))
            innovation[cells] = snapped(group.innovation(stacked))
        jump[model.drifting, JUMP_ROWS:] += _jumps(series, member, model)
    innovation[:, ~_settled(mode, LAGS)] = 0
    return Residuals(level, jump, innovation)


def _jumps(series: Floats, member: Bools, model: ModeModel) -> Floats:
    """A drifting tag's level has wide limits, so its change is watched too."""
    drifting = series[model.drifting]
    change = (drifting[:, JUMP_ROWS:] - drifting[:, :-JUMP_ROWS]) / model.jump_scale[:, None]
    return np.where(member[JUMP_ROWS:] & member[:-JUMP_ROWS] & ~np.isnan(change), change, 0)


def _settled(mode: Ints, rows: int) -> Bools:
    """Whether the `rows` before each moment were in its mode."""
    return trailing(np.logical_and, np.diff(mode, prepend=CHANGING - 1) == 0, rows)


@dataclass(frozen=True, eq=False)
class DynamicPca:
    modes: Modes
    models: tuple[ModeModel, ...]
    windows: tuple[int, int]  # powers of two
    gains: Floats  # (charts, tags): one over each tag's usual value on each chart
    limits: Floats  # (charts, 2): for the worst tag, and for the sum over the tags

    @property
    def lookback(self) -> int:
        gate = LAGS + _ISOLATION_ROWS
        return self.modes.patience + JUMP_ROWS + gate + self.windows[1]

    @property
    def warm_up(self) -> int:
        return LAGS + self.windows[0]

    def charts(self, series: Floats) -> tuple[list[Floats], Floats]:
        """Each chart's (tags, rows) terms, and (charts, rows) ratios to the limits."""
        found = residuals(series, self.modes.assign(series), self.models)
        instant = found.instant_charts()
        ratios = [self._ratio(index, chart) for index, chart in enumerate(instant)]
        windowed = found.window_charts(self.windows, np.maximum(*ratios) > 1)
        ratios += [self._ratio(n, chart) for n, chart in enumerate(windowed, INSTANT_CHARTS)]
        return instant + windowed, np.array(ratios)

    def _ratio(self, index: int, chart: Floats) -> Floats:
        """Scales the chart in place."""
        chart *= self.gains[index, :, None]
        worst, total = self.limits[index]
        return np.maximum(chart.max(axis=0) / worst, sum_over_tags(chart) / total)


def sum_over_tags(chart: Floats) -> Floats:
    """Added in the same order for any number of rows: NumPy sums a lone column pairwise."""
    return chart.sum(axis=0) if chart.shape[1] > 1 else chart.cumsum(axis=0)[-1]
