import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from forewarn.datasets.plant import Run
from forewarn.models.monitoring.alarms import Delays
from forewarn.models.monitoring.episodes import find_episodes, spells
from forewarn.models.monitoring.windows import trailing, trailing_sums
from forewarn.training.detection import fit_detector
from tests.training.monitoring.plants import plant, steady

quick = settings(derandomize=True, deadline=None, max_examples=80)


@quick
@given(st.lists(st.integers(-9, 9), max_size=40), st.integers(1, 50))
def test_a_trailing_sum_is_the_sum_of_the_last_rows(numbers, width):
    series = np.array([numbers, numbers[::-1]], int)
    expected = [
        [row[max(0, t + 1 - width) : t + 1].sum() for t in range(len(row))] for row in series
    ]
    assert trailing(np.add, series, width).tolist() == expected
    assert np.array_equal(trailing_sums(series, (2, 16))[1], trailing(np.add, series, 16))


@quick
@given(
    st.lists(st.sampled_from([0.5, 1.0, 2.0, np.nan]), max_size=40),
    st.integers(1, 6),
    st.integers(0, 6),
)
def test_delays_match_a_pair_of_timers(anomaly, on, off):
    expected, over_for, left = [], 0, 0
    for value in anomaly:
        over_for = 0 if value <= 1 else over_for + 1
        left = off + 1 if over_for >= on else max(left - 1, 0)
        expected.append(left > 0)
    assert (Delays(on, off).held(np.array(anomaly)) > 1).tolist() == expected


def test_a_gap_in_time_ends_a_spell():
    flags = np.array([1, 1, 0, 1, 1, 1, 1], bool)
    assert spells(flags, gaps=(5,)).tolist() == [[0, 2], [3, 5], [5, 7]]
    assert spells(np.zeros(0, bool)).shape == (0, 2)


def test_episodes_have_a_start_an_end_and_their_causes():
    values = steady(2600)
    detector, later = fit_detector(plant(values[:2000])), values[2000:]
    later[100:150, 3] += 8
    later[300:420, 7] -= 8
    later[500:510] = np.nan
    found, run = detector.detect(later), Run("later", later)

    first, second, blind = find_episodes(detector, run, found.anomaly, found.alarm)

    assert [(e.start, e.stop) for e in (first, second, blind)] == [
        (101, 153),
        (301, 423),
        (501, 513),
    ]
    assert [first.causes[0][0], second.causes[0][0]] == [3, 7]
    assert first.causes[0][1] > 0.5 > first.causes[1][1]
    assert first.peak == found.anomaly[101:153].max()
    assert blind.causes == ()
    assert find_episodes(detector, run, found.anomaly, found.alarm, limit=1) == (second,)
