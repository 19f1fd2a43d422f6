"""The default forecaster against plants whose probabilities are known."""

import numpy as np
import pytest
from scipy.stats import norm
from sklearn.metrics import roc_auc_score

from forewarn.models.forecast.crossings import crossings
from forewarn.models.predictions import Watch
from tests.forecasting import HORIZON, LED_WATCH, led, led_fit, quick_fit, wandering, within


def first_passage(values, memory, limit):
    """The true chance that an AR(1) series leaves ± limit, from its chain on a fine grid."""
    edges = np.linspace(-limit, limit, 301)
    states = (edges[1:] + edges[:-1]) / 2
    moves = np.diff(norm.cdf(edges, memory * states[:, None], np.sqrt(1 - memory**2)))
    return np.interp(values, states, 1 - np.linalg.matrix_power(moves, HORIZON).sum(axis=1))


def coming(values):
    return np.lib.stride_tricks.sliding_window_view(values[1:], HORIZON)


@pytest.fixture(scope="module")
def one_sensor():
    return quick_fit(wandering(10_000, memory=0.95), within(2)).forecaster


@pytest.fixture(scope="module", params=[0.0, 0.9], ids=["noisy", "slow"])
def uncrossed(request):
    memory = request.param
    return quick_fit(wandering(2000, 3, memory), within(5)), wandering(300, 3, memory, seed=1)


def test_one_sensor_gets_its_true_probabilities(one_sensor):
    values = wandering(20_000, memory=0.95, seed=1)
    inside = np.abs(values[:, 0]) < 2
    forecast = one_sensor.forecast(values)
    truth = first_passage(values[inside, 0], 0.95, 2)
    assert np.abs(forecast.p_any[inside] - truth).mean() < 0.03
    assert forecast.p_any[inside].mean() == pytest.approx(truth.mean(), rel=0.15)
    np.testing.assert_allclose(forecast.p_any, forecast.p_tag[:, 0])
    assert one_sensor.caveats == ()


def test_the_band_covers_what_it_says(one_sensor):
    values, levels = wandering(20_000, memory=0.95, seed=1), np.array([0.05, 0.5, 0.9])
    band, future = one_sensor.extremes(values, levels), coming(values[:, 0])
    for truth, quantiles in ((future.min(1), band.lowest), (future.max(1), band.highest)):
        below = truth[:, None] <= quantiles[:-HORIZON, 0]
        np.testing.assert_allclose(below.mean(axis=0), levels, atol=0.03)
        assert (np.diff(quantiles) > 0).all()


def test_a_leading_tag_is_found_and_the_validation_is_honest():
    values, fit = led(20_000, seed=1), led_fit("mlp")
    truth, forecast = crossings(values, LED_WATCH, HORIZON), fit.forecaster.forecast(values)
    rows = truth.scored
    own_past = roc_auc_score(truth.ahead[rows, 0], np.abs(values[rows, 0]))
    assert roc_auc_score(truth.ahead[rows, 0], forecast.p_tag[rows, 0]) > own_past + 0.15
    later = roc_auc_score(truth.any_ahead[rows], forecast.p_any[rows])
    assert fit.metrics["auroc"] == pytest.approx(later, abs=0.04)


@pytest.mark.parametrize("method", ["source_mlp", "tan"])
def test_the_sources_methods_are_calibrated_and_score_worse(method):
    values, fit = led(20_000, seed=1), led_fit(method)
    truth, forecast = crossings(values, LED_WATCH, HORIZON), fit.forecaster.forecast(values)
    assert forecast.p_any[truth.scored].mean() == pytest.approx(
        truth.any_ahead[truth.scored].mean(), rel=0.25
    )
    assert fit.metrics["mean_probability"] == pytest.approx(fit.metrics["base_rate"], rel=0.03)
    assert fit.metrics["base_rate"] == led_fit("mlp").metrics["base_rate"]
    assert fit.score > led_fit("mlp").score


def test_the_source_network_has_ten_tanh_units_on_normal_cdfs():
    source = led_fit("source_mlp").forecaster
    assert (source.network.layers, source.network.activation) == ((2, 10, 3), "tanh")
    values = led(500, seed=1)
    inputs = 2 * norm.cdf(values[:, [0, 2]], source.mean, source.deviation) - 1
    outputs = 1 / (1 + np.exp(-source.log_odds(values).T))
    np.testing.assert_allclose(outputs, source.network(inputs).clip(0.01, 0.99), atol=1e-3)


def test_twin_sensors_count_once_and_independent_ones_twice():
    values = wandering(6000, 3)
    values[:, 1] = values[:, 0] + 0.01 * values[:, 1]
    forecast = quick_fit(values, within(2.5, (0, 1, 2))).forecaster.forecast(values)
    safe = 1 - forecast.p_tag
    assert np.abs(forecast.p_any - (1 - safe[:, 0] * safe[:, 2])).mean() < 0.01
    assert (1 - safe.prod(axis=1) - forecast.p_any).mean() > 0.02


def test_without_crossings_normal_rows_are_quiet_and_it_says_how_far_to_trust_it(uncrossed):
    fit, values = uncrossed
    assert 0 < np.median(fit.forecaster.forecast(values).p_any) < 0.002
    assert (
        "no crossing by t0, so it cannot confirm a probability below about 1 in 66"
        in fit.forecaster.caveats[0]
    )
    assert fit.score == fit.metrics["band_loss"]


