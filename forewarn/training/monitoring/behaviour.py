"""Fit normal behaviour, and find its residuals on rows that each fit has not seen."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.models.monitoring.residuals import JUMP_ROWS, ModeModel, NormalBehaviour
from forewarn.models.monitoring.whitening import LAGS, TagGroup, blind_rows, with_lags
from forewarn.models.monitoring.windows import trailing
from forewarn.training.monitoring.cleaning import CleanHistory
from forewarn.training.monitoring.drift import drift_covariance
from forewarn.training.monitoring.groups import related_groups
from forewarn.training.monitoring.history import interpolated, only
from forewarn.training.monitoring.moments import Moments, fit_group

FOLDS = 8
# A tag may stir in one fold alone. A trace of that fold keeps its residuals within reason.
_TRACE = 0.1
_GAPPY_SHARE, _LARGEST_GAPPY_GROUP = 0.1, 8


@dataclass(frozen=True, eq=False)
class CrossFit:
    series: Floats
    mode: Ints
    fold: Ints
    whole: NormalBehaviour
    without_fold: tuple[NormalBehaviour, ...]

    def held_out(self, residuals: Callable[[NormalBehaviour, Floats, Ints], Floats]) -> Floats:
        """Each row's residuals under the fit that left its fold out."""
        parts, places = [], []
        for index, behaviour in enumerate(self.without_fold):
            rows = self.fold == index
            needed = np.flatnonzero(trailing(np.logical_or, rows[::-1], JUMP_ROWS + 1)[::-1])
            found = residuals(behaviour, self.series[:, needed], self.mode[needed])
            parts.append(found[:, rows[needed]])
            places.append(np.flatnonzero(rows))
        whole = np.zeros((len(parts[0]), len(self.fold)), np.float32)
        whole[:, np.concatenate(places)] = np.hstack(parts)
        return whole


def _folds(mode: Ints) -> Ints:
    """Each mode's rows in blocks of time. Negative for a row in no mode."""
    fold = np.full(len(mode), -1)
    for index in range(mode.max() + 1):
        member = np.flatnonzero(mode == index)
        fold[member] = np.arange(len(member)) * FOLDS // max(len(member), 1)
    return fold


def cross_fit(clean: CleanHistory) -> CrossFit:
    mode = clean.modes.assign(clean.series)
    fold = _folds(mode)
    fits = [
        _fit_mode(only(clean.series, mode == index), clean.history.resolution, fold)
        for index in range(len(clean.modes.centres))
    ]
    *without, whole = (NormalBehaviour(clean.modes, models) for models in zip(*fits, strict=True))
    return CrossFit(clean.series, mode, fold, whole, tuple(without))


def _tag_groups(series: Floats) -> list[Ints]:
    """Tags with many gaps are kept apart, so that they cost the others no rows."""
    seen = series[:, ~blind_rows(series)]
    gappy, filled = np.isnan(seen).mean(axis=1) > _GAPPY_SHARE, interpolated(seen)
    whole, broken = np.flatnonzero(~gappy), np.flatnonzero(gappy)
    return [
        *(whole[group] for group in related_groups(filled[whole])),
        *(broken[group] for group in related_groups(filled[broken], _LARGEST_GAPPY_GROUP)),
    ]


def _lagged_rows(series: Floats, seen: Bools) -> tuple[Floats, Bools]:
    """The series with its lags, and the rows to fit: the complete ones, if those are enough."""
    usable = trailing(np.logical_and, seen, LAGS + 1)
    usable[:LAGS] = False
    stacked = with_lags(series)
    complete = usable & ~np.isnan(stacked).any(axis=0)
    if complete.sum() >= max(min(0.7 * usable.sum(), 20 * len(stacked)), 20):
        return stacked, complete
    return with_lags(interpolated(series)), usable if usable.sum() >= 20 else seen


def _noise_floor(series: Floats, resolution: Floats) -> Floats:
    """No tag is known better than it is recorded, and one that stood still may yet stir."""
    return resolution**2 / 12 + np.where(np.ptp(series, axis=1) == 0, 0.02**2, 0)


def _fit_mode(series: Floats, resolution: Floats, fold: Ints) -> list[ModeModel]:
    """A model without each fold, and last the model of all the rows."""
    seen = ~blind_rows(series)
    groups: list[list[TagGroup]] = []
    drifts = np.zeros(len(series), bool)
    for tags in _tag_groups(series):
        stacked, rows = _lagged_rows(series[tags], seen)
        levels = interpolated(series[tags][:, seen])
        noise = _noise_floor(levels, resolution[tags])
        drift = drift_covariance(levels, noise)
        drifts[tags] = np.diag(drift) > levels.var(axis=1)
        whole = Moments.of(stacked[:, rows])
        folds = (Moments.of(stacked[:, rows & (fold == n)]) for n in range(FOLDS))
        parts = [whole.less(part, 1 - _TRACE) for part in folds]
        groups.append([fit_group(tags, moments, noise, drift) for moments in (*parts, whole)])
    drifting = np.flatnonzero(drifts)
    changes = series[drifting, JUMP_ROWS:] - series[drifting, :-JUMP_ROWS]
    pairs = np.count_nonzero(~np.isnan(changes), axis=1)
    usual = np.sqrt(np.nansum(changes**2, axis=1) / np.maximum(pairs, 1))
    jump_scale = np.where(pairs >= JUMP_ROWS, np.hypot(usual, resolution[drifting] / 2), np.inf)
    return [ModeModel(fitted, drifting, jump_scale) for fitted in zip(*groups, strict=True)]
