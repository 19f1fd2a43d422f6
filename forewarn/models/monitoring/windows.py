"""Trailing windows whose results are the same, to the bit, wherever the rows are cut.

Time runs along the last axis.
"""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Series = TypeVar("Series", bound=NDArray[Any])

_CELLS_IN_CACHE = 80_000


def trailing(combine: np.ufunc, series: Series, width: int) -> Series:
    """Combine each moment with the `width - 1` before it, or with as many as there are.

    Doubling takes log2(width) passes, and unlike a running total it forgets exactly.
    """
    if width == 1:
        return series.copy()
    half = trailing(combine, series, width // 2) if width > 3 else series
    doubled = _with_earlier(combine, half, half, width // 2)
    return _with_earlier(combine, doubled, series, width - 1) if width % 2 else doubled


def trailing_sums(series: Series, widths: Sequence[int]) -> list[Series]:
    """The trailing sums over rising powers of two, which share their passes."""
    sums, span = [], 1
    for width in widths:
        while span < width:
            series = _with_earlier(np.add, series, series, span)
            span *= 2
        sums.append(series)
    return sums


def _with_earlier(combine: np.ufunc, series: Series, other: Series, lag: int) -> Series:
    """Combine each moment of `series` with the moment of `other` that lies `lag` before it."""
    result: Any = np.empty(series.shape, series.dtype)
    # One flat pass is the fastest. What it carries from one tag into the next is then put right.
    combine(series.ravel()[lag:], other.ravel()[:-lag], out=result.ravel()[lag:])
    result[..., :lag] = series[..., :lag]
    return result


def batches(rows: int, tags: int, lookback: int) -> Iterator[tuple[slice, slice, slice]]:
    """For each batch: the rows to read, those of them to keep, and where the kept ones belong."""
    size = max(_CELLS_IN_CACHE // tags, 6 * lookback, 256)
    for start in range(0, rows, size):
        first, stop = max(0, start - lookback), min(rows, start + size)
        yield slice(first, stop), slice(start - first, None), slice(start, stop)