def test_without_crossings_a_drift_is_still_foreseen(uncrossed):
    fit, values = uncrossed
    values = values.copy()
    values[100:, 0] += 0.1 * np.arange(200)
    forecast = fit.forecaster.forecast(values)
    crossing = np.argmax(values[:, 0] > 5)
    assert forecast.p_any[crossing - HORIZON : crossing].max() > 0.2
    assert forecast.p_any[200:].min() > 0.99
    assert forecast.unfamiliar[200:].all()
    assert not forecast.unfamiliar[20:100].any()


def test_a_spike_is_soon_forgotten(uncrossed):
    fit, values = uncrossed
    values = values.copy()
    values[100, 0] = 9999
    p_any = fit.forecaster.forecast(values).p_any
    assert p_any[100] > 0.9
    assert p_any[105:].mean() < 0.02


def test_a_new_level_of_another_tag_is_unfamiliar():
    values = led(300, seed=1)
    values[200:, 1] += 15
    unfamiliar = led_fit("mlp").forecaster.forecast(values).unfamiliar
    assert unfamiliar[204:].all()
    assert not unfamiliar[20:200].any()


def test_a_stale_value_widens_the_band(one_sensor):
    values = wandering(200, memory=0.95, seed=1)
    values[150:] = np.nan
    width = np.diff(one_sensor.extremes(values, np.array([0.1, 0.9])).highest[:, 0])[:, 0]
    assert width[180] > 2 * width[149]


@pytest.mark.filterwarnings("error")
def test_glitches_in_the_history_hide_no_real_excursion():
    values = wandering(2000, 2, memory=0)
    values[500:540, 0], values[900, 0], values[1200, 1], values[1300, 1] = (
        -9999,
        np.inf,
        1e308,
        -1e308,
    )
    forecaster = quick_fit(values, within(4)).forecaster
    later = wandering(200, 2, memory=0, seed=1)
    assert forecaster.forecast(later).p_any.mean() < 0.05
    for shift in (-10, 10):
        assert forecaster.forecast(later + np.array([shift, 0])).p_any.min() > 0.9


@pytest.mark.parametrize(("value", "length"), [(-9999, 1), (-9999, 30), (-300, 40)])
def test_the_band_recovers_from_error_codes_and_shutdowns_that_the_history_holds(value, length):
    def interrupted(seed):
        values = wandering(4000, 2, seed=seed)
        values[np.arange(4000) % 500 >= 500 - length, 0] = value
        return values

    forecaster, values = quick_fit(interrupted(0), within(3)).forecaster, interrupted(1)
    after = np.flatnonzero(np.isin(np.arange(4000) % 500, range(10, 60)))[50:]
    band = forecaster.extremes(values, np.array([0.05, 0.95]))
    low, high = band.lowest[after, 0, 0], band.highest[after, 0, 1]
    future = coming(values[:, 0])[after]
    assert np.mean((future.min(1) >= low) & (future.max(1) <= high)) > 0.8
    assert (high - low).max() < 15
    assert forecaster.forecast(values).unfamiliar[after].all()


@pytest.mark.parametrize(("count", "factor"), [(1, "9.6"), (10, "1.8")])
def test_few_crossings_are_given_their_poisson_uncertainty(count, factor):
    """The tables' 90% intervals: 0.0513 to 4.744 for one event, 5.425 to 16.96 for ten."""
    values = wandering(1100)
    values[75 : 100 * count : 100] = 6
    caveat = quick_fit(values, within(5), epochs=1).forecaster.caveats[0]
    assert f"t0 ({count})" in caveat
    assert caveat.endswith(f"about {factor}.")


@pytest.mark.filterwarnings("error")
def test_a_constant_history_warns_once_the_tag_moves():
    forecaster = quick_fit(np.ones((300, 2)), [Watch("t0", 0, 0, 2)]).forecaster
    values = np.ones((200, 2))
    values[100:, 0] += 0.02 * np.arange(100)
    p_any = forecaster.forecast(values).p_any
    assert p_any[:100].max() < 1e-4
    assert p_any[145:].min() > 0.5


def test_units_and_offsets_do_not_matter():
    values = wandering(1000, 2)
    plain = quick_fit(values, within(2)).forecaster.forecast(values).p_any
    moved, watch = 1e7 + values / 1000, [Watch("t0", 0, 1e7 - 0.002, 1e7 + 0.002)]
    np.testing.assert_allclose(
        quick_fit(moved, watch).forecaster.forecast(moved).p_any, plain, atol=0.01
    )


def test_the_one_useful_tag_in_two_thousand_is_chosen():
    values = np.hstack([led(1500)[:, :1], wandering(1500, 1998, seed=5), led(1500)[:, 1:2]])
    values[:, 7] = np.nan
    columns = quick_fit(values, within(2), epochs=1).forecaster.recipe.columns
    assert 1999 in columns
    assert 7 not in columns
    assert len(columns) < 20


def test_every_tag_of_a_wide_plant_can_be_watched():
    values, watch = wandering(600, 140), within(2.5, range(140))
    forecast = quick_fit(values, watch, epochs=1).forecaster.forecast(values)
    rate = crossings(values, watch, HORIZON).ahead.mean()
    assert forecast.p_tag.mean() == pytest.approx(rate, rel=0.3)


def test_crossings_without_warning_are_called_so():
    fit = quick_fit(wandering(4000, memory=0), within(2.5))
    assert any("no better than" in caveat for caveat in fit.forecaster.caveats)
