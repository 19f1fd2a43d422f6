"""Find what a mostly normal history should not teach: spikes, and upsets."""

import numpy as np
from scipy.ndimage import binary_dilation, median_filter

from forewarn.arrays import Bools, Floats
from forewarn.models.monitoring.episodes import spells
from forewarn.models.monitoring.whitening import blind_rows
from forewarn.training.monitoring.groups import related_groups
from forewarn.training.monitoring.history import interpolated
from forewarn.training.monitoring.moments import zca

_SPIKE_DEVIATIONS = 6
_UPSET_DEVIATIONS = 4.5
_UPSET_ROWS = 9
# A tag that strays more often than this, or a plant that does so for longer, does it by habit.
_MOST_UPSETS_OF_A_TAG = 5
_LARGEST_UPSET_SHARE = 0.2
_MAD_TO_DEVIATION = 1.4826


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


def upsets(series: Floats, resolution: Floats) -> Bools:
    """The rows of rare, lasting excursions: of a tag, or of its relation to the others."""
    rows = np.flatnonzero(~blind_rows(series))
    filled = interpolated(series[:, rows])
    flagged = _strays(filled, resolution / 2)
    if flagged.mean() <= _LARGEST_UPSET_SHARE:
        calm = filled[:, ~flagged]
        for tags in related_groups(calm):
            covariance = np.atleast_2d(np.cov(calm[tags])) + np.diag(resolution[tags] ** 2 + 1e-4)
            flagged |= _strays(zca(covariance) @ filled[tags], np.full(len(tags), 0.2))
    found = np.zeros(series.shape[1], bool)
    found[rows] = flagged & (flagged.mean() <= _LARGEST_UPSET_SHARE)
    return found


def _strays(series: Floats, least_spread: Floats) -> Bools:
    flagged = np.zeros(series.shape[1], bool)
    for tag, least in zip(series, least_spread, strict=True):
        distance = np.abs(tag - np.median(tag))
        spread = max(_MAD_TO_DEVIATION * np.median(distance), least)
        far = median_filter(distance, _UPSET_ROWS, mode="mirror") > _UPSET_DEVIATIONS * spread
        if far.any():
            far = binary_dilation(far, iterations=_UPSET_ROWS)
            if len(spells(far)) <= _MOST_UPSETS_OF_A_TAG * max(1, len(far) / 5000):
                flagged |= far
    return flagged
