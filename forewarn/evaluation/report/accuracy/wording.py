"""Estimates and spans of time, in words."""

import math
from collections.abc import Callable

from forewarn.evaluation.metrics.intervals import Estimate
from forewarn.evaluation.report.formats import number, percent

_UNITS = (("days", 86_400), ("h", 3_600), ("min", 60))


def interval(estimate: Estimate, show: Callable[[float], str] = percent) -> str:
    return "" if math.isnan(estimate.low) else f"{show(estimate.low)} to {show(estimate.high)}"


def with_interval(estimate: Estimate, show: Callable[[float], str] = percent) -> str:
    bounds = interval(estimate, show)
    return f"{show(estimate.value)} ({bounds})" if bounds else show(estimate.value)


def duration(rows: float, step_seconds: float | None) -> str:
    if math.isnan(rows):
        return number(rows)
    if step_seconds is None:
        return "1 row" if rows == 1 else f"{number(rows)} rows"
    seconds = rows * step_seconds
    for unit, length in _UNITS:
        if max(seconds, 2 * step_seconds) >= 2 * length:
            return f"{number(seconds / length)} {unit}"
    return f"{number(seconds)} s"
