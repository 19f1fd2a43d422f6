"""An evaluation as sentences, headline figures and sections."""

import math
import statistics
from collections.abc import Callable

from forewarn.evaluation.metrics.detection import AlarmQuality
from forewarn.evaluation.metrics.diagnosis import DiagnosisMetrics
from forewarn.evaluation.metrics.evaluation import Evaluation
from forewarn.evaluation.metrics.forecast import ForecastMetrics
from forewarn.evaluation.metrics.intervals import Estimate
from forewarn.evaluation.report.accuracy.faults import detection_section, diagnosis_section
from forewarn.evaluation.report.accuracy.forecast import forecast_section, warning_section
from forewarn.evaluation.report.accuracy.wording import duration, interval
from forewarn.evaluation.report.formats import number, percent
from forewarn.evaluation.report.page import Headline, Section
from forewarn.wording import counted, listed


def accuracy_answer(evaluation: Evaluation) -> list[str]:
    sentences = []
    if evaluation.detection:
        sentences.append(_on_alarms(evaluation.detection.model, evaluation.step_seconds))
    if evaluation.diagnosis:
        sentences.append(_on_diagnosis(evaluation.diagnosis))
    if evaluation.forecast:
        sentences.append(_on_forecasts(evaluation.forecast, evaluation.step_seconds))
    else:
        sentences.append(
            "The forecast is not measured: no row is inside the limits with a whole horizon ahead."
        )
    return sentences


def accuracy_headlines(evaluation: Evaluation) -> list[Headline]:
    figures: list[tuple[str, Estimate, Callable[[float], str]]] = []
    if evaluation.detection:
        alarm = evaluation.detection.model
        figures.append(("Faulty rows detected", alarm.detection_rate, percent))
        if math.isnan(alarm.false_alarm_rate.value):
            figures.append(("Rows in alarm", alarm.alarm_rate, percent))
            figures.append(("Alarms a day", alarm.alarms_per_day, number))
        figures.append(("False alarms", alarm.false_alarm_rate, percent))
    if evaluation.diagnosis:
        figures.append(("Faults named rightly", evaluation.diagnosis.accuracy, percent))
    if evaluation.forecast:
        figures.append(("Forecast AUROC", evaluation.forecast.model.auroc, number))
    return [
        Headline(label, show(estimate.value), interval(estimate, show))
        for label, estimate, show in figures
        if not math.isnan(estimate.value)
    ]


def accuracy_sections(evaluation: Evaluation) -> list[Section]:
    sections, step = [], evaluation.step_seconds
    if evaluation.detection:
        sections.append(detection_section(evaluation.detection, step))
    if evaluation.diagnosis:
        sections.append(diagnosis_section(evaluation.diagnosis))
    if evaluation.forecast:
        sections.append(forecast_section(evaluation.forecast, step))
        if evaluation.forecast.crossings:
            sections.append(warning_section(evaluation.forecast, step))
    return sections


def _on_alarms(alarm: AlarmQuality, step_seconds: float | None) -> str:
    on, false = percent(alarm.alarm_rate.value), alarm.false_alarm_rate.value
    if not alarm.by_fault:
        episodes = counted(alarm.episodes, "episode")
        reason = "Without labels, true and false alarms cannot be told apart."
        verdict = reason if math.isnan(false) else "No row is labelled as a fault."
        return f"The alarm is on for {on} of the rows, in {episodes}. {verdict}"
    sentence = f"The alarm is on for {percent(alarm.detection_rate.value)} of faulty rows"
    if not math.isnan(false):
        sentence += f" and {percent(false)} of normal rows"
    if not math.isnan(alarm.delay_rows.value):
        sentence += f", with a median delay of {duration(alarm.delay_rows.value, step_seconds)}"
    if missed := sum(fault.missed for fault in alarm.by_fault.values()):
        occurrences = sum(fault.occurrences for fault in alarm.by_fault.values())
        sentence += f". It missed {missed:,} of {occurrences:,} fault occurrences altogether"
    return sentence + "."


def _on_diagnosis(diagnosis: DiagnosisMetrics) -> str:
    sentence = f"The fault is named rightly on {percent(diagnosis.accuracy.value)} of faulty rows."
    if new := [name for name, fault in diagnosis.by_fault.items() if fault.expected != name]:
        sentence += f" Training had no fault named {listed(new)}: there, only unknown is right."
    return sentence


def _on_forecasts(forecast: ForecastMetrics, step_seconds: float | None) -> str:
    brier = forecast.model.brier.value
    if not forecast.base_rate:
        return "No watched tag left its limits, so this history cannot show a forecast's skill."
    baseline = forecast.baselines["nearness"].brier.value
    verdict = "better" if brier < baseline else "no better"
    sentence = (
        f"The forecast's Brier score is {number(brier)}, {verdict} than the {number(baseline)} of "
        "watching how near the tags are to their limits."
    )
    if not forecast.crossings:
        return sentence
    warning = forecast.warning["forecast"]
    given = [rows for rows in warning.rows if rows]
    sentence += f" It warned of {len(given):,} of {len(warning.rows):,} limit crossings"
    if given:
        sentence += f", typically {duration(statistics.median(given), step_seconds)} ahead"
    return sentence + "."
