"""Validating and calibrating the forecasters that learn from crossings alone."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.models.forecast.crossings import outside
from forewarn.models.forecast.source_mlp import SourceForecaster
from forewarn.models.forecast.tan import TanForecaster
from forewarn.training.forecast.platt import fit_platt
from forewarn.training.forecast.robust import centre_and_spread
from forewarn.training.forecast.sample import Sample
from forewarn.training.forecast.validation import (
    ForecasterFit,
    caveats,
    crossing_figures,
)

_PLATT_PRIOR = 0.1
_WITHOUT_CROSSINGS = "This method learns from crossings alone, so it cannot warn of those."


def targets(sample: Sample) -> Bools:
    """(watched tags + 1, rows): each tag crosses within the horizon, then any does."""
    return np.vstack([sample.ahead, sample.ahead.any(axis=0)])


def common_fields(sample: Sample) -> dict[str, Any]:
    """Those of `CrossingClassifier`, before calibration."""
    columns = [tag.column for tag in sample.watch]
    _, spread = centre_and_spread(sample.at_rows(lambda values: values[:, columns].T))
    out = _outside(sample)
    # With no evidence, a tag that is out of limits very probably stays out.
    staying = ((out & sample.ahead) @ sample.weight + 0.99) / (out @ sample.weight + 1)
    return {
        "watch": sample.watch,
        "horizon": sample.horizon,
        "caveats": (),
        "platt": np.tile([[[0.0]], [[1.0]]], (1, len(columns) + 1, 1)),
        "staying": staying[:, None],
        "spread": np.where(spread > 0, spread, 1)[:, None],
    }


def fit_classifier(
    sample: Sample, fit: Callable[[Bools], SourceForecaster | TanForecaster]
) -> ForecasterFit:
    """`fit` learns from the sampled rows that it is given: without each fold, then from all."""
    by_fold = [fit(rows) for rows in sample.learnable]
    log_odds = np.choose(sample.fold, [sample.at_rows(model.log_odds) for model in by_fold])
    # A tag that is already out nearly always stays out, which would inflate the warnings.
    inside = np.vstack([~_outside(sample), sample.inside])
    platt = [
        fit_platt(odds, crossed, sample.evidence * counted, _PLATT_PRIOR)
        for odds, crossed, counted in zip(log_odds, targets(sample), inside, strict=True)
    ]
    *by_fold, final = (
        replace(model, platt=np.array(platt).T[:, :, None])
        for model in (*by_fold, fit(np.ones(len(sample.fold), bool)))
    )
    p_any = np.choose(sample.fold, [_p_any(model, sample) for model in by_fold])
    figures = crossing_figures(sample, p_any)
    return ForecasterFit(
        replace(final, caveats=caveats(sample, figures, _WITHOUT_CROSSINGS)), figures
    )


def _outside(sample: Sample) -> Bools:
    return sample.at_rows(lambda values: outside(values, sample.watch).T) > 0


def _p_any(model: SourceForecaster | TanForecaster, sample: Sample) -> Floats:
    return sample.at_rows(lambda values: model.forecast(values).p_any)
