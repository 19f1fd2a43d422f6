"""Fills in the parameters that a shape leaves out, by least squares on given points.

Every shape but the quartic is a height times a curve that has at most one free parameter. The
best height has a closed form, so the search is along one line, and needs no starting guess.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from forewarn.arrays import Floats
from forewarn.errors import InputError
from forewarn.risk.loss.shapes import (
    InvertedBeta,
    InvertedGamma,
    ModifiedInvertedNormal,
    Quartic,
    Shape,
    TruncatedQuadratic,
)

_HEIGHTS = ("coefficient", "maximum")
_WIDTHS_IN_DISTANCE = 4  # Spiring's rule: the maximum is all but reached at four widths.
_FIRST_GRID, _LATER_GRID, _ZOOMS = 201, 9, 18
_ALPHA_ABOVE_ONE = (1e-4, 1e12)


def fit_shape(
    kind: type[Shape], stated: Mapping[str, Any], target: float, values: Floats, losses: Floats
) -> Shape:
    """A refusal gives only the cause. The caller knows the place."""
    offsets = (values - target)[values != target]
    is_skewed = kind in (Quartic, InvertedBeta, InvertedGamma)
    evidence = len(np.unique(offsets if is_skewed else np.abs(offsets)))
    farthest = float(np.abs(offsets).max(initial=0))
    known = _with_defaults(kind, stated, evidence, farthest)
    free = _free(kind, known)
    if not free:
        return kind(**known)
    if evidence < (needed := 3 if kind is Quartic else len(free)):
        raise InputError(
            f"give {' and '.join(free)}, or `points` to fit to: at least {needed} at different "
            f"distances from {target:g}."
        )
    if not (losses[values != target] > 0).any():
        raise InputError(f"no point has a higher loss than there is at {target:g}.")
    if kind is Quartic:
        powers = np.arange(2, 5)
        scaled = np.linalg.lstsq(((values - target)[:, None] / farthest) ** powers, losses)[0]
        scaled[np.abs(scaled) < 1e-10 * np.abs(scaled).max()] = 0  # Rounding must not bend it down.
        return Quartic(tuple((scaled / farthest**powers).tolist()))

    def with_height(parameters: Mapping[str, Any]) -> Shape:
        if free[0] not in _HEIGHTS:
            return kind(**parameters)
        curve = kind(**{**parameters, free[0]: 1.0})(values, target)
        return kind(**{**parameters, free[0]: max(float(curve @ losses / (curve @ curve)), 0.0)})

    if free[-1] in _HEIGHTS:
        return with_height(known)
    floor = 1.0 if free[-1] == "alpha" else 0.0

    def candidate(excess: float) -> Shape:
        return with_height({**known, free[-1]: floor + excess})

    # Beyond the farthest point, nothing says where a parabola levels off.
    widest = farthest * (1 if kind is TruncatedQuadratic and len(free) > 1 else 1e3)
    low, high = _ALPHA_ABOVE_ONE if floor else (np.abs(offsets).min() / 10, widest)
    best = _least(
        lambda at: float(np.linalg.norm(candidate(at)(values, target) - losses)), low, high
    )
    return candidate(best)


def _free(kind: type[Shape], known: Mapping[str, Any]) -> list[str]:
    return [each.name for each in fields(kind) if each.name not in known]


def _with_defaults(
    kind: type[Shape], stated: Mapping[str, Any], evidence: int, farthest: float
) -> dict[str, Any]:
    known = dict(stated)
    if kind is ModifiedInvertedNormal and evidence:
        known.setdefault("distance", farthest)
    distance = known.get("distance", farthest)
    # A point where the maximum is reached says nothing about the width.
    is_blind = kind is ModifiedInvertedNormal and evidence == 1 and farthest >= distance
    free = _free(kind, known)
    if distance and (evidence < len(free) or is_blind):
        defaults = {"distance": distance, "width": distance / _WIDTHS_IN_DISTANCE}
        known |= {name: defaults[name] for name in free if name in defaults}
    return known


def _least(error: Callable[[float], float], low: float, high: float) -> float:
    """On ever finer grids, since a level stretch of the error would strand a local search."""
    count = _FIRST_GRID
    for _ in range(_ZOOMS):
        grid = np.geomspace(low, high, count).tolist()
        best = int(np.argmin([error(each) for each in grid]))
        low, high, count = grid[max(best - 1, 0)], grid[min(best + 1, count - 1)], _LATER_GRID
    return float(grid[best])


def turning_point(shape: Shape, direction: int, length: float) -> float | None:
    """The distance at which a shape starts to fall, if that is within `length` of its target."""
    if not isinstance(shape, Quartic):
        return None
    second, third, fourth = shape.coefficients
    a, b, c = 4 * fourth, 3 * third * direction, 2 * second  # the slope, over the distance
    roots = sorted(root for root in _crossings(a, b, c) if 0 < root < length)
    for start, end in zip([0.0, *roots], [*roots, length], strict=True):
        inside = (start + min(end, 2 * start + 1)) / 2
        if (a * inside + b) * inside + c < 0:
            return start
    return None


def _crossings(a: float, b: float, c: float) -> list[float]:
    """Where a x² + b x + c is 0. Unlike `numpy.roots`, it keeps a small root beside a huge one."""
    if (discriminant := b * b - 4 * a * c) < 0:
        return []
    q = -(b + math.copysign(math.sqrt(discriminant), b)) / 2
    return [top / bottom for top, bottom in ((q, a), (c, q)) if bottom]
