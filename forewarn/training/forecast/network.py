"""Fitting the default forecaster."""

import numpy as np

from forewarn.arrays import Floats
from forewarn.models.forecast.calibration import Calibration
from forewarn.models.forecast.crossings import limits
from forewarn.models.forecast.features import NOW
from forewarn.models.forecast.integer_network import STEPS
from forewarn.models.forecast.network import NetworkForecaster, as_reach, corrected
from forewarn.models.forecast.reach import SIGNS, Reach
from forewarn.models.predictions import Forecaster
from forewarn.training.forecast.baselines import fit_baseline, fit_fallback
from forewarn.training.forecast.calibration import fit_calibration
from forewarn.training.forecast.ensemble import Lessons, Schedule, train_ensemble
from forewarn.training.forecast.inputs import (
    choose_columns,
    fit_recipe,
    fit_scaling,
    sampled_features,
)
from forewarn.training.forecast.sample import Sample
from forewarn.training.forecast.validation import ForecasterFit, caveats, crossing_figures

_BAND = (0.05, 0.5, 0.95)
_WITHOUT_CROSSINGS = (
    "The probabilities there extrapolate from movement inside the limits: they warn of a drift "
    "towards a limit, but small ones are orders of magnitude at best, and leave out faults "
    "that the history does not hold."
)


def fit_network(sample: Sample, schedule: Schedule, start_from: Forecaster | None) -> ForecasterFit:
    earlier = _reusable(start_from, sample, schedule.settings.width)
    recipe = fit_recipe(sample, earlier.recipe.columns if earlier else choose_columns(sample))
    features = sampled_features(sample, recipe)
    reach = as_reach(sample.lowest, sample.highest, recipe)
    sides = np.array(limits(sample.watch))[:, :, None]
    limit = as_reach(sides[0], sides[1], recipe)
    baseline, held_out_anchor = fit_baseline(features.watched, reach, sample)
    fallback = fit_fallback(features, reach, limit, sample.horizon)
    anchor = baseline.anchor(features.watched)
    takeover, _ = fallback.takeover(features, sample.horizon)
    excess = SIGNS * features.watched[NOW] - limit
    scaling = fit_scaling(features)
    inputs = scaling(features.flat)

    taught = np.where(takeover.weight < 1, reach, np.nan)
    surprises = [
        (distance / baseline.unit).reshape(2 * recipe.watched, -1).T
        for distance in (taught - anchor, limit - anchor, np.ones(1))
    ]
    lessons = Lessons(
        inputs.T / STEPS,
        surprises[0],
        surprises[1],
        surprises[2],
        sample.weight,
        sample.fold,
        sample.learnable,
    )
    network = train_ensemble(lessons, schedule, earlier.network if earlier else None)

    outputs = np.take_along_axis(network(inputs), sample.fold[None, None], axis=0)[0]
    held_out = takeover.applied_to(corrected(held_out_anchor, baseline.unit, outputs))
    at_limit = held_out.residual(limit)
    calibration = fit_calibration(held_out.residual(reach), at_limit, np.isfinite(sides), sample)
    figures = crossing_figures(sample, calibration.chances(at_limit, excess)[0])
    figures["band_loss"] = _band_loss(held_out, calibration, reach, sample.weight)
    forecaster = NetworkForecaster(
        sample.watch,
        sample.horizon,
        caveats(sample, figures, _WITHOUT_CROSSINGS),
        recipe,
        scaling,
        baseline,
        network.merged(),
        fallback,
        calibration,
    )
    return ForecasterFit(forecaster, figures, warm_started=earlier is not None)


def _reusable(earlier: Forecaster | None, sample: Sample, width: int) -> NetworkForecaster | None:
    """`earlier`, if its hidden layers fit the network about to be trained."""
    if not isinstance(earlier, NetworkForecaster):
        return None
    fits = (
        [(t.tag, t.column) for t in earlier.watch] == [(t.tag, t.column) for t in sample.watch]
        and earlier.horizon == sample.horizon
        and earlier.network.weights[0].shape[1] == width
        and earlier.recipe.columns.max() < sample.stretches[0].shape[1]
    )
    return earlier if fits else None


def _band_loss(forecast: Reach, calibration: Calibration, reach: Floats, weight: Floats) -> float:
    """The pinball loss of the predicted quantiles, in deviations of each tag."""
    errors = np.array([reach - forecast.at(calibration.quantile(np.full(2, q))) for q in _BAND])
    levels = np.array(_BAND)[:, None, None, None]
    losses = np.maximum(levels * errors, (levels - 1) * errors)
    return float(np.nanmean(np.minimum(losses, 10) * weight))  # One glitch must not decide it.
