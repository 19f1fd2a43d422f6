import numpy as np
import pytest

from forewarn.errors import InputError
from forewarn.training.detection import DetectorSettings, fit_detector
from tests.training.monitoring.plants import (
    drifting,
    plant,
    restless,
    skewed,
    steady,
    two_modes,
    with_shutdowns,
)

pytestmark = pytest.mark.filterwarnings("error")
both_methods = pytest.mark.parametrize("method", ["dynamic", "pca"])


def fitted(values, **settings):
    return fit_detector(plant(values), DetectorSettings(**settings))


def later_alarms(make, **settings):
    runs = (make(9000, seed=seed) for seed in range(4))
    return np.mean([fitted(x[:3000], **settings).detect(x[3000:]).alarm.mean() for x in runs])


@both_methods
@pytest.mark.parametrize("rate", [0.01, 0.05])
def test_the_false_alarm_rate_holds_on_later_rows_and_is_not_wasted(method, rate):
    assert rate / 10 < later_alarms(steady, method=method, false_alarm_rate=rate) < 1.2 * rate


@pytest.mark.parametrize("make", [drifting, two_modes, with_shutdowns])
def test_it_holds_through_drift_modes_and_shutdowns(make):
    assert later_alarms(make) < 0.012


def test_a_skewed_tags_long_tail_is_not_taken_for_upsets():
    assert later_alarms(skewed) < 0.025


@pytest.mark.parametrize("make", [steady, drifting, two_modes, with_shutdowns])
def test_a_lasting_fault_is_never_learnt_as_normal(make):
    values = make(6000)
    detector, later = fitted(values[:3000]), values[3000:]
    later[100:, -1] += 5
    found = detector.detect(later)
    assert found.alarm[-1000:].mean() > 0.9
    assert np.mean(found.cause[-1000:] == 11) > 0.9


def test_a_shift_within_the_tags_usual_range_needs_the_dynamic_method():
    values = steady(3000)
    values[2000:, 4] += 0.6
    shares = [
        fitted(values[:2000], method=m).detect(values[2100:]).alarm.mean()
        for m in ("dynamic", "pca")
    ]
    assert shares[0] > 0.95
    assert shares[1] < 0.3


def test_a_step_in_a_drifting_tag_alarms():
    values = drifting(3500)
    detector = fitted(values[:3000])
    values[3200:, 0] += 15
    assert "T0, T1" in detector.notes[0]
    assert detector.detect(values[3000:]).alarm[201:215].all()


def test_a_plant_that_stops_between_two_modes_alarms():
    values = two_modes(3000)
    detector = fitted(values)
    stuck = (values[50:250] + values[350:550]) / 2
    assert "2 operating modes" in detector.notes[0]
    assert detector.detect(np.vstack([values[:100], stuck])).alarm[140:].all()


def test_one_bad_sample_raises_no_alarm_and_a_gross_fault_clears_at_its_end():
    values = steady(2400)
    detector, later = fitted(values[:2000]), values[2000:]
    later[50] += 100
    later[150:250, 2] += 100
    assert np.flatnonzero(detector.detect(later).alarm).tolist() == list(range(151, 253))


def spiked(values, random):
    values[random.random(len(values)) < 0.02] += 50


def with_error_codes(values, random):
    values[random.random(values.shape) < 0.01] = -9999


def with_a_fault(values, _):
    values[1000:1300, 0] += 6


def with_an_upset(values, _):
    values[1000:1150] += 10


def with_recurring_upsets(values, _):
    values[np.arange(len(values)) % 250 > 220] += 15


@pytest.mark.parametrize("tags", [1, 12])
@pytest.mark.parametrize(
    "spoil", [spiked, with_error_codes, with_a_fault, with_an_upset, with_recurring_upsets]
)
def test_outliers_in_training_do_not_widen_the_limits(spoil, tags):
    history, later = np.split(steady(4000, tags), [3000])
    later[:, 0] += 4
    clean = np.median(fitted(history).detect(later).anomaly)
    spoil(history, np.random.default_rng(0))
    assert np.median(fitted(history).detect(later).anomaly) == pytest.approx(clean, rel=0.1)


def test_a_past_bias_within_the_tags_own_range_is_not_learnt_as_normal():
    history, later = np.split(steady(5000, tags=16), [4000])
    history[2000:2320, 3] += 2.2
    later[:, 3] += 2.2
    detector = fitted(history)
    assert "look like upsets" in detector.notes[0]
    assert detector.detect(later).alarm.mean() > 0.95


