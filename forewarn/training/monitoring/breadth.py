"""Broad upsets in a restless plant, whose single tags stray too often to mean anything."""

from dataclasses import replace
from math import ceil

import numpy as np
from scipy.ndimage import median_filter

from forewarn.arrays import Bools, Floats, Ints
from forewarn.models.monitoring.alarms import Delays
from forewarn.models.monitoring.breadth import Breadth
from forewarn.training.monitoring.history import interpolated
from forewarn.training.monitoring.spreads import by_deciles

# An upset is broad when this share of the tags, and at least this many, are this far out.
_SHARE, _FEWEST_TAGS, _DEVIATIONS = 0.05, 5, 4.5
_SLOW = 0.8


def broad_excursions(series: Floats, resolution: Floats, rows: int) -> Bools:
    """The moments of broad upsets that fill most of so many `rows`."""
    centre, spread = _usual_range(series, resolution)
    out = np.abs(series - centre[:, None]) > _DEVIATIONS * spread[:, None]
    return median_filter(out.sum(axis=0), rows, mode="mirror") >= _count(len(series))


def fit_breadth(
    series: Floats,
    resolution: Floats,
    mode: Ints,
    drifting: Ints,
    lag: int,
    rate: float,
    delays: Delays,
) -> Breadth | None:
    """The chart for a history without its broad upsets, if it has enough tags."""
    if len(series) < 2 * _FEWEST_TAGS:
        return None
    ranges = [
        _usual_range(interpolated(series[:, mode == index]), resolution)
        for index in range(mode.max() + 1)
    ]
    centres, spreads = np.transpose(ranges, (1, 2, 0))
    wandering = np.union1d(drifting, _slow_tags(series, resolution, lag))
    breadth = Breadth(centres, spreads, wandering, lag, _count(len(series)), limit=1.0)
    held = delays.held(breadth.chart(series, mode)[1])[mode >= 0]
    return replace(breadth, limit=max(_DEVIATIONS**2, float(np.quantile(held, 1 - rate))))


def _slow_tags(series: Floats, resolution: Floats, lag: int) -> Ints:
    """Those that remember their level for `lag` rows, and so may have more range to show."""
    filled = interpolated(series)
    change = _usual_range(filled[:, lag:] - filled[:, :-lag], resolution)[1]
    return np.flatnonzero(change < _SLOW * np.sqrt(2) * _usual_range(filled, resolution)[1])


def _count(tags: int) -> int:
    return max(ceil(_SHARE * tags), _FEWEST_TAGS)


def _usual_range(series: Floats, resolution: Floats) -> tuple[Floats, Floats]:
    """The median, and a deviation from the outer deciles, which span a tag's habitual steps."""
    centre, spread = by_deciles(series)
    return centre, np.maximum(spread, resolution / 2)
