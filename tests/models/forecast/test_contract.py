"""What every forecaster promises."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forewarn.models.forecast.kinds import AnyForecaster
from forewarn.models.storage import read_model, write_model
from forewarn.training.forecast.settings import METHODS
from tests.forecasting import led, led_fit, quick_fit, wandering, within

quick = settings(derandomize=True, deadline=None, max_examples=25)
ROWS = 2500  # more than one block


@pytest.fixture(scope="module", params=METHODS)
def forecaster(request):
    return led_fit(request.param).forecaster


@pytest.fixture(scope="module")
def messy():
    values = led(ROWS, seed=1)
    generator = np.random.default_rng(2)
    values[1200:][generator.random(values[1200:].shape) < 0.1] = np.nan
    values[1500:1600, 0] = np.nan
    values[1700:1900, 1] = np.nan
    values[300, 0], values[400, 1], values[2000, 2] = -9999, np.inf, 1e308
    return values


def table(forecaster, values):
    forecast = forecaster.forecast(values)
    band = forecaster.extremes(values, np.array([0.9]))
    sides = [] if band is None else [band.lowest[..., 0], band.highest[..., 0]]
    return np.column_stack([forecast.p_any, forecast.p_tag, forecast.unfamiliar, *sides])


@quick
@given(start=st.integers(0, ROWS - 1), length=st.sampled_from([1, 2, 7, 100, 2100]))
def test_a_row_depends_on_its_lookback_alone_to_the_last_bit(forecaster, messy, start, length):
    first = max(start - forecaster.lookback, 0)
    chunk = table(forecaster, messy[first : start + length])[start - first :]
    np.testing.assert_array_equal(chunk, table(forecaster, messy)[start : start + length])


@quick
@given(row=st.integers(1, ROWS - 1), later=st.floats())
def test_no_row_depends_on_a_later_one(forecaster, messy, row, later):
    changed = messy.copy()
    changed[row:] = later
    np.testing.assert_array_equal(table(forecaster, changed)[:row], table(forecaster, messy)[:row])


def test_a_long_horizon_keeps_to_its_longer_lookback():
    values = wandering(3000, 2, memory=0.99)
    values[::7, 0] = np.nan
    forecaster = quick_fit(values, within(2), horizon=40).forecaster
    assert forecaster.lookback == 256
    chunk = table(forecaster, values[1000 - 256 : 1100])[256:]
    np.testing.assert_array_equal(chunk, table(forecaster, values)[1000:1100])


@pytest.mark.filterwarnings("error")
def test_any_lies_between_the_likeliest_tag_and_the_sum(forecaster, messy):
    forecast = forecaster.forecast(messy)
    assert (forecast.p_tag > 0).all()
    assert (forecast.p_any >= forecast.p_tag.max(axis=1)).all()
    assert (forecast.p_any <= np.minimum(forecast.p_tag.sum(axis=1) + 1e-12, 1)).all()


@pytest.mark.parametrize("value", [-1e12, -40, 8, 40, np.inf])
def test_a_tag_far_outside_its_limits_never_reads_as_safe(forecaster, value):
    values = led(200, seed=3)
    values[100:, 0] = value
    assert forecaster.forecast(values).p_tag[100:, 0].min() > 0.9


def test_an_open_side_is_never_crossed(forecaster):
    values = led(200, seed=3)
    values[:, 2] -= 6
    assert forecaster.forecast(values).p_tag[20:, 1].mean() < 0.1


def test_a_missing_watched_tag_is_unfamiliar_and_not_safe(forecaster):
    values = led(500, seed=3)
    assert forecaster.forecast(values).unfamiliar.mean() < 0.05
    values[:, 0] = np.nan
    forecast = forecaster.forecast(values)
    assert forecast.unfamiliar.all()
    assert forecast.p_tag[:, 0].mean() > 0.02


def test_no_rows_give_no_rows(forecaster):
    assert forecaster.forecast(np.empty((0, 4))).p_tag.shape == (0, 2)


def test_the_input_is_left_alone(forecaster, messy):
    given_rows = messy.copy()
    table(forecaster, given_rows)
    np.testing.assert_array_equal(given_rows, messy)


def test_a_stored_forecaster_gives_the_same_rows(forecaster, messy, tmp_path):
    write_model(forecaster, tmp_path)
    stored = read_model(tmp_path, AnyForecaster)
    np.testing.assert_array_equal(table(stored, messy), table(forecaster, messy))


def test_scoring_needs_numpy_alone_and_the_settings_need_no_torch():
    script = (
        "import sys, forewarn.models.forecast.kinds\n"
        "assert not {'torch', 'sklearn', 'scipy'} & set(sys.modules)\n"
        "import forewarn.training.forecast.fit\n"
        "assert 'torch' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
