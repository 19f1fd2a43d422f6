"""Measure a model's predictions against a history, labelled or not."""

import math
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from forewarn.datasets.plant import PlantData
from forewarn.errors import InputError
from forewarn.evaluation.metrics.detection import DetectionMetrics, measure_detection
from forewarn.evaluation.metrics.diagnosis import DiagnosisMetrics, measure_diagnosis
from forewarn.evaluation.metrics.forecast import ForecastMetrics, measure_forecast
from forewarn.evaluation.metrics.predictions import RunPredictions
from forewarn.models.predictions import Watch


@dataclass(frozen=True)
class Evaluation:
    """A part is None where the model or the history gives nothing to measure."""

    runs: int
    rows: int
    step_seconds: float | None
    detection: DetectionMetrics | None
    diagnosis: DiagnosisMetrics | None
    forecast: ForecastMetrics | None

    def as_dict(self) -> dict[str, Any]:
        """Every figure, as plain values."""
        return asdict(self)

    def headline(self) -> dict[str, float]:
        """The main figures that this history can give."""
        figures: dict[str, float] = {}
        if self.detection:
            alarm = self.detection.model
            figures |= {
                "detection_rate": alarm.detection_rate.value,
                "false_alarm_rate": alarm.false_alarm_rate.value,
                "false_alarms_per_day": alarm.false_alarms_per_day.value,
                "detection_delay_rows": alarm.delay_rows.value,
                "f1": alarm.f1.value,
                "alarm_rate": alarm.alarm_rate.value,
                "alarms_per_day": alarm.alarms_per_day.value,
            }
        if self.diagnosis:
            figures["diagnosis_accuracy"] = self.diagnosis.accuracy.value
        if self.forecast:
            figures |= {
                "auroc": self.forecast.model.auroc.value,
                "average_precision": self.forecast.model.average_precision.value,
                "brier": self.forecast.model.brier.value,
                "warning_rows": self.forecast.warning["forecast"].median_rows.value,
            }
        return {name: value for name, value in figures.items() if math.isfinite(value)}


def evaluate(
    data: PlantData,
    predictions: Sequence[RunPredictions],
    watch: Sequence[Watch],
    horizon: int,
    classes: Collection[str] | None = None,
) -> Evaluation:
    """Each part is measured on the runs that have its predictions.

    Given the diagnoser's `classes`, the right name for any other fault is `unknown`.
    """
    _check(data, predictions)
    detection = diagnosis = forecast = None

    part, given = _having("alarm", data, predictions)
    if given:
        alarms = [run.alarm for run in given if run.alarm is not None]
        detection = measure_detection(part, alarms, _joined("anomaly", given), watch)

    part, given = _having("fault", data, predictions)
    if given:
        diagnosis = measure_diagnosis(part.runs, _joined("fault", given), classes)

    part, given = _having("p_any", data, predictions)
    if given and watch:
        p_any, p_tag = _joined("p_any", given), _joined("p_tag", given)
        forecast = measure_forecast(part.runs, watch, horizon, p_any, p_tag, _alarm(part, given))

    step = None if data.step is None else float(data.step / np.timedelta64(1, "s"))
    return Evaluation(len(data.runs), len(data), step, detection, diagnosis, forecast)


def _check(data: PlantData, predictions: Sequence[RunPredictions]) -> None:
    if len(predictions) != len(data.runs):
        raise InputError(
            f"There are {len(data.runs)} runs, and predictions for {len(predictions)}."
        )
    for run, predicted in zip(data.runs, predictions, strict=True):
        for name, column in vars(predicted).items():
            if column is not None and len(column) != len(run):
                raise InputError(f"{run.name}: {len(run)} rows, but {len(column)} of {name}.")


def _having(
    name: str, data: PlantData, predictions: Sequence[RunPredictions]
) -> tuple[PlantData, list[RunPredictions]]:
    kept = [n for n, run in enumerate(predictions) if getattr(run, name) is not None]
    return replace(data, runs=tuple(data.runs[n] for n in kept)), [predictions[n] for n in kept]


def _joined(name: str, predictions: Sequence[RunPredictions]) -> Any:
    columns = [getattr(run, name) for run in predictions]
    return None if any(column is None for column in columns) else np.concatenate(columns)


def _alarm(data: PlantData, predictions: Sequence[RunPredictions]) -> Any:
    """The alarm as 0 or 1, and NaN in the runs that lack it."""
    if all(run.alarm is None for run in predictions):
        return None
    pairs = zip(data.runs, predictions, strict=True)
    return np.concatenate(
        [np.full(len(run), np.nan) if given.alarm is None else given.alarm for run, given in pairs]
    )
