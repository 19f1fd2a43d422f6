from itertools import accumulate

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from forewarn.models.forecast.crossings import crossings
from forewarn.training.forecast.inputs import fit_recipe, sampled_features
from forewarn.training.forecast.sample import FOLDS, draw_sample
from tests.forecasting import plant, wandering, within


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.integers(1, 150), min_size=1, max_size=8), st.integers(1, 20))
def test_no_member_learns_from_a_horizon_that_overlaps_its_fold(lengths, horizon):
    assume(sum(max(length - horizon, 0) for length in lengths) >= max(20, FOLDS * horizon))
    *gaps, rows = accumulate(lengths)
    clock = np.arange(rows, dtype=float)[:, None]
    sample = draw_sample(plant(clock, gaps=tuple(gaps)), within(1e9), horizon)
    first, last = sample.lowest[0], sample.highest[0]
    assert not any(((first <= gap) & (gap <= last)).any() for gap in gaps)
    for fold, learnable in enumerate(sample.learnable):
        distances = np.abs(first[learnable, None] - first[sample.fold == fold])
        assert distances.min() > horizon


def test_no_feature_reaches_across_a_gap():
    values = wandering(400)
    sample = draw_sample(plant(values, gaps=(200,)), within(2), 10)
    recipe = fit_recipe(sample, np.array([0]))
    before = sampled_features(sample, recipe).flat
    values[:200] += 50
    np.testing.assert_array_equal(sampled_features(sample, recipe).flat[:, 190:], before[:, 190:])


def test_a_million_rows_are_thinned_without_losing_a_warning_or_the_rate():
    values, watch = wandering(1_000_000), within(4)
    sample, truth = draw_sample(plant(values), watch, 10), crossings(values, watch, 10)
    warnings = sample.ahead[0] & sample.inside
    assert len(sample.weight) == 50_000
    assert warnings.sum() == (truth.any_ahead & truth.scored).sum()
    rate = (truth.any_ahead & truth.scored).sum() / truth.any_known.sum()
    assert np.average(warnings, weights=sample.weight) == pytest.approx(rate)


def test_a_tag_that_chatters_over_its_limit_crosses_once():
    values = np.zeros((1000, 1))
    values[[110, 112, 115, 620], 0] = 5
    assert draw_sample(plant(values), within(1), 10).episodes.tolist() == [2, 2]
