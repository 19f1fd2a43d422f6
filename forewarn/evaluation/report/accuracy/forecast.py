"""The sections on forecasts and on warning time."""

import math
from functools import partial
from typing import Any

import numpy as np

from forewarn.evaluation.metrics.forecast import WARNING_PROBABILITY, ForecastMetrics
from forewarn.evaluation.metrics.probability import GAIN_SHARES
from forewarn.evaluation.report import charts
from forewarn.evaluation.report.accuracy.wording import duration, with_interval
from forewarn.evaluation.report.formats import number, percent
from forewarn.evaluation.report.page import Block, Chart, Section, Table, Text

_NAMES = {
    "forecast": "The forecast",
    "alarm": "The alarm",
    "nearness": "Nearness to a limit",
    "base_rate": "The base rate",
}
_CROSSINGS_LISTED = 25
_FEW_ROWS = 30


def forecast_section(metrics: ForecastMetrics, step_seconds: float | None) -> Section:
    text = (
        f"Scored on the {metrics.rows:,} rows that are inside the limits. A watched tag left them "
        f"within {duration(metrics.horizon, step_seconds)} after {percent(metrics.base_rate)} of "
        "those rows."
    )
    blocks: list[Block] = [Text(text), _comparison(metrics)]
    if metrics.model.gain:
        blocks.append(_chart(metrics))
    if len(metrics.by_tag) > 1:
        columns = ("Tag", "Rows", "Crossing ahead", "AUROC", "Average precision", "Brier score")
        rows = [
            (name, tag.rows, percent(tag.base_rate), tag.auroc, tag.average_precision, tag.brier)
            for name, tag in metrics.by_tag.items()
        ]
        blocks.append(Table(columns, rows, "Each tag on the rows where it is inside its limits."))
    return Section("How good the forecast is", blocks)


def warning_section(metrics: ForecastMetrics, step_seconds: float | None) -> Section:
    summary = Table(
        ("Warning by", "Crossings warned of", "Median warning", "Quiet rows with a warning"),
        [
            (
                _NAMES[name],
                with_interval(warning.warned),
                with_interval(warning.median_rows, partial(duration, step_seconds=step_seconds)),
                with_interval(warning.needless),
            )
            for name, warning in metrics.warning.items()
        ],
        f"The forecast warns at a probability of {WARNING_PROBABILITY} or more; nearness to a "
        "limit is set to warn on as many quiet rows. A warning counts if it stands unbroken up to "
        "the crossing, and a crossing if the tags were inside their limits for a horizon before.",
    )
    listed = Table(
        ("Run", "When", "Tag", *(_NAMES[name] for name in metrics.warning)),
        [
            (
                crossing.run,
                crossing.time.replace("T", " ") if crossing.time else f"row {crossing.row}",
                crossing.tag,
                *(duration(w.rows[index], step_seconds) for w in metrics.warning.values()),
            )
            for index, crossing in enumerate(metrics.crossings[:_CROSSINGS_LISTED])
        ],
        f"The warning before the first {_CROSSINGS_LISTED} of {len(metrics.crossings):,} crossings."
        if len(metrics.crossings) > _CROSSINGS_LISTED
        else "The warning before each crossing.",
    )
    return Section("Warning time", [summary, listed])


def _comparison(metrics: ForecastMetrics) -> Table:
    skills = {"forecast": metrics.model} | metrics.baselines
    measures = {"AUROC": "auroc", "Average precision": "average_precision", "Brier score": "brier"}
    return Table(
        ("", *(_NAMES[name] for name in skills)),
        [
            (label, *(with_interval(getattr(skill, field), number) for skill in skills.values()))
            for label, field in measures.items()
            if not math.isnan(getattr(metrics.model, field).value)
        ],
        "Brackets hold 95% intervals. A lower Brier score is better. Both baselines are "
        "calibrated on these very rows, which flatters them.",
    )


def _chart(metrics: ForecastMetrics) -> Chart:
    figure, (left, right) = charts.new_figure(1, 2, height=3.8)
    _draw_reliability(left, metrics)
    _draw_gain(right, metrics)
    return Chart(
        "reliability_and_gain",
        figure,
        "Left: a calibrated forecast lies on the diagonal; bars are 95% intervals, and a hollow "
        f"point stands for fewer than {_FEW_ROWS} rows. "
        "Right: the share of rows before a crossing that is caught by heeding the riskiest rows.",
    )


def _draw_reliability(axes: Any, metrics: ForecastMetrics) -> None:
    predicted, observed, low, high = np.transpose(
        [
            (part.predicted, part.observed.value, part.observed.low, part.observed.high)
            for part in metrics.reliability
        ]
    )
    axes.plot((0, 1), (0, 1), "--", color=charts.GREY, linewidth=1)
    axes.vlines(predicted, low, high, color=charts.BLUE, alpha=0.4, linewidth=2)
    solid = np.array([part.rows >= _FEW_ROWS for part in metrics.reliability])
    axes.plot(predicted[solid], observed[solid], "o-", color=charts.BLUE)
    axes.plot(predicted[~solid], observed[~solid], "o", color=charts.BLUE, mfc="white")
    axes.set(xlabel="Predicted probability", ylabel="Share followed by a crossing")
    axes.set_title("Reliability", fontsize=11)


def _draw_gain(axes: Any, metrics: ForecastMetrics) -> None:
    shares = 100 * np.array(GAIN_SHARES)
    curves = (
        ("The forecast", metrics.model.gain, charts.BLUE),
        (_NAMES["nearness"], metrics.baselines["nearness"].gain, charts.AMBER),
    )
    for label, gain, colour in curves:
        axes.plot(shares, 100 * np.array(gain), color=colour, label=label)
    axes.plot((0, 100 * metrics.base_rate, 100), (0, 100, 100), ":", c=charts.GREY, label="Perfect")
    axes.plot((0, 100), (0, 100), "--", color=charts.GREY, linewidth=1, label="Chance")
    axes.set(xlabel="Rows heeded, riskiest first (%)", ylabel="Caught (%)")
    axes.set_title("Cumulative gain", fontsize=11)
    axes.legend(loc="lower right", frameon=False, fontsize=9)