def test_wide_limits_are_owned_up_to():
    values = steady(3000)
    for tag in range(12):
        values[250 * tag : 250 * tag + 80, tag] += 100
    assert any("limits are wide" in note for note in fitted(values).notes)
    assert fitted(steady(3000)).notes == ()


def test_a_restless_plant_still_shows_a_broad_upset_though_its_history_holds_one():
    history, later = np.split(restless(6000), [3000])
    history[1000:1100, 10:18] += 6
    later[2000:2100, 10:18] += 6
    found = fitted(history).detect(later)
    assert found.alarm[2001:2100].mean() > 0.95
    assert found.alarm[:2000].mean() < 0.02


def test_many_drifting_tags_are_no_broad_upset():
    values = restless(9000)
    values[:, :12] += np.random.default_rng(2).normal(0, 0.1, (9000, 12)).cumsum(axis=0)
    detector = fitted(values[:3000])
    assert any("Tags often stray" in note for note in detector.notes)
    assert detector.detect(values[3000:]).alarm.mean() < 0.03


def test_labels_decide_what_is_normal():
    values = steady(3000)
    values[1000:1250] += 12

    def alarms(label):
        labels = np.full(3000, "normal")
        labels[1000:1250] = label
        return fit_detector(plant(values, labels)).detect(values[1000:1250]).alarm.mean()

    assert alarms("leak") > 0.99
    assert alarms("normal") < 0.05


@both_methods
def test_missing_tags_neither_raise_alarms_nor_hide_a_fault(method):
    values = steady(4000)
    detector, later = fitted(values[:3000], method=method), values[3000:]
    later[:, 0] = np.nan
    later[np.random.default_rng(0).random(later.shape) < 0.05] = np.nan
    later[800:900, 5] += 8
    later[950:] = np.nan
    found = detector.detect(later)
    assert found.alarm[:800].mean() < 0.02
    assert found.alarm[801:900].mean() > 0.95
    assert np.isnan(found.anomaly[950:]).all()
    assert found.alarm[951:].all()
    shares = detector.contributions(later)[:950]
    np.testing.assert_allclose(shares.sum(axis=1), 1)
    assert not shares[np.isnan(later[:950])].any()
    assert np.array_equal(shares.argmax(axis=1), found.cause[:950])


@both_methods
def test_awkward_tags(method):
    values, random = steady(4000), np.random.default_rng(0)
    values[:, 0] = 7
    values[:, 1] = np.nan
    values[:, 2] = np.arange(4000) // 170 % 2
    values[:, 3] = values[:, 4]
    values[np.arange(4000) % 24 > 0, 5] = np.nan
    values[:, 6] = 1e9 + 1e-3 * values[:, 6]
    values[:, 7] = np.round(values[:, 7])
    values[random.random(4000) < 0.3, 8] = np.nan
    detector, later = fitted(values[:3000], method=method), values[3000:]
    later[900:, 10] = np.repeat([np.inf, 1e300], 50)
    found = detector.detect(later)
    assert "T0, T1." in detector.notes[0]
    assert not {0, 1, 2} & set(detector.key_columns[:5].tolist())
    assert np.isfinite(found.anomaly).all()
    assert found.alarm[:900].mean() < 0.03
    assert found.alarm[901:].all()


@both_methods
@pytest.mark.parametrize(("rows", "tags"), [(50, 1), (60, 3), (80, 300), (60_000, 60)])
def test_any_shape_of_history(method, rows, tags):
    history, later = np.split(steady(rows + 600, tags), [rows])
    later[500:, 0] += 60
    found = fitted(history, method=method).detect(later)
    assert found.alarm[:500].mean() < 0.1
    assert found.alarm[501:].all()


def test_key_tags_come_from_different_causes():
    random = np.random.default_rng(0)
    values = np.repeat(random.normal(size=(900, 3)), [5, 3, 2], axis=1)
    keys = fitted(values + 0.1 * random.normal(size=values.shape)).key_columns
    assert np.digitize(keys[:3], [5, 8]).tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (plant(steady(49)), "plant.csv: there are 49 rows with values.*at least 50"),
        (plant(steady(200), np.full(200, "leak")), "0 rows labelled normal"),
        (plant(np.ones((200, 3))), "no tag varies"),
    ],
)
def test_histories_that_teach_nothing_are_refused(data, message):
    with pytest.raises(InputError, match=message):
        fit_detector(data)


@pytest.mark.parametrize(
    "wrong", [{"method": "svm"}, {"false_alarm_rate": 0}, {"on_delay": 0}, {"off_delay": 1.5}]
)
def test_bad_settings_are_refused_by_name(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        DetectorSettings(**wrong)
