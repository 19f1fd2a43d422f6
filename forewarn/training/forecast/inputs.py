"""Choosing the tags that the network sees, and scaling their features."""

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.models.forecast.crossings import limits
from forewarn.models.forecast.features import FeatureRecipe, Features, InputScaling
from forewarn.training.forecast.robust import centre_and_spread, quantiles
from forewarn.training.forecast.sample import Sample

_MOST_OTHER_TAGS = 56
_HORIZONS_FOR_EACH_TAG = 10
_ROWS_TO_RANK = 4000
_LONGEST_STRIDE = 64
_LARGEST_INPUT = 16  # deviations, at the far percentile of a feature


def choose_columns(sample: Sample) -> Ints:
    """The watched tags, then those others that best foretell their moves."""
    watched = np.array([tag.column for tag in sample.watch])
    every = -(-len(sample.weight) // _ROWS_TO_RANK)
    lag = (sample.horizon + 1) // 2
    level = _at_rows(sample, every, 0)
    with np.errstate(invalid="ignore"):
        change = level - _at_rows(sample, every, lag)
        moves = np.concatenate([sample.lowest, sample.highest])[:, ::every]
        moves = _scores(moves - np.tile(level[watched], (2, 1)))
    signs = (_scores(level), _scores(change), _scores(np.abs(change)))
    relevance = np.max([np.abs(sign @ moves.T).max(axis=1) for sign in signs], axis=0)
    relevance[watched] = 0
    room = min(_MOST_OTHER_TAGS, len(sample.weight) // (_HORIZONS_FOR_EACH_TAG * min(lag * 2, 10)))
    best = np.argsort(-relevance, kind="stable")[:room]
    return np.concatenate([watched, np.sort(best[relevance[best] > 0])])


def fit_recipe(sample: Sample, columns: Ints) -> FeatureRecipe:
    centre, spread = centre_and_spread(
        sample.gather(lambda values, rows: values[np.ix_(rows, columns)].T).astype(float)
    )
    # A constant watched tag has no scale but the distance to its limits.
    watched = len(sample.watch)
    room = np.abs(np.array(limits(sample.watch)) - centre[:watched]).min(axis=0)
    stand_in = np.ones(len(columns))
    stand_in[:watched] = np.where(room > 0, room / 100, 1e-6)
    stride = 2 ** max(int(np.log2(sample.horizon / 8)), 0)
    spread = np.where(spread > 0, spread, stand_in)
    return FeatureRecipe(columns, watched, centre, spread, min(stride, _LONGEST_STRIDE))


def sampled_features(sample: Sample, recipe: FeatureRecipe) -> Features:
    watched, context = [], []
    for values, rows in sample.parts():
        for block in recipe.blocks(len(values)):
            first, last = np.searchsorted(rows, [block.start, block.stop])
            if first < last:
                features = recipe.features(values, block)
                watched.append(features.watched[..., rows[first:last] - block.start])
                context.append(features.context[..., rows[first:last] - block.start])
    return Features(np.concatenate(watched, axis=-1), np.concatenate(context, axis=-1))


def fit_scaling(features: Floats) -> InputScaling:
    lowest, low, high, highest = quantiles(features, (0, 0.01, 0.99, 1))
    centre, spread = centre_and_spread(features)
    spread = np.maximum(spread, np.maximum(high - centre, centre - low) / _LARGEST_INPUT)
    gain = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-12)
    return InputScaling(*(a[:, None].astype(np.float32) for a in (lowest, highest, centre, gain)))


def _at_rows(sample: Sample, every: int, lag: int) -> Floats:
    """(all tags, rows): the values `lag` rows before one in `every` of the sampled rows."""
    parts, passed = [], 0
    for values, rows in sample.parts():
        parts.append(values[np.maximum(rows[-passed % every :: every] - lag, 0)])
        passed += len(rows)
    return np.concatenate(parts, dtype=float).T


def _scores(values: Floats) -> Floats:
    """Rows whose dot products are correlations, with outliers drawn in."""
    centre, spread = centre_and_spread(values)
    standard = (values - centre[:, None]) / np.where(spread > 0, spread, 1)[:, None]
    scores = np.nan_to_num(standard.clip(-4, 4))
    scores -= scores.mean(axis=1, keepdims=True)
    return scores / np.maximum(np.linalg.norm(scores, axis=1, keepdims=True), 1e-12)
