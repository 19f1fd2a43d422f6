"""Calibrating the network on rows that it did not learn from."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.special import logit

from forewarn.arrays import Bools, Floats
from forewarn.models.forecast.calibration import Calibration
from forewarn.models.forecast.union import Overlaps
from forewarn.training.forecast.platt import fit_platt
from forewarn.training.forecast.sample import Sample

_LEVELS = np.array([0.005, 0.03, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97, 0.995])
_FAR_LOG_ODDS = 60.0
_PRIOR_HORIZONS = 2.0  # beyond a knot, at which its own quantile gets half the say
_PLATT_PRIOR = 20.0
_TAIL = 0.1  # Dependence is measured where residuals are among this share of the largest.


def fit_calibration(
    reached: Floats, at_limit: Floats, limited: Bools, sample: Sample
) -> Calibration:
    """From held-out residuals of the reach (NaN where unknown) and of the limit."""
    evidence = sample.evidence
    residuals, log_odds = _residual_quantiles(reached, evidence)
    share = _shared_shocks(reached.reshape(-1, reached.shape[-1]), sample.weight)
    low_sides = np.arange(reached.shape[1])
    high_sides = low_sides + len(low_sides)
    within = Overlaps(low_sides, high_sides, share[low_sides, high_sides])
    across = _strongest_forest(share * np.outer(limited, limited))
    calibration = Calibration(residuals, log_odds, 1.0, 0.0, limited * 1.0, within, across)
    usable = ~np.isnan(reached) & limited & sample.inside
    intercept, slope = fit_platt(
        calibration.crossing_log_odds(at_limit)[usable].clip(-15, 15),
        (reached > at_limit)[usable],
        np.broadcast_to(evidence, reached.shape)[usable],
        _PLATT_PRIOR,
    )
    return replace(calibration, slope=slope, intercept=intercept)


def _residual_quantiles(reached: Floats, evidence: Floats) -> tuple[Floats, Floats]:
    """Each side's own quantiles where it has the rows for them, and else the logistic's."""
    log_odds = logit(_LEVELS)
    knots = np.empty((*reached.shape[:2], len(_LEVELS) + 2))
    for side in np.ndindex(reached.shape[:2]):
        seen = ~np.isnan(reached[side])
        own = np.quantile(
            reached[side][seen], _LEVELS, weights=evidence[seen], method="inverted_cdf"
        )
        beyond = evidence[seen].sum() * np.minimum(_LEVELS, 1 - _LEVELS)
        trust = beyond / (beyond + _PRIOR_HORIZONS)
        outer_trust = np.minimum(trust[1:], trust[:-1])
        gaps = outer_trust * np.diff(own) + (1 - outer_trust) * np.diff(log_odds)
        first, last = (gaps / np.diff(log_odds))[[0, -1]] * (_FAR_LOG_ODDS - log_odds[-1])
        places = np.cumsum([0, first, *gaps, last])
        knots[side] = places - np.median(places) + np.median(own)
    return knots, np.array([-_FAR_LOG_ODDS, *log_odds, _FAR_LOG_ODDS])


def _shared_shocks(residuals: Floats, weight: Floats) -> Floats:
    """For each pair of sides, the share s in P(neither is large) = P(one is not) ^ (2 − s)."""
    seen, weight = ~np.isnan(residuals), weight.astype(np.float32)
    calm = residuals <= np.nanquantile(residuals, 1 - _TAIL, axis=1, keepdims=True)
    both_seen = (seen * weight) @ seen.T + 1e-9
    one = np.log(((calm * weight) @ seen.T + 1e-9) / both_seen)
    both = np.log(((calm * weight) @ calm.T + 1e-9) / both_seen)
    share = (one + one.T - both) / np.minimum(np.maximum(one, one.T), -1e-6)
    return share.clip(0, 1).astype(float)


def _strongest_forest(share: Floats) -> Overlaps:
    first, second = minimum_spanning_tree(-np.triu(share, 1)).nonzero()
    return Overlaps(first, second, share[first, second])
