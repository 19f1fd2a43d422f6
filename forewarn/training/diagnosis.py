"""Fit a diagnoser to labelled history."""

from dataclasses import dataclass

import numpy as np

from forewarn.datasets.plant import PlantData
from forewarn.models.monitoring.diagnoser import FaultDiagnoser
from forewarn.models.predictions import UNKNOWN


@dataclass(frozen=True)
class DiagnoserSettings:
    window: int = 32


def fit_diagnoser(data: PlantData, settings: DiagnoserSettings | None = None) -> FaultDiagnoser:
    values = np.nan_to_num(np.vstack([run.values for run in data.runs if run.labels is not None]))
    labels = np.concatenate([run.labels for run in data.runs if run.labels is not None])
    names, index = np.unique(labels, return_inverse=True)
    means = np.array([values[index == k].mean(axis=0) for k in range(len(names))])
    weights = np.linalg.pinv(np.atleast_2d(np.cov((values - means[index]).T))) @ means.T
    return FaultDiagnoser((*names.tolist(), UNKNOWN), weights, -(means.T * weights).sum(axis=0) / 2)
