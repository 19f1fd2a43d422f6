import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn import metrics

from forewarn.evaluation.metrics.intervals import Units, mean_share, share
from forewarn.evaluation.metrics.probability import (
    auroc,
    average_precision,
    brier,
    reliability,
    skill,
)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.tuples(st.booleans(), st.integers(0, 6)), max_size=30))
def test_scores_match_scikit_learn_with_ties(pairs):
    happened, levels = np.transpose([*pairs, (True, 3), (False, 4)])
    arguments = happened.astype(bool), levels / 6
    assert auroc(*arguments) == pytest.approx(metrics.roc_auc_score(*arguments))
    assert average_precision(*arguments) == pytest.approx(
        metrics.average_precision_score(*arguments)
    )
    assert brier(*arguments) == pytest.approx(metrics.brier_score_loss(*arguments))


def test_a_calibrated_uniform_forecast_has_its_closed_forms():
    random = np.random.default_rng(0)
    p = random.random(60_000)
    happened, units = random.random(len(p)) < p, Units.of([2000] * 30)

    found = skill(happened, p, units)

    for estimate, truth in (
        (found.auroc, 5 / 6),
        (found.average_precision, 5 / 6),
        (found.brier, 1 / 6),
    ):
        assert estimate.low < truth < estimate.high < estimate.low + 0.015
    assert found.gain[50] == pytest.approx(0.75, abs=0.01)
    for part in reliability(happened, p, units):
        assert part.observed.value == pytest.approx(part.predicted, abs=0.02)


def test_intervals_count_runs_and_not_rows():
    whole_runs = np.repeat(np.arange(100) % 2 == 0, 500)
    found = share(Units.of([500] * 100), whole_runs, np.ones(len(whole_runs)))
    assert (found.low, found.high) == pytest.approx((0.402, 0.598), abs=0.015)


def test_events_in_one_unit_give_no_interval():
    found = share(Units.of([1000]), np.arange(1000) < 10, np.ones(1000))
    assert found.value == 0.01
    assert np.isnan([found.low, found.high]).all()


def test_a_rare_fault_weighs_as_much_as_a_common_one():
    fault = np.repeat([0, 1], [90, 10])
    assert mean_share(Units.of([100]), fault, fault == 0).value == pytest.approx(0.5)
