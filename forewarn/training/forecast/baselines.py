"""The forecasts that need no network: the linear one that it corrects, and its fallbacks."""

import numpy as np

from forewarn.arrays import Floats
from forewarn.models.forecast.features import AGE, NOW, ROUGHNESS, SLOW_LEVEL, Features
from forewarn.models.forecast.network import OPEN_SIDE, Fallback
from forewarn.models.forecast.reach import SIGNS, Baseline, Experience, Persistence, carried_on
from forewarn.training.forecast.robust import centre_and_spread, quantiles
from forewarn.training.forecast.sample import Sample

_LOGISTIC_SCALE = 0.6  # of a logistic distribution that resembles the standard normal
_SMALLEST_UNIT = 1e-4  # deviations; float32 resolves little less
_RIDGES = (0.3, 3.0, 30.0, 300.0, 3000.0)  # in horizons of evidence that a feature is useless
_ROUNDS = 4
_RAREST = 0.001  # A feature's rarest values are too few to have taught the network anything.
_ORDINARY = 4.0  # deviations that noise will reach in time, even if a short history has not
_WILD = 20.0  # deviations; values beyond this, and twice as far as the limits, teach nothing


def fit_baseline(watched: Floats, reach: Floats, sample: Sample) -> tuple[Baseline, Floats]:
    """The baseline, and each row's anchor from a baseline that did not learn from its fold."""
    centre, spread = centre_and_spread(watched)
    spread = np.where(spread > 1e-9, spread, np.inf)
    slopes, intercept = np.zeros((len(watched), *reach.shape[:2])), np.zeros(reach.shape[:2])
    held_out = np.empty_like(reach)
    for side, tag in np.ndindex(intercept.shape):
        centred = np.nan_to_num(watched[:, tag] - centre[:, tag, None]).astype(float)
        now = SIGNS[side, 0] * centred[NOW]
        design = np.vstack([centred / spread[:, tag, None], np.ones(len(now))])
        fitted, rise = _validated_ridge(design, reach[side, tag] - now, sample)
        slopes[:, side, tag], intercept[side, tag] = fitted[:-1] / spread[:, tag], fitted[-1]
        held_out[side, tag] = now + rise
    slopes[NOW] += SIGNS[:, 0]
    _, unit = _centre_and_unit(reach - held_out)
    return Baseline(_column(centre), _column(slopes), _column(intercept), unit), held_out


def fit_fallback(features: Features, reach: Floats, limit: Floats, horizon: int) -> Fallback:
    (roughness,) = quantiles(features.watched[ROUGHNESS], (0.75,))
    rise, unit = _centre_and_unit(reach - carried_on(features.watched, horizon))
    ordinary = np.full((len(features.watched), 1), _ORDINARY)
    ordinary[SLOW_LEVEL] /= 2  # A new level must not be expected to return to the old one.
    # Error codes and shutdowns stay in the features for the whole look-back. However often the
    # history holds them, a linear forecast from them is nonsense.
    farthest = np.where(np.abs(limit) < OPEN_SIDE, np.abs(limit), 0).max(axis=(0, 2))
    wild = np.tile(np.maximum(2 * farthest, _WILD), (len(features.watched), 1))
    wild[AGE] = np.inf
    return Fallback(
        _experience(features.watched, ordinary, wild),
        _experience(features.context[:1], _ORDINARY, np.inf),
        Persistence(
            rise, unit, _column(np.maximum(roughness, unit[:, :, 0].min(axis=0) / horizon))
        ),
        *_centre_and_unit(reach),
    )


def _validated_ridge(design: Floats, target: Floats, sample: Sample) -> tuple[Floats, Floats]:
    """The coefficients at the best penalty, and the held-out predictions that chose it."""
    weight = np.where(np.isnan(target), 0, sample.evidence)
    weighted = design * _discounted(design, target, weight)
    target = np.nan_to_num(target)
    shown = (weighted * rows for rows in sample.learnable)
    systems = [(part @ design.T, part @ target) for part in shown]
    predictions = []
    for ridge in _RIDGES:
        by_fold = np.array([_solve(*system, ridge) for system in systems]) @ design
        predictions.append(np.choose(sample.fold, by_fold))
    best = int(np.argmin(np.abs(np.array(predictions) - target) @ weighted[-1]))
    return _solve(weighted @ design.T, weighted @ target, _RIDGES[best]), predictions[best]


def _discounted(design: Floats, target: Floats, weight: Floats) -> Floats:
    """Weights under which a glitch, in the features or in the target, counts for little."""
    weight = weight / np.maximum(np.abs(design).max(axis=0) / 10, 1) ** 2
    error = target - np.nanmedian(target)
    for _ in range(_ROUNDS):
        typical = max(float(centre_and_spread(error)[1]), _SMALLEST_UNIT)
        discounted = weight / (1 + np.nan_to_num(error / (3 * typical)) ** 2)
        weighted = design * discounted
        fitted = _solve(weighted @ design.T, weighted @ np.nan_to_num(target), _RIDGES[0])
        error = target - fitted @ design
    return discounted


def _solve(gram: Floats, moment: Floats, ridge: float) -> Floats:
    penalty = np.full(len(gram), ridge)
    penalty[NOW], penalty[-1] = _RIDGES[0], 1e-9  # The intercept comes last.
    return np.linalg.solve(gram + np.diag(penalty), moment)


def _experience(features: Floats, ordinary: Floats | float, wild: Floats | float) -> Experience:
    centre, spread = centre_and_spread(features)
    tame = np.abs(features - centre[..., None]) <= np.expand_dims(wild, -1)
    low, high = quantiles(np.where(tame, features, np.nan), (_RAREST, 1 - _RAREST))
    least = np.clip(ordinary * spread, 1e-6, wild)
    above, below = np.maximum(high - centre, least), np.maximum(centre - low, least)
    return Experience(_column(centre), _column(1 / above), _column(-1 / below))


def _centre_and_unit(errors: Floats) -> tuple[Floats, Floats]:
    centre, spread = centre_and_spread(errors)
    return _column(centre), _column(np.maximum(_LOGISTIC_SCALE * spread, _SMALLEST_UNIT))


def _column(values: Floats) -> Floats:
    return values[..., None].astype(np.float32)
