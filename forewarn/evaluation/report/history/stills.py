"""Still charts of the run in which risk peaks."""

import math
from typing import Any

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.datasets.plant import Run
from forewarn.evaluation.report.charts import BLUE, GREY, RED, new_figure
from forewarn.evaluation.report.formats import number
from forewarn.evaluation.report.history.panels import timeline_panels
from forewarn.evaluation.report.page import Chart
from forewarn.evaluation.scored_history import ScoredHistory
from forewarn.models.monitoring.episodes import spells

_MOST_POINTS = 2000
_MOST_TAGS = 8
_ROWS_BEFORE_PEAK, _ROWS_AFTER_PEAK = 160, 80
_BAND = np.array([0.05, 0.95])
_ALARM_SHADE = "#fbe3df"


def risk_chart(history: ScoredHistory, caption: str = "") -> Chart:
    index = history.peak[0]
    run, scores = history.plant.runs[index], history.scores[index]
    rows = np.arange(0, len(run), math.ceil(len(run) / _MOST_POINTS))
    places, panels = _places(run, rows), timeline_panels(history)
    figure, axes = new_figure(len(panels), height=1.5 * len(panels) + 0.4, sharex=True)
    for axis, panel in zip(axes, panels, strict=True):
        axis.plot(places, np.fmax.reduceat(scores[panel.column], rows), color=panel.colour, lw=1)
        _shade(axis, places, np.maximum.reduceat(scores["alarm"], rows))
        for name, value in panel.marks:
            _mark(axis, name, value, GREY)
        axis.set(yscale="log" if panel.log else "linear", ylim=(panel.ticks[0], panel.ticks[-1]))
        axis.set_yticks(panel.ticks, [number(tick) for tick in panel.ticks])
        axis.set_title(panel.title, loc="left", fontsize=10)
    _label_places(axes[-1], history, run)
    return Chart("risk_over_time", figure, caption)


def watched_tags_chart(history: ScoredHistory) -> Chart:
    index, peak = history.peak
    run, forecaster = history.plant.runs[index], history.chain.forecaster
    first = max(gap for gap in (0, *run.gaps) if gap <= peak)
    last = min(gap for gap in (*run.gaps, len(run)) if gap > peak)
    start, stop = max(first, peak - _ROWS_BEFORE_PEAK), min(last, peak + _ROWS_AFTER_PEAK)
    context = max(first, start - forecaster.lookback)
    extremes = forecaster.extremes(run.values[context:stop], _BAND)
    places, watch = _places(run, np.arange(start, stop)), forecaster.watch[:_MOST_TAGS]
    figure, axes = new_figure(
        len(watch), height=1.25 * len(watch) + 0.6, sharex=True, squeeze=False
    )
    for number_of_tag, (axis, watched) in enumerate(zip(axes[:, 0], watch, strict=True)):
        values = run.values[start:stop, watched.column]
        axis.plot(places, values, color="#1d252c", lw=1)
        limits = [limit for limit in (watched.low, watched.high) if math.isfinite(limit)]
        for limit in limits:
            _mark(axis, "limit", limit, RED)
        if extremes is not None:
            low = extremes.lowest[start - context :, number_of_tag, 0]
            high = extremes.highest[start - context :, number_of_tag, 1]
            axis.fill_between(places, low, high, color=BLUE, alpha=0.22, lw=0)
        axis.margins(x=0)
        _frame(axis, np.append(values, limits))
        axis.set_title(with_unit(history, watched.tag), loc="left", fontsize=10)
    _label_places(axes[-1, 0], history, run)
    caption = f"The watched tags around the highest risk ({history.moment(index, peak)})."
    if extremes is not None:
        caption += (
            f" The band at each row is the forecast for the next {history.horizon}: a tag should "
            "pass below it one time in twenty, and above it as often."
        )
    return Chart("watched_tags", figure, caption)


def with_unit(history: ScoredHistory, tag: str) -> str:
    unit = history.plant.units.get(tag)
    return f"{tag} ({unit})" if unit and unit not in tag else tag


def _places(run: Run, rows: Ints) -> Any:
    return rows if run.time is None else run.time[rows]


def _shade(axis: Any, places: Any, alarm: Bools) -> None:
    ends = np.minimum(spells(alarm), len(places) - 1)
    bars = [(places[start], places[stop] - places[start]) for start, stop in ends]
    if bars:
        axis.broken_barh(
            bars, (0, 1), transform=axis.get_xaxis_transform(), color=_ALARM_SHADE, zorder=0
        )


def _mark(axis: Any, name: str, value: float, colour: str) -> None:
    axis.axhline(value, color=colour, lw=0.9, ls="--")
    axis.annotate(
        name, (0.005, value), xycoords=("axes fraction", "data"), va="bottom", color=colour, size=8
    )


def _frame(axis: Any, values: Floats) -> None:
    """A wide band must not squeeze the tag and its limits flat."""
    low, high = np.nanmin(values), np.nanmax(values)
    margin = 0.3 * (high - low) or 1.0
    axis.set_ylim(low - margin, high + margin)
    axis.ticklabel_format(axis="y", useOffset=False)


def _label_places(axis: Any, history: ScoredHistory, run: Run) -> None:
    from matplotlib.dates import ConciseDateFormatter

    axis.margins(x=0)
    if run.time is not None:
        axis.xaxis.set_major_formatter(ConciseDateFormatter(axis.xaxis.get_major_locator()))
    words = [run.name] * (len(history.plant.runs) > 1) + ["row"] * (run.time is None)
    axis.set_xlabel(", ".join(words + ["UTC"] * run.utc))
