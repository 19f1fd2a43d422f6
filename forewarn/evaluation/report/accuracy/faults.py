"""The sections on alarms and on naming faults."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from forewarn.evaluation.metrics.detection import DetectionMetrics
from forewarn.evaluation.metrics.diagnosis import DiagnosisMetrics
from forewarn.evaluation.report import charts
from forewarn.evaluation.report.accuracy.wording import duration, with_interval
from forewarn.evaluation.report.formats import number, percent
from forewarn.evaluation.report.page import Block, Chart, Section, Table, Text

_BASELINES = {"control_charts": "Control charts", "limits": "Watched limits"}
_FAULTS_IN_A_CHART = 40


def detection_section(metrics: DetectionMetrics, step_seconds: float | None) -> Section:
    blocks: list[Block] = [_comparison(metrics, step_seconds)]
    if metrics.model.by_fault:
        blocks += [_detection_chart(metrics), _detection_table(metrics, step_seconds)]
    else:
        blocks.append(
            Text("No row is labelled as a fault, so the share of faults detected is not measured.")
        )
    return Section("How good the alarm is", blocks)


def diagnosis_section(metrics: DiagnosisMetrics) -> Section:
    text = (
        f"The fault is named rightly on {with_interval(metrics.accuracy)} of faulty rows, averaged "
        "over the faults, whether or not the alarm is on. Always giving one answer scores "
        f"{percent(metrics.baseline_accuracy)}."
    )
    if not math.isnan(metrics.normal_accuracy.value):
        text += f" Of the normal rows, {with_interval(metrics.normal_accuracy)} are named normal."
    rows = [
        (
            name if fault.expected == name else f"{name} (never seen, so {fault.expected})",
            fault.rows,
            percent(fault.right),
            fault.mistaken_for and f"{fault.mistaken_for} ({percent(fault.mistaken_share)})",
        )
        for name, fault in metrics.by_fault.items()
    ]
    table = Table(("Fault", "Rows", "Named rightly", "Most often mistaken for"), rows)
    return Section("How good the diagnosis is", [Text(text), table])


def _comparison(metrics: DetectionMetrics, step_seconds: float | None) -> Table:
    measures: list[tuple[str, str, Callable[[float], str]]] = [
        ("Faulty rows detected", "detection_rate", percent),
        ("Normal rows in alarm", "false_alarm_rate", percent),
        ("False alarms a day", "false_alarms_per_day", number),
        ("Median delay", "delay_rows", partial(duration, step_seconds=step_seconds)),
        ("F1", "f1", number),
        ("All rows in alarm", "alarm_rate", percent),
        ("Alarms a day", "alarms_per_day", number),
    ]
    alarms = (metrics.model, *metrics.baselines.values())
    return Table(
        ("", "This model", *(_BASELINES[name] for name in metrics.baselines)),
        [
            (label, *(with_interval(getattr(alarm, field), show) for alarm in alarms))
            for label, field, show in measures
            if not math.isnan(getattr(metrics.model, field).value)
        ],
        "Brackets hold 95% intervals. Control charts alarm when any tag strays from its mean, "
        "with limits set on this history for 1% false alarms. Watched limits alarm when a "
        "watched tag is outside them.",
    )


def _detection_chart(metrics: DetectionMetrics) -> Chart:
    faults = metrics.model.by_fault
    commonest = sorted(faults, key=lambda name: -faults[name].rows)[:_FAULTS_IN_A_CHART]
    names = [name for name in faults if name in commonest]
    places = np.arange(len(names))
    figure, axes = charts.new_figure(height=3.2)
    detected = [100 * faults[name].detected for name in names]
    axes.bar(places, detected, 0.6, color=charts.BLUE, label="This model")
    marks = (("o", charts.AMBER), ("D", charts.GREY))
    for (key, alarm), (marker, colour) in zip(metrics.baselines.items(), marks, strict=False):
        shares = [100 * alarm.by_fault[name].detected for name in names]
        axes.plot(places, shares, marker, color=colour, mec="white", label=_BASELINES[key])
    crowded = max(map(len, names)) * len(names) > 80
    slant = {"rotation": 35, "ha": "right"} if crowded else {}
    axes.set_xticks(places, [name[:30] for name in names], **slant)
    margin = max(0.7, 3.5 - len(names) / 2)
    axes.set(xlabel="Fault", ylabel="Rows in alarm (%)", ylim=(-3, 104))
    axes.set_xlim(-margin, len(names) - 1 + margin)
    axes.grid(axis="x", visible=False)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return Chart("detection_by_fault", figure, "The share of each fault's rows with the alarm on.")


def _detection_table(metrics: DetectionMetrics, step_seconds: float | None) -> Table:
    return Table(
        ("Fault", "Rows", "Detected", "Median delay", "Occurrences missed"),
        [
            (
                name,
                fault.rows,
                percent(fault.detected),
                duration(fault.delay_rows, step_seconds),
                f"{fault.missed} of {fault.occurrences}",
            )
            for name, fault in metrics.model.by_fault.items()
        ],
        "The delay runs from a fault's first row to its first row in alarm.",
    )
