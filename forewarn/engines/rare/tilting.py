"""Minimax tilting (Botev 2017; Botev and L'Ecuyer 2015), solved for many boxes at once.

Members are drawn one after another from shifted, truncated normal laws. The shifts, and for
Student's copula the typical scale, are those that make the largest possible weight smallest.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.engines.rare.boxes import Boxes
from forewarn.engines.rare.truncated import TruncatedNormal, finite
from forewarn.errors import UnsupportedError

_FULL_STEPS, _MOST_STEPS = 25, 400
_TOLERANCE = 1e-3
_BATCH = 2048  # boxes, which bounds the working memory


@dataclass(frozen=True, eq=False)
class Tilts:
    """For each box, its bounded members in drawing order, and how to draw them."""

    members: Ints  # box, step
    factor: Floats  # box, step, step: the Cholesky factor of those members' correlation
    lower: Floats  # box, step
    upper: Floats
    shifts: Floats  # box, step
    scales: Floats  # box: where to centre Student's scale S; 1 for the Gaussian copula


def tilt(correlation: Floats, boxes: Boxes, df: float | None) -> Tilts:
    bounded = np.isfinite(boxes.lower) | np.isfinite(boxes.upper)
    # Boxes with fewer bounded members than the rest are padded with unbounded ones.
    members = np.argsort(~bounded, axis=1, kind="stable")[:, : bounded.sum(axis=1).max()]
    lower, upper = _pick(members, boxes.lower, boxes.upper)
    batches = [slice(first, first + _BATCH) for first in range(0, len(members), _BATCH)]
    parts = [_tilt_batch(correlation, members[b], lower[b], upper[b], df) for b in batches]
    return Tilts(*map(np.concatenate, zip(*parts, strict=True)))


def _tilt_batch(
    correlation: Floats, members: Ints, lower: Floats, upper: Floats, df: float | None
) -> tuple[Any, ...]:
    largest = np.maximum(finite(lower), -finite(upper)).max(axis=1, initial=0)
    scales = np.ones(len(largest)) if df is None else 1 / np.hypot(1, largest / np.sqrt(df))
    order, factor = _order(correlation, members, lower * scales[:, None], upper * scales[:, None])
    members, lower, upper = _pick(order, members, lower, upper)
    spreads = np.diagonal(factor, axis1=1, axis2=2)
    unit = factor / spreads[:, :, None]
    means, scales = _saddle(unit, lower / spreads, upper / spreads, scales, df)
    shifts = np.einsum("bij,bi->bj", unit, means) - means
    return members, factor, lower, upper, shifts, scales


def _pick(columns: Ints, *tables: Floats | Ints) -> list[Any]:
    return [np.take_along_axis(table, columns, axis=1) for table in tables]


def _order(correlation: Floats, members: Ints, lower: Floats, upper: Floats) -> tuple[Ints, Floats]:
    """Pivoted Cholesky that takes the least likely member next (Genz and Bretz)."""
    steps = members.shape[1]
    boxes = np.arange(len(members))
    columns = np.zeros((*members.shape, steps))
    variances, means = np.diag(correlation)[members], np.zeros(members.shape)
    order, done = np.zeros_like(members), np.zeros(members.shape, bool)
    for step in range(steps):
        spreads = np.sqrt(np.where(done, 1, variances))
        laws = TruncatedNormal((lower - means) / spreads, (upper - means) / spreads)
        order[:, step] = best = np.where(done, np.inf, laws.log_mass).argmin(axis=1)
        covariances = correlation[members, members[boxes, best, None]]
        covariances -= np.einsum("bij,bj->bi", columns, columns[boxes, best])
        columns[:, :, step] = column = np.where(done, 0, covariances / spreads[boxes, best, None])
        means += column * np.subtract(*laws.edge_densities())[boxes, best, None]
        variances -= column**2
        done[boxes, best] = True
    return order, columns[boxes[:, None], order]


def _saddle(
    unit: Floats, lower: Floats, upper: Floats, scales: Floats, df: float | None
) -> tuple[Floats, Floats]:
    """Newton's method on the means of the truncated laws, which fix the shifts and the point."""
    identity = np.eye(unit.shape[1])
    pulls = unit @ unit.transpose(0, 2, 1) - identity
    means, scales = np.zeros(lower.shape), scales.copy()
    active = np.arange(len(means))
    for step in range(_MOST_STEPS):
        pull, mean = pulls[active], means[active]
        low, high = lower[active] * scales[active, None], upper[active] * scales[active, None]
        centre = np.einsum("bij,bj->bi", pull, mean)
        laws = TruncatedNormal(low - centre, high - centre)
        at_low, at_high = laws.edge_densities()
        residual = at_low - at_high - mean
        jacobian = identity + (1 - laws.variance())[:, :, None] * pull
        # Full steps nearly always settle at once, but can cycle where correlations are extreme.
        damping = 1.0 if step < _FULL_STEPS else 0.3
        means[active] += damping * np.linalg.solve(jacobian, residual[:, :, None])[:, :, 0]
        error = (np.abs(residual) / (1 + np.abs(mean))).max(axis=1, initial=0)
        if df is not None:
            decay = (finite(low) * at_low - finite(high) * at_high).sum(axis=1)
            change = -0.5 * np.log((scales[active] ** 2 + decay / df).clip(0.25, 100))
            scales[active] *= np.exp(np.where(error < 0.1, damping * change, 0))
            error = np.maximum(error, np.abs(change) * np.sqrt(df) / 50)
        active = active[~(error < _TOLERANCE)]
        if not len(active):
            return means, scales
    raise UnsupportedError("its correlation matrix is too nearly singular to be tilted")
