"""The fitted diagnoser: which known fault best explains the recent residuals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.datasets.plant import NORMAL
from forewarn.models.monitoring.residuals import NormalBehaviour, Residuals, settled
from forewarn.models.monitoring.whitening import LAGS, blind_rows, standardised
from forewarn.models.monitoring.windows import batches, trailing_sums
from forewarn.models.predictions import UNKNOWN

WINDOWS = (2, 8, 16, 64)
_FREEDOM = 30
# In log likelihood: the evidence that it takes to believe in a change of condition.
_COST_OF_A_CHANGE = 30.0


@dataclass(frozen=True, eq=False)
class Signature:
    """The residuals under one condition: a Student law that is wide along a few axes."""

    mean: Floats
    axes: Floats  # (axes, residuals), orthonormal
    variances: Floats  # along them
    rest: float  # the variance in every other direction


@dataclass(frozen=True, eq=False)
class Signatures:
    """Several signatures, weighed in one matrix product."""

    members: tuple[Signature, ...]

    def misfits(self, residuals: Floats) -> Floats:
        """(signatures, rows): log(1 + squared Mahalanobis distance / degrees of freedom)."""
        projected = self._projection @ residuals
        distances, along = np.split(projected, [len(self.members)])
        distances += np.einsum("ij,ij->j", residuals, residuals)
        first = 0
        for distance, signature in zip(distances, self.members, strict=True):
            own = along[first : first + len(signature.axes)]
            distance -= np.einsum("ij,ij->j", own, own)
            first += len(own)
        distances += self._constants
        distances *= self._scales
        return np.log1p(np.maximum(distances, 0, out=distances), out=distances)

    def costs(self, misfits: Floats) -> Floats:
        """Minus the log likelihood, up to a constant."""
        return misfits * ((_FREEDOM + len(self.members[0].mean)) / 2) + self._half_log_volumes

    @cached_property
    def _shrunk_axes(self) -> list[Floats]:
        """With these, rest × precision = I − axesᵀ axes."""
        return [s.axes * np.sqrt(1 - s.rest / s.variances)[:, None] for s in self.members]

    @cached_property
    def _pulls(self) -> Floats:
        pairs = zip(self.members, self._shrunk_axes, strict=True)
        return np.array([s.mean - axes.T @ (axes @ s.mean) for s, axes in pairs])

    @cached_property
    def _projection(self) -> Floats:
        return np.vstack([-2 * self._pulls, *self._shrunk_axes])

    @cached_property
    def _constants(self) -> Floats:
        return (self._pulls * [s.mean for s in self.members]).sum(axis=1, keepdims=True)

    @cached_property
    def _scales(self) -> Floats:
        return np.array([[1 / (s.rest * _FREEDOM)] for s in self.members])

    @cached_property
    def _half_log_volumes(self) -> Floats:
        return np.array(
            [
                [(np.log(s.variances / s.rest).sum() + len(s.mean) * np.log(s.rest)) / 2]
                for s in self.members
            ]
        )


@dataclass(frozen=True, eq=False)
class FaultDiagnoser:
    columns: Ints  # the monitored tags
    centre: Floats
    scale: Floats
    normal: NormalBehaviour
    faults: tuple[str, ...]
    signatures: Signatures  # of normal operation, then of the faults
    handicaps: Floats  # the lead that each needs, so that normal rows are seldom given a fault
    tolerances: Floats  # the misfit beyond which the best signature is no match
    notes: tuple[str, ...] = ()

    @property
    def classes(self) -> tuple[str, ...]:
        return (NORMAL, *self.faults, UNKNOWN)

    @property
    def lookback(self) -> int:
        return self.normal.modes.patience + LAGS + WINDOWS[-1]

    def diagnose(self, values: Floats) -> Ints:
        named = np.empty(len(values), int)
        for read, kept, rows in batches(len(values), len(self.columns), self.lookback):
            series = standardised(values[read], self.columns, self.centre, self.scale)
            named[rows] = self.name(self.normal.residuals(series))[kept]
        return named

    def name(self, residuals: Residuals) -> Ints:
        """Each moment's place in `classes`."""
        misfits = self.signatures.misfits(symptoms(self.normal, residuals).astype(float))
        informed = settled(residuals.mode)
        best = (
            recent_costs(self.signatures.costs(misfits), informed) + self.handicaps[:, None]
        ).argmin(0)
        misfits[:, ~informed] = 0
        unknown = recent_misfit(misfits, best) > self.tolerances[best]
        return np.where(unknown | blind_rows(residuals.series), len(self.faults) + 1, best)


def symptoms(normal: NormalBehaviour, residuals: Residuals) -> Floats:
    """The innovations, and the levels of the drifting tags, whose shifts those do not show."""
    if not len(normal.drifting):
        return residuals.innovations
    levels = normal.levels(residuals.series, residuals.mode)
    return np.vstack([residuals.innovations, levels[normal.drifting]])


def recent_costs(costs: Floats, informed: Bools) -> Floats:
    """The cost of the longest window, if each condition has held throughout or has just begun."""
    costs[:, ~informed] = 0
    *shorter, whole = trailing_sums(costs, WINDOWS)
    least = whole.copy()
    for since_change in shorter:
        since_change += (whole - since_change).min(axis=0) + _COST_OF_A_CHANGE
        np.minimum(least, since_change, out=least)
    return least


def recent_misfit(misfits: Floats, signature: Ints) -> Floats:
    """Each row's mean misfit to its `signature`, in whichever short window is kinder."""
    moments = np.arange(len(signature))
    recent = np.zeros((WINDOWS[1], len(signature)))
    for lag, row in enumerate(recent):
        row[lag:] = misfits[signature[lag:], moments[: max(len(moments) - lag, 0)]]
    return np.minimum(recent[: WINDOWS[0]].mean(axis=0), recent.mean(axis=0))
