from importlib.util import find_spec

import numpy as np
import pytest

from forewarn.datasets import tennessee_eastman
from forewarn.evaluation.benchmarks.forecast import band_misses, figures, scored_rows
from forewarn.training.forecast.fit import fit_forecaster
from forewarn.training.forecast.watch import watch_from_limits

pytestmark = pytest.mark.skipif(not find_spec("bibmon"), reason="bibmon is not installed")


@pytest.fixture(scope="module")
def watch():
    return watch_from_limits(tennessee_eastman.training_runs(), tennessee_eastman.watched_limits())


def test_the_protocol_scores_the_published_rows(watch):
    runs = tennessee_eastman.normal_test_run().runs + tennessee_eastman.faulty_test_runs().runs
    happened = np.concatenate([scored_rows(run, watch)[1] for run in runs])
    assert (len(happened), round(happened.mean(), 3)) == (14_926, 0.124)


def test_the_defaults_beat_the_best_single_peer_on_tennessee_eastman(watch):
    """Not the targets themselves: another processor's rounding acts like another seed."""
    fit = fit_forecaster(tennessee_eastman.training_runs(), watch, tennessee_eastman.HORIZON)
    found = figures(lambda values: fit.forecaster.forecast(values).p_any, watch)
    assert found.auroc > 0.930
    assert found.average_precision > 0.773
    assert found.brier < 0.054
    assert band_misses(fit.forecaster) == pytest.approx((0.05, 0.05), abs=0.025)
