"""The forecasts that need no network: the linear one that it corrects, and its fallbacks."""

import numpy as np

from forewarn.arrays import Floats
from forewarn.models.forecast.features import NOW, ROUGHNESS, Features
from forewarn.models.forecast.network import Fallback
from forewarn.models.forecast.reach import SIGNS, Baseline, Experience, Persistence, carried_on
from forewarn.training.forecast.robust import centre_and_spread, quantiles

_LOGISTIC_SCALE = 0.6  # of a logistic distribution that resembles the standard normal
_SMALLEST_UNIT = 1e-4  # deviations; float32 resolves little less
_RIDGE = 2.0  # horizons of evidence that the tag's past adds nothing to its present value
_ROUNDS = 6
_RAREST = 0.001  # A feature's rarest values are too few to have taught the network anything.


def fit_baseline(watched: Floats, reach: Floats, weight: Floats, horizon: int) -> Baseline:
    centre, spread = centre_and_spread(watched)
    spread = np.where(spread > 1e-9, spread, np.inf)
    slopes, intercept = np.zeros((len(watched), *reach.shape[:2])), np.zeros(reach.shape[:2])
    for side, tag in np.ndindex(intercept.shape):
        centred = np.nan_to_num(watched[:, tag] - centre[:, tag, None]).astype(float)
        rise = reach[side, tag] - SIGNS[side, 0] * centred[NOW]
        seen = ~np.isnan(rise)
        design = centred[:, seen] / spread[:, tag, None]
        intercept[side, tag], fitted = _robust_ridge(design, rise[seen], weight[seen], horizon)
        slopes[:, side, tag] = fitted / spread[:, tag]
    slopes[NOW] += SIGNS[:, 0]
    line = Baseline(_column(centre), _column(slopes), _column(intercept), np.ones(1))
    _, unit = _centre_and_unit(reach - line.anchor(watched))
    return Baseline(line.centre, line.slopes, line.intercept, unit)


def fit_fallback(features: Features, reach: Floats, horizon: int) -> Fallback:
    (roughness,) = quantiles(features.watched[ROUGHNESS], (0.75,))
    rise, unit = _centre_and_unit(reach - carried_on(features.watched, horizon))
    return Fallback(
        _experience(features.watched),
        _experience(features.context[:1]),
        Persistence(
            rise, unit, _column(np.maximum(roughness, unit[:, :, 0].min(axis=0) / horizon))
        ),
        *_centre_and_unit(reach),
    )


def _robust_ridge(
    design: Floats, target: Floats, weight: Floats, horizon: int
) -> tuple[float, Floats]:
    """The intercept and slopes, by reweighted least squares that discounts glitches either side."""
    weight = weight / np.maximum(np.abs(design).max(axis=0) / 10, 1) ** 2
    design = np.vstack([np.ones(len(target)), design])
    penalty = np.diag([1e-9, *[_RIDGE * min(horizon, 10)] * (len(design) - 1)])
    error = target - np.median(target)
    for _ in range(_ROUNDS):
        typical = max(float(centre_and_spread(error)[1]), _SMALLEST_UNIT)
        weighted = design * (weight / (1 + (error / (3 * typical)) ** 2))
        fitted = np.linalg.solve(weighted @ design.T + penalty, weighted @ target)
        error = target - fitted @ design
    return fitted[0], fitted[1:]


def _experience(features: Floats) -> Experience:
    low, high = quantiles(features, (_RAREST, 1 - _RAREST))
    return Experience(_column((low + high) / 2), _column(np.maximum((high - low) / 2, 1e-6)))


def _centre_and_unit(errors: Floats) -> tuple[Floats, Floats]:
    centre, spread = centre_and_spread(errors)
    return _column(centre), _column(np.maximum(_LOGISTIC_SCALE * spread, _SMALLEST_UNIT))


def _column(values: Floats) -> Floats:
    return values[..., None].astype(np.float32)
