"""Set the scales and limits of dynamic PCA's charts on held-out residuals."""

from functools import partial

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.models.monitoring.alarms import Delays
from forewarn.models.monitoring.dynamic import (
    ChartLimits,
    DynamicPca,
    window_charts,
    worst_and_total,
)
from forewarn.models.monitoring.residuals import NormalBehaviour
from forewarn.training.monitoring.behaviour import FOLDS, cross_fit
from forewarn.training.monitoring.breadth import fit_breadth
from forewarn.training.monitoring.cleaning import CleanHistory
from forewarn.training.monitoring.limits import Ideal, control_limit

_SHORTEST_WINDOW, _LONGEST_WINDOW = 4, 64
_WINDOWS_IN_A_HISTORY = 20
# The ten or twelve statistics often alarm together.
_EFFECTIVE_STATISTICS = 6
# Where many tags have drifted, the plant is unsteady in ways that the history has yet to show.
_MARGIN_PER_DRIFT, _LARGEST_MARGIN = 6, 2.5
# Held-out rows have neighbours on both sides, and so flatter a short history.
_DOUBT = 4
_USUAL_RATIO = 0.2


def fit_dynamic(clean: CleanHistory, rate: float, delays: Delays) -> DynamicPca:
    fit, share = cross_fit(clean), rate / _EFFECTIVE_STATISTICS
    rows = np.sum(fit.fold >= 0)
    supported = rows / _WINDOWS_IN_A_HISTORY
    long = 2 ** int(np.log2(np.clip(supported, 2 * _SHORTEST_WINDOW, _LONGEST_WINDOW)))
    short = max(_SHORTEST_WINDOW, long // 8)
    drifting = len(fit.whole.drifting) / len(fit.series)
    margin = min(1 + _MARGIN_PER_DRIFT * drifting, _LARGEST_MARGIN) * (1 + _DOUBT / rows**0.5)
    calibrate = partial(_calibrate, fold=fit.fold, rate=share, delays=delays)

    charts = [np.square(fit.held_out(NormalBehaviour.levels))]
    if drifting:
        charts.append(np.square(fit.held_out(NormalBehaviour.jumps)))
    instant = tuple(calibrate(chart, 1, 1, margin) for chart in charts)
    over = np.max(list(map(ChartLimits.ratio, instant, charts)), axis=0) > 1

    charts = window_charts(fit.held_out(NormalBehaviour.innovations), (short, long), over)
    spans, freedoms = (short, short, long, long), (1, short, 1, long)
    windowed = tuple(map(calibrate, charts, spans, freedoms, (margin, margin**0.5) * 2))

    breadth = None
    if clean.restless:
        breadth = fit_breadth(
            fit.series, clean.history.resolution, fit.mode, fit.whole.drifting, long, share, delays
        )
    return DynamicPca(fit.whole, (short, long), instant, windowed, breadth)


def _calibrate(
    chart: Floats, window: int, freedom: int, margin: float, fold: Ints, rate: float, delays: Delays
) -> ChartLimits:
    """Each fold is scaled by the other folds' gains, since later rows will not have set theirs.

    A white residual would have a mean of `window`, and no tag is taken to be quieter than that.
    """
    members = (fold[:, None] == np.arange(FOLDS)).astype(float)
    totals, rows = chart @ members, members.sum(axis=0)
    others = (totals.sum(axis=1, keepdims=True) - totals) / (rows.sum() - rows)
    statistics = worst_and_total(chart / np.maximum(others, window)[:, fold])
    tags = len(chart)
    ideals = Ideal(freedom, count=tags), Ideal(freedom * tags, mean=tags)
    # Lasting shifts go on to exceed the largest one seen. Bursts of power seldom do.
    on_all, on_bulk = (margin, 1.0) if freedom == 1 else (1.0, margin)
    limits = on_all * np.array(
        [
            control_limit(statistic, fold >= 0, ideal, rate, delays, on_bulk)
            for statistic, ideal in zip(statistics, ideals, strict=True)
        ]
    )
    # A long window's statistic lies just under its limit all the time, and should not read so.
    usual = np.median(np.array(statistics)[:, fold >= 0], axis=1)
    zeros = np.maximum(usual - _USUAL_RATIO * limits, 0) / (1 - _USUAL_RATIO)
    gains = 1 / np.maximum(totals.sum(axis=1) / rows.sum(), window)
    return ChartLimits(gains.astype(np.float32), zeros, limits)
