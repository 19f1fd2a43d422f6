"""Trailing windows whose results are the same, to the bit, wherever the rows are cut."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Rows = TypeVar("Rows", bound=NDArray[Any])


def trailing(combine: np.ufunc, series: Rows, width: int) -> Rows:
    """Combine each row with the `width - 1` before it, or with as many as there are.

    Doubling takes log2(width) passes, and unlike a running total it forgets exactly.
    """
    result, covered, span = None, 0, 1
    while span <= width:
        if width & span:
            result = series if result is None else with_earlier(combine, result, series, covered)
            covered += span
        if 2 * span <= width:
            series = with_earlier(combine, series, series, span)
        span *= 2
    assert result is not None
    return result


def with_earlier(combine: np.ufunc, series: Rows, other: Rows, lag: int) -> Rows:
    """Combine each row of `series` with the row of `other` that lies `lag` rows before it."""
    result = np.empty_like(series)
    result[:lag] = series[:lag]
    combine(series[lag:], other[:-lag], out=result[lag:])
    return result


def batches(rows: int, size: int, lookback: int) -> Iterator[tuple[slice, slice, slice]]:
    """For each batch: the rows to read, those of them to keep, and where the kept ones belong."""
    for start in range(0, rows, size):
        first, stop = max(0, start - lookback), min(rows, start + size)
        yield slice(first, stop), slice(start - first, None), slice(start, stop)
