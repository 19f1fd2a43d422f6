"""Fit dynamic PCA, with scales and limits from rows that each fit has not seen."""

from collections.abc import Sequence

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.models.monitoring.alarms import Delays
from forewarn.models.monitoring.dynamic import (
    JUMP_ROWS,
    DynamicPca,
    ModeModel,
    Residuals,
    residuals,
)
from forewarn.models.monitoring.modes import CHANGING, Modes
from forewarn.models.monitoring.whitening import LAGS, TagGroup, blind_rows, with_lags
from forewarn.models.monitoring.windows import trailing
from forewarn.training.monitoring.drift import drift_covariance
from forewarn.training.monitoring.groups import related_groups
from forewarn.training.monitoring.history import interpolated, only
from forewarn.training.monitoring.limits import set_limits
from forewarn.training.monitoring.moments import Moments, fit_group

FOLDS = 8
_LONGEST_WINDOW = 64
_WINDOWS_IN_A_HISTORY = 20
_INSTANT_SHARE_OF_RATE = 1 / 3
_GAPPY_SHARE, _LARGEST_GAPPY_GROUP = 0.1, 8


def fit_dynamic(
    series: Floats, resolution: Floats, modes: Modes, rate: float, delays: Delays
) -> DynamicPca:
    mode = np.where(blind_rows(series), CHANGING, modes.assign(series))
    counted, fold = mode != CHANGING, np.full(len(mode), -1)
    fits = []
    for index in range(len(modes.centres)):
        member = mode == index
        fold[member] = np.arange(member.sum()) * FOLDS // member.sum()
        fits.append(_fit_mode(only(series, member), resolution, fold))
    *without_a_fold, models = zip(*fits, strict=True)
    held_out = _held_out(series, mode, fold, without_a_fold)

    supported = np.clip(counted.sum() / _WINDOWS_IN_A_HISTORY, 8, _LONGEST_WINDOW)
    long = 2 ** int(np.log2(supported))
    short = max(4, long // 8)
    # For white residuals, a squared one lies under 9 and a sum of them near its mean.
    squared, power = (9, (len(series) ** 0.5 + 2) ** 2), (1, len(series))

    instant_gains, statistics = _scaled(held_out.instant_charts(), (1, 1), fold)
    share = rate * _INSTANT_SHARE_OF_RATE
    instant = set_limits(statistics, np.ravel([squared] * 2), counted, share, delays, short)
    over = (statistics > instant[:, None]).any(axis=0)
    charts = held_out.window_charts((short, long), over)
    window_gains, statistics = _scaled(charts, (short, short, long, long), fold)
    floors = np.ravel([squared, power] * 2)
    windowed = set_limits(statistics, floors, counted, rate - share, delays, long // 2)
    gains = np.array(instant_gains + window_gains, np.float32)
    return DynamicPca(
        modes, models, (short, long), gains, np.append(instant, windowed).reshape(-1, 2)
    )


def tag_groups(series: Floats) -> list[Ints]:
    """Tags with many gaps are kept apart, so that they cost the others no rows."""
    seen = series[:, ~blind_rows(series)]
    gappy, filled = np.isnan(seen).mean(axis=1) > _GAPPY_SHARE, interpolated(seen)
    whole, broken = np.flatnonzero(~gappy), np.flatnonzero(gappy)
    return [
        *(whole[group] for group in related_groups(filled[whole])),
        *(broken[group] for group in related_groups(filled[broken], _LARGEST_GAPPY_GROUP)),
    ]


def lagged_rows(series: Floats, seen: Bools) -> tuple[Floats, Bools]:
    """The series with its lags, and the rows to fit: the complete ones, if those are enough."""
    usable = trailing(np.logical_and, seen, LAGS + 1)
    usable[:LAGS] = False
    stacked = with_lags(series)
    complete = usable & ~np.isnan(stacked).any(axis=0)
    if complete.sum() >= max(min(0.7 * usable.sum(), 20 * len(stacked)), 20):
        return stacked, complete
    return with_lags(interpolated(series)), usable if usable.sum() >= 20 else seen


def noise_floor(series: Floats, resolution: Floats) -> Floats:
    """No tag is known better than it is recorded, and one that stood still may yet stir."""
    return resolution**2 / 12 + np.where(np.ptp(series, axis=1) == 0, 0.02**2, 0)


def _fit_mode(series: Floats, resolution: Floats, fold: Ints) -> list[ModeModel]:
    """A model without each fold, and last the model of all the rows."""
    seen = ~blind_rows(series)
    groups: list[list[TagGroup]] = []
    drifts = np.zeros(len(series), bool)
    for tags in tag_groups(series):
        stacked, rows = lagged_rows(series[tags], seen)
        levels = interpolated(series[tags][:, seen])
        noise = noise_floor(levels, resolution[tags])
        drift = drift_covariance(levels, noise)
        drifts[tags] = np.diag(drift) > levels.var(axis=1)
        whole = Moments.of(stacked[:, rows])
        parts = [whole - Moments.of(stacked[:, rows & (fold == n)]) for n in range(FOLDS)]
        parts = [part if part.rows > LAGS else whole for part in parts]
        groups.append([fit_group(tags, moments, noise, drift) for moments in (*parts, whole)])
    drifting = np.flatnonzero(drifts)
    changes = series[drifting, JUMP_ROWS:] - series[drifting, :-JUMP_ROWS]
    pairs = np.count_nonzero(~np.isnan(changes), axis=1)
    usual = np.sqrt(np.nansum(changes**2, axis=1) / np.maximum(pairs, 1))
    jump_scale = np.where(pairs >= JUMP_ROWS, np.hypot(usual, resolution[drifting] / 2), np.inf)
    return [ModeModel(fitted, drifting, jump_scale) for fitted in zip(*groups, strict=True)]


def _held_out(
    series: Floats, mode: Ints, fold: Ints, models: Sequence[tuple[ModeModel, ...]]
) -> Residuals:
    level, jump, innovation = np.zeros((3, *series.shape), np.float32)
    for index, without in enumerate(models):
        rows = fold == index
        needed = np.flatnonzero(trailing(np.logical_or, rows[::-1], JUMP_ROWS + 1)[::-1])
        found = residuals(series[:, needed], mode[needed], without)
        for whole, part in zip((level, jump, innovation), vars(found).values(), strict=True):
            whole[:, rows] = part[:, rows[needed]]
    return Residuals(level, jump, innovation)


def _scaled(
    charts: Sequence[Floats], expected: Sequence[int], fold: Ints
) -> tuple[list[Floats], Floats]:
    """Each chart's gains, then its worst tag and its sum under gains from the other folds.

    A tag is never taken to be quieter than a white residual would be.
    """
    gains, statistics = [], []
    members = (fold[:, None] == np.arange(FOLDS)).astype(float)
    rows = members.sum(axis=0)
    for chart, least in zip(charts, expected, strict=True):
        totals = chart @ members
        gains.append(1 / np.maximum(totals.sum(axis=1) / rows.sum(), least))
        others = (totals.sum(axis=1, keepdims=True) - totals) / (rows.sum() - rows)
        scaled = chart / np.maximum(others, least)[:, fold]
        statistics += [scaled.max(axis=0), scaled.sum(axis=0)]
    return gains, np.array(statistics)
