"""Fit a detector to normal operation."""

from dataclasses import dataclass

import numpy as np

from forewarn.datasets.plant import NORMAL, PlantData
from forewarn.models.monitoring.alarms import Delays
from forewarn.models.monitoring.monitor import Monitor


@dataclass(frozen=True)
class DetectorSettings:
    method: str = "dynamic"
    false_alarm_rate: float = 0.01
    on_delay: int = 3
    off_delay: int = 5


def fit_detector(data: PlantData, settings: DetectorSettings | None = None) -> Monitor:
    settings = settings or DetectorSettings()
    rows = np.vstack(
        [
            run.values if run.labels is None else run.values[run.labels == NORMAL]
            for run in data.runs
        ]
    )
    centre, scale = np.nan_to_num(np.nanmean(rows, axis=0)), np.nan_to_num(np.nanstd(rows, axis=0))
    scale[scale == 0] = 1
    scaled = np.nan_to_num((rows - centre) / scale)
    fitted, held_out = np.split(scaled, [len(rows) * 3 // 4])
    variances, axes = np.linalg.eigh(fitted.T @ fitted / len(fitted))
    whitening = axes / np.sqrt(variances + 1e-4) @ axes.T
    limit = np.quantile(((held_out @ whitening) ** 2).sum(axis=1), 1 - settings.false_alarm_rate)
    delays = Delays(settings.on_delay, settings.off_delay)
    key_columns = np.argsort(-np.abs(axes[:, -1]))[:5]
    return Monitor(centre, whitening / scale[:, None], float(limit), delays, key_columns)
