"""Centres and spreads that a historian's glitches do not move."""

import numpy as np

from forewarn.arrays import Floats

_MAD_TO_DEVIATION = 1.4826


def quantiles(values: Floats, levels: tuple[float, ...]) -> Floats:
    """Of the finite values along the last axis, levels first; 0 where there are none."""
    if values.ndim > 2:  # Piece by piece, since a wide plant's copies would fill the memory.
        return np.stack([quantiles(part, levels) for part in values], axis=1)
    finite = np.isfinite(values)
    ordered = np.sort(np.where(finite, values, np.nan), axis=-1)
    last = np.maximum(finite.sum(axis=-1, keepdims=True) - 1, 0)
    places = np.rint(last * np.array(levels)).astype(int)
    return np.moveaxis(np.nan_to_num(np.take_along_axis(ordered, places, axis=-1)), -1, 0)


def centre_and_spread(values: Floats) -> tuple[Floats, Floats]:
    """The median and an estimate of the standard deviation, along the last axis.

    Values that mostly repeat have no median deviation, and get their mean deviation instead.
    Only constant ones get 0.
    """
    if values.ndim > 2:
        centre, spread = np.stack([centre_and_spread(part) for part in values], axis=1)
        return centre, spread
    (centre,) = quantiles(values, (0.5,))
    distance = np.abs(values - centre[..., None])
    median, far = quantiles(distance, (0.5, 0.9))
    mean = np.where(np.isfinite(distance), distance, 0).mean(axis=-1)
    spread = np.maximum(_MAD_TO_DEVIATION * median, far / 4)
    return centre, np.where(spread > 0, spread, mean)


def unit_scores(values: Floats) -> Floats:
    """Rows whose dot products are correlations, with outliers drawn in."""
    centre, spread = centre_and_spread(values)
    standard = (values - centre[:, None]) / np.where(spread > 0, spread, 1)[:, None]
    scores = np.nan_to_num(standard.clip(-4, 4))
    scores -= scores.mean(axis=1, keepdims=True)
    return scores / np.maximum(np.linalg.norm(scores, axis=1, keepdims=True), 1e-12)
