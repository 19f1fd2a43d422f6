"""No row's result depends on a later row, or on where the rows are cut."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forewarn.models.monitoring.diagnoser import FaultDiagnoser
from forewarn.models.monitoring.joint import JointMonitor
from forewarn.models.monitoring.monitor import Monitor
from forewarn.models.storage import read_model, write_model
from forewarn.training.detection import DetectorSettings, fit_detector
from forewarn.training.diagnosis import fit_diagnoser
from tests.training.monitoring.plants import drifting, plant, restless, steady, two_modes

CASES = {
    "steady": (steady, 12, "dynamic"),
    "wide": (steady, 90, "dynamic"),
    "one tag": (steady, 1, "dynamic"),
    "drifting": (drifting, 12, "dynamic"),
    "modes": (two_modes, 12, "dynamic"),
    "restless": (restless, 40, "dynamic"),
    "pca": (steady, 12, "pca"),
}
ROWS = 1200


@cache
def case(name):
    make, tags, method = CASES[name]
    history, rows = np.split(make(2000 + ROWS, tags), [2000])
    labels = np.full(2000, "normal")
    history[700:800, -1] += 6
    labels[700:800] = "bias"
    data, random = plant(history, labels), np.random.default_rng(1)
    rows[200:300, -1] += 6
    rows[400:520, 0] += 1
    rows[700:760] += random.normal(0, 2, (60, tags))
    rows[random.random(rows.shape) < 0.01] += 9
    rows[random.random(rows.shape) < 0.01] = np.nan
    rows[800:900, 0] = rows[1000:1005] = np.nan
    taught = plant(history) if name == "restless" else data
    models = fit_detector(taught, DetectorSettings(method)), fit_diagnoser(data)
    assert name != "restless" or models[0].method.breadth is not None
    return *models, rows, results(*models, rows)


def results(detector, diagnoser, rows):
    found = detector.detect(rows)
    return np.array([found.anomaly, found.alarm, found.cause, diagnoser.diagnose(rows)])


@pytest.mark.parametrize("name", CASES)
@settings(derandomize=True, deadline=None, max_examples=30)
@given(start=st.integers(0, ROWS - 1), length=st.integers(1, 300))
def test_a_chunk_with_its_look_back_scores_as_the_whole_run_does(name, start, length):
    detector, diagnoser, rows, whole = case(name)
    first = max(0, start - max(detector.lookback, diagnoser.lookback))
    chunk = results(detector, diagnoser, rows[first : start + length])[:, start - first :]
    tolerance = 1e-9 if name == "pca" else 0
    np.testing.assert_allclose(chunk, whole[:, start : start + length], rtol=tolerance)


@pytest.mark.parametrize("name", CASES)
def test_the_first_rows_do_not_wait_for_later_ones(name):
    detector, diagnoser, rows, whole = case(name)
    for length in (0, 1, 2, 3, 9, 17):
        np.testing.assert_allclose(
            results(detector, diagnoser, rows[:length]), whole[:, :length], rtol=1e-9
        )


@pytest.mark.parametrize("name", CASES)
def test_each_part_keeps_within_its_own_look_back(name):
    detector, diagnoser, rows, whole = case(name)
    for row in range(200, ROWS, 23):
        assert detector.detect(rows[row - detector.lookback : row + 1]).alarm[-1] == whole[1, row]
        assert diagnoser.diagnose(rows[row - diagnoser.lookback : row + 1])[-1] == whole[3, row]


@pytest.mark.parametrize("name", ["modes", "drifting", "restless", "pca"])
def test_a_stored_model_scores_alike(name, tmp_path):
    detector, diagnoser, rows, whole = case(name)
    write_model(detector, tmp_path / "detector")
    write_model(diagnoser, tmp_path / "diagnoser")
    detector = read_model(tmp_path / "detector", Monitor)
    diagnoser = read_model(tmp_path / "diagnoser", FaultDiagnoser)
    np.testing.assert_array_equal(results(detector, diagnoser, rows), whole)


@pytest.mark.parametrize("name", CASES)
def test_one_pass_gives_what_detecting_and_diagnosing_apart_do(name):
    detector, diagnoser, rows, _ = case(name)
    values = np.tile(rows, (7, 1))
    alive = np.where(np.random.default_rng(2).random(values.shape) < 0.002, np.nan, values)
    alive[:1, -1] = alive[300:500, 0] = alive[2000:2010] = np.nan
    joint = JointMonitor(detector, diagnoser)
    assert (joint.shared is None) == (name in ("pca", "restless"))
    found, named = joint(values, alive)
    apart = detector.detect(alive)
    for column in ("anomaly", "alarm", "cause"):
        np.testing.assert_array_equal(getattr(found, column), getattr(apart, column))
    np.testing.assert_array_equal(named, diagnoser.diagnose(values))
