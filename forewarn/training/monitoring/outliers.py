"""Find what a mostly normal history should not teach: spikes, and upsets."""

import numpy as np
from scipy.ndimage import binary_dilation, median_filter

from forewarn.arrays import Bools, Floats
from forewarn.models.monitoring.whitening import blind_rows
from forewarn.training.monitoring.breadth import broad_excursions
from forewarn.training.monitoring.groups import related_groups
from forewarn.training.monitoring.history import FEWEST_ROWS, interpolated
from forewarn.training.monitoring.spreads import median_spread

_SPIKE_DEVIATIONS = 6
_UPSET_DEVIATIONS = 4.5
_UPSET_ROWS = 9
_GROSS_DEVIATIONS = 9
# A plant that strays for longer than this does so by habit.
_LARGEST_UPSET_SHARE = 0.2


def without_spikes(series: Floats, resolution: Floats) -> Floats:
    """Blank the values that stand far out from their neighbours for up to four rows."""
    cleaned = series.copy()
    for tag, step in zip(cleaned, resolution, strict=True):
        seen = np.flatnonzero(~np.isnan(tag))
        values = tag[seen]
        offset = np.abs(values - median_filter(values, 9, mode="mirror"))
        moves = np.abs(np.diff(values, prepend=values[0]))
        usual = max(np.quantile(moves, 0.75) / 1.6, step / 2)
        # A tag that is flat most of the time may be lively while its unit runs.
        noise = np.maximum(median_filter(moves, 31, mode="mirror"), usual)
        tag[seen[offset > _SPIKE_DEVIATIONS * noise]] = np.nan
    return cleaned


def upsets(series: Floats, resolution: Floats) -> tuple[Bools, bool]:
    """The rows of lasting excursions, of a tag or of its relation to the others, and whether the
    plant is restless: so given to them that only the broad ones count."""
    rows = np.flatnonzero(~blind_rows(series))
    filled = interpolated(series[:, rows])
    flagged = _strays(filled, resolution / 2)
    if flagged.mean() <= _LARGEST_UPSET_SHARE:
        calm = filled[:, ~flagged]
        for tags in related_groups(calm):
            covariance = np.atleast_2d(np.cov(calm[tags])) + np.diag(resolution[tags] ** 2 + 1e-4)
            # Each tag against what the others say of it, in its own deviations.
            precision = np.linalg.inv(covariance)
            residuals = precision / np.sqrt(np.diag(precision))[:, None] @ filled[tags]
            flagged |= _strays(residuals, np.full(len(tags), 0.2))
    restless = bool(flagged.mean() > _LARGEST_UPSET_SHARE)
    if restless:
        flagged = broad_excursions(filled, resolution, _UPSET_ROWS)
    found = np.zeros(series.shape[1], bool)
    if flagged.mean() <= _LARGEST_UPSET_SHARE and np.sum(~_with_flanks(flagged)) >= FEWEST_ROWS:
        found[rows] = _with_flanks(flagged)
    return found, restless


def _with_flanks(flagged: Bools) -> Bools:
    return binary_dilation(flagged, iterations=_UPSET_ROWS)


def _is_long_tail(deviations: Floats, far: Bools) -> bool:
    """A skewed tag often goes half as far as its excursions do. Upsets stand apart."""
    halfway = deviations[~_with_flanks(far)] > _UPSET_DEVIATIONS / 2
    return bool(np.median(deviations[far]) < _GROSS_DEVIATIONS and 2 * halfway.sum() > far.sum())


def _strays(series: Floats, least_spread: Floats) -> Bools:
    flagged = np.zeros(series.shape[1], bool)
    for tag, least in zip(series, least_spread, strict=True):
        distance = np.abs(tag - np.median(tag))
        spread = max(median_spread(tag), least)
        lasting = median_filter(distance, _UPSET_ROWS, mode="mirror") / spread
        far = lasting > _UPSET_DEVIATIONS
        if far.any() and not _is_long_tail(lasting, far):
            flagged |= far
    return flagged
