"""Statistics over trailing windows, along the last axis.

A window is built from its two halves, so its result is the same to the last bit wherever the
array starts. A window of `width` shortens the axis by `width - 1`, at its start.
"""

from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np

from forewarn.arrays import Bools, Floats

_Array = TypeVar("_Array", Floats, Bools)


def trailing(
    series: Floats, combine: Callable[[Floats, Floats], Floats], widest: int
) -> dict[int, Floats]:
    """`combine(older, newer)` folded over windows of 1, 2, 4 and so on, up to `widest`."""
    windows, width = {1: series}, 1
    while 2 * width <= widest:
        windows[2 * width] = combine(windows[width][..., :-width], windows[width][..., width:])
        width *= 2
    return windows


def trailing_means(series: Floats, widths: tuple[int, ...], rows: int) -> list[Floats]:
    """The last `rows` means of the values present, for widths that are powers of two."""
    series = series[..., -(rows + max(widths) - 1) :]
    missing = np.isnan(series)
    sums = trailing(series, np.add, max(widths))
    means = [sums[width][..., -rows:] * (1 / width) for width in widths]
    if (gappy := missing.any(axis=-1)).any():
        sums = trailing(np.where(missing[gappy], 0, series[gappy]), np.add, max(widths))
        counts = trailing((~missing[gappy]).astype(series.dtype), np.add, max(widths))
        with np.errstate(invalid="ignore"):
            for mean, width in zip(means, widths, strict=True):
                mean[gappy] = sums[width][..., -rows:] / counts[width][..., -rows:]
    return means


def trailing_maximum(series: _Array, width: int) -> _Array:
    """The largest value present in each window, of any width."""
    covered = 1
    while covered < width:
        step = min(covered, width - covered)
        series = cast(_Array, np.fmax(series[..., :-step], series[..., step:]))
        covered += step
    return series


def latest(series: Floats, width: int, rows: int) -> Floats:
    """The last `rows` values, with each missing one taken from the `width` rows up to it."""
    gappy = np.isnan(series[..., -rows:]).any(axis=-1)
    if not gappy.any():
        return series[..., -rows:]
    filled = series[..., -rows:].copy()
    filled[gappy] = trailing(series[gappy], fill, width)[width][..., -rows:]
    return filled


def fill(fallback: Floats, preferred: Floats) -> Floats:
    missing = np.isnan(preferred)
    return np.where(missing, fallback, preferred) if missing.any() else preferred


def zero_missing(series: Floats) -> None:
    missing = np.isnan(series)
    if missing.any():
        series[missing] = 0


def padded(series: Floats, length: int) -> Floats:
    """`series`, with missing values before it up to `length`."""
    lacking = length - series.shape[-1]
    if lacking <= 0:
        return series
    before = np.full((*series.shape[:-1], lacking), np.nan, series.dtype)
    return np.concatenate([before, series], axis=-1)
