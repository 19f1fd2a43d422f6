"""Choosing the tags that the network sees, and scaling their features."""

import numpy as np

from forewarn.arrays import Ints
from forewarn.models.forecast.crossings import limits
from forewarn.models.forecast.features import FeatureRecipe, Features, InputScaling
from forewarn.training.forecast.robust import centre_and_spread, quantiles, unit_scores
from forewarn.training.forecast.sample import Sample

_MOST_OTHER_TAGS = 56
_MOST_WATCHED_IN_DETAIL = 48
_ROWS_FOR_EACH_TAG = 100
_LONGEST_STRIDE = 64
_LARGEST_INPUT = 16  # deviations, at the far percentile of a feature


def choose_columns(sample: Sample) -> Ints:
    """The watched tags, then those others that best foretell their moves."""
    watched = np.array([tag.column for tag in sample.watch])
    lag = (sample.horizon + 1) // 2
    level = sample.glimpse(0)
    change = level - sample.glimpse(lag)
    moves = np.concatenate([sample.lowest, sample.highest])[:, sample.glimpsed]
    moves = unit_scores(moves - np.tile(level[watched], (2, 1)))
    signs = (unit_scores(level), unit_scores(change), unit_scores(np.abs(change)))
    relevance = np.max([np.abs(sign @ moves.T).max(axis=1) for sign in signs], axis=0)
    relevance[watched] = 0
    room = min(_MOST_OTHER_TAGS, len(sample.weight) // _ROWS_FOR_EACH_TAG)
    best = np.argsort(-relevance, kind="stable")[:room]
    return np.concatenate([watched, np.sort(best[relevance[best] > 0])])


def fit_recipe(sample: Sample, columns: Ints) -> FeatureRecipe:
    centre, spread = centre_and_spread(sample.at_rows(lambda values: values[:, columns].T))
    # A constant watched tag has no scale but the distance to its limits.
    watched = len(sample.watch)
    room = np.abs(np.array(limits(sample.watch)) - centre[:watched]).min(axis=0)
    stand_in = np.ones(len(columns))
    stand_in[:watched] = np.where(room > 0, room / 100, 1e-6)
    stride = 2 ** max(int(np.log2(sample.horizon / 8)), 0)
    spread = np.where(spread > 0, spread, stand_in)
    return FeatureRecipe(columns, watched, centre, spread, min(stride, _LONGEST_STRIDE))


def sampled_features(sample: Sample, recipe: FeatureRecipe) -> Features:
    parts = []
    for values, rows in sample.parts():
        for block in recipe.blocks(len(values)):
            first, last = np.searchsorted(rows, [block.start, block.stop])
            if first < last:
                parts.append(
                    recipe.features(values, block).flat.take(rows[first:last] - block.start, 1)
                )
    return Features(np.concatenate(parts, axis=1), recipe.watched, len(recipe.columns))


def fit_scaling(sampled: Features) -> InputScaling:
    """Where very many tags are watched, the network sees only the few features of context."""
    features = sampled.flat
    if sampled.watched_tags > _MOST_WATCHED_IN_DETAIL:
        features = sampled.context.reshape(-1, features.shape[1])
    lowest, low, high, highest = quantiles(features, (0, 0.01, 0.99, 1))
    centre, spread = centre_and_spread(features)
    spread = np.maximum(spread, np.maximum(high - centre, centre - low) / _LARGEST_INPUT)
    gain = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-12)
    return InputScaling(*(a[:, None].astype(np.float32) for a in (lowest, highest, centre, gain)))
