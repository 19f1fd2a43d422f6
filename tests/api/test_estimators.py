import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

import forewarn
from tests import small_plant

HOT, FLOW, LEVEL = small_plant.TAGS
QUICK = {"watch": {HOT: (None, 52)}, "horizon": "3min", "epochs": 4, "width": 8, "device": "cpu"}
NOT_FOR_ORDERED_ROWS = {
    "check_methods_sample_order_invariance": "a row's result depends on the rows before it",
    "check_methods_subset_invariance": "a row's result depends on the rows before it",
}


class Lengthened:
    """scikit-learn's checks fit on 10 to 30 rows, which is no history. So those rows recur."""

    def _training_rows(self, rows):
        plant = super()._training_rows(rows)
        (run,) = plant.runs
        again = np.random.default_rng(0).integers(len(run), size=max(120 - len(run), 0))
        return replace(
            plant, runs=(replace(run, values=np.vstack([run.values, run.values[again]])),)
        )


class Detector(Lengthened, forewarn.Detector):
    pass


class Forecaster(Lengthened, forewarn.Forecaster):
    pass


@estimator_checks.parametrize_with_checks(
    [
        Detector(false_alarm_rate=0.2, on_delay=1, off_delay=0),
        Forecaster(horizon=1, epochs=1, width=2, device="cpu"),
    ],
    expected_failed_checks=lambda _: NOT_FOR_ORDERED_ROWS,
)
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


def test_feature_names_are_held_to():
    estimator_checks.check_dataframe_column_names_consistency("Detector", Detector())


@pytest.fixture(scope="module")
def history():
    return small_plant.history().set_index("time")


@pytest.fixture(scope="module")
def fitted(history):
    return forewarn.Detector().fit(history), forewarn.Forecaster(**QUICK).fit(history)


def troubled():
    """A fault, a frozen tag, rows with no data, and a gap."""
    rows = small_plant.history(400, seed=5).set_index("time")
    rows.iloc[100:130, 2] += 9
    rows.iloc[200:260, 1] = 100.0
    rows.iloc[300:303, :2] = np.nan
    return rows.drop(rows.index[340:360])


def test_they_give_the_numbers_of_the_train_and_score_commands(trained, fitted):
    detector, forecaster = fitted
    rows = troubled()
    expected = forewarn.score(trained.model, rows).set_index("time")
    found = detector.detect(rows).join(forecaster.forecast(rows))
    assert 30 < expected["alarm"].sum() < 200
    assert expected["anomaly"].isna().sum() == 3
    small_plant.assert_same_rows(found.reset_index(), expected[list(found)].reset_index())
    assert list(detector.predict(rows) == -1) == list(expected["alarm"])
    np.testing.assert_array_equal(forecaster.predict_proba(rows)[:, 1], found["p_deviation"])
    assert forecaster.predict(rows)[300:303].all()  # No data is never read as safe.
    assert detector.contributions(rows).iloc[100:105].mean().idxmax() == LEVEL
    assert (forecaster.horizon_, forecaster.watch_) == (3, QUICK["watch"])
    assert list(detector.feature_names_in_) == small_plant.TAGS


def test_the_score_is_minus_the_log_loss_of_the_warnings(fitted):
    rows = small_plant.history(500, seed=7).set_index("time")
    hot = (rows[HOT] > 52).to_numpy()
    inside = [row for row in range(len(rows) - 3) if not hot[row]]
    happened = [hot[row + 1 : row + 4].any() for row in inside]
    loss = log_loss(happened, fitted[1].predict_proba(rows)[inside])
    assert fitted[1].score(rows) == pytest.approx(-loss)


def test_the_band_is_passed_as_often_as_it_says(history, fitted):
    rows = small_plant.history(3000, seed=7).set_index("time")
    band = fitted[1].band(rows, tail=0.2)
    coming = rows[HOT].shift(-3).rolling(3)
    assert list(band) == [f"low_{HOT}", f"high_{HOT}"]
    assert (coming.min() < band[f"low_{HOT}"]).mean() == pytest.approx(0.2, abs=0.06)
    assert (coming.max() > band[f"high_{HOT}"]).mean() == pytest.approx(0.2, abs=0.06)
    assert fitted[1].band(troubled()).isna().all(axis=1).sum() == 3
    with pytest.raises(forewarn.InputError, match="tail=5"):
        fitted[1].band(rows, tail=5)
    with pytest.raises(forewarn.UnsupportedError, match="has a band"):
        forewarn.Forecaster(**QUICK, method="tan").fit(history).band(rows)


def test_a_pipeline_a_search_and_a_pickle(history, fitted):
    scaled = make_pipeline(StandardScaler(), forewarn.Detector()).set_output(transform="pandas")
    later = small_plant.history(300, seed=2).set_index("time")
    later.iloc[200:, 2] += 8
    alarms = scaled.fit(history).predict(later) == -1
    assert alarms[205:].all()
    assert alarms[:200].mean() < 0.1
    search = GridSearchCV(
        forewarn.Forecaster(**QUICK), {"method": ["mlp", "tan"]}, cv=TimeSeriesSplit(2), refit=False
    )
    assert (search.fit(history).cv_results_["mean_test_score"] > np.log(0.5)).all()
    again = pickle.loads(pickle.dumps(fitted[1]))
    pd.testing.assert_frame_equal(again.forecast(later), fitted[1].forecast(later))
    with pytest.raises(NotFittedError):
        clone(again).forecast(later)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rows: rows.iloc[::-1], "later than the last"),
        (lambda rows: rows.iloc[::5], "5 min apart"),
        (lambda rows: rows.sample(frac=0.5, random_state=0).sort_index(), "unevenly spaced"),
        (lambda rows: rows.reset_index(), r"X.set_index\('time'\)"),
    ],
)
def test_rows_that_would_mislead_are_refused(history, fitted, spoil, message):
    with pytest.raises(forewarn.InputError, match=message):
        fitted[0].predict(spoil(history))


def test_a_failed_fit_leaves_no_earlier_model(history):
    detector = forewarn.Detector().fit(history)
    with pytest.raises(ValueError, match="false_alarm_rate"):
        detector.set_params(false_alarm_rate=2).fit(history)
    with pytest.raises(NotFittedError):
        detector.predict(history)
