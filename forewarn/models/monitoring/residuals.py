"""What normal behaviour leaves unexplained.

Each kind of residual is (tags, rows), has about unit variance in normal operation, and is 0
where it cannot be known.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.models.monitoring.modes import NO_MODE, Modes
from forewarn.models.monitoring.whitening import LAGS, TagGroup, snapped, with_lags
from forewarn.models.monitoring.windows import trailing

JUMP_ROWS = 16


@dataclass(frozen=True, eq=False)
class ModeModel:
    groups: tuple[TagGroup, ...]
    drifting: Ints  # the tags whose level wanders in normal operation
    jump_scale: Floats  # their usual change over JUMP_ROWS rows


@dataclass(frozen=True, eq=False)
class Residuals:
    """What detection and diagnosis both start from."""

    series: Floats
    mode: Ints
    innovations: Floats


@dataclass(frozen=True, eq=False)
class NormalBehaviour:
    """A linear model of each operating mode. `mode` is always that of `Modes.assign`."""

    modes: Modes
    models: tuple[ModeModel, ...]

    @cached_property
    def drifting(self) -> Ints:
        return np.unique(np.concatenate([model.drifting for model in self.models]))

    def residuals(self, series: Floats) -> Residuals:
        mode = self.modes.assign(series)
        return Residuals(series, mode, self.innovations(series, mode))

    def levels(self, series: Floats, mode: Ints) -> Floats:
        """Each row against the mode's mean and covariance: T² and Q in one."""
        return self._by_group(series, mode, lambda group, tags, rows: group.level(tags[:, rows]))

    def innovations(self, series: Floats, mode: Ints) -> Floats:
        """Each row against its prediction from the rows before it."""
        found = self._by_group(
            series, mode, lambda group, tags, rows: group.innovation(with_lags(tags)[:, rows])
        )
        found[:, ~settled(mode)] = 0
        return found

    def revised(self, known: Residuals, series: Floats, differs: Bools) -> Residuals:
        """The residuals of a series that `differs` from a known one at some moments."""
        mode = self.modes.assign(series)
        stale = trailing(np.logical_or, differs | (mode != known.mode), LAGS + 1)
        needed = trailing(np.logical_or, stale[::-1], LAGS + 1)[::-1]
        innovations = known.innovations.copy()
        found = self.innovations(series[:, needed], mode[needed])
        innovations[:, stale] = found[:, stale[needed]]
        return Residuals(series, mode, innovations)

    def jumps(self, series: Floats, mode: Ints) -> Floats:
        """The change of each drifting tag, since the limits on its level are wide."""
        found = np.zeros(series.shape, np.float32)
        for index, model in enumerate(self.models):
            tags, member = series[model.drifting], mode == index
            change = (tags[:, JUMP_ROWS:] - tags[:, :-JUMP_ROWS]) / model.jump_scale[:, None]
            known = member[JUMP_ROWS:] & member[:-JUMP_ROWS] & ~np.isnan(change)
            found[model.drifting, JUMP_ROWS:] += np.where(known, change, 0)
        return found

    def _by_group(
        self, series: Floats, mode: Ints, whiten: Callable[[TagGroup, Floats, slice | Ints], Floats]
    ) -> Floats:
        if len(self.models[0].groups) == 1 and not mode.any():
            return snapped(whiten(self.models[0].groups[0], series, slice(None)))
        found = np.zeros(series.shape, np.float32)
        for index, model in enumerate(self.models):
            members = np.flatnonzero(mode == index)
            rows = slice(None) if len(members) == len(mode) else members
            for group in model.groups if len(members) else ():
                cells = (group.tags if isinstance(rows, slice) else group.tags[:, None], rows)
                found[cells] = snapped(whiten(group, series[group.tags], rows))
        return found


def settled(mode: Ints) -> Bools:
    """Whether each moment is in a mode, and its lags were in the same one."""
    unchanged = np.append(False, mode[1:] == mode[:-1]) & (mode != NO_MODE)
    return trailing(np.logical_and, unchanged, LAGS)
