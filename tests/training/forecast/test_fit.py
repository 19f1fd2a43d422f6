"""Seeds, hooks, checkpoints, warm starts and refusals."""

import numpy as np
import pytest
import torch

from forewarn.errors import InputError
from forewarn.training.forecast.fit import fit_forecaster
from forewarn.training.forecast.settings import ForecasterSettings
from tests.forecasting import HORIZON, LED_WATCH, led, led_fit, plant, quick_fit, wandering, within

VALUES = led(1200, seed=4)


def outcome(epochs=4, values=VALUES, **options):
    """The forecasts, and the epochs that were trained."""
    trained = []
    options = {"on_epoch": lambda epoch, _: trained.append(epoch)} | options
    fit = quick_fit(values, LED_WATCH, epochs=epochs, **options)
    return fit.forecaster.forecast(VALUES).p_any, trained


def stop_after_the_second(epoch, metrics):
    if epoch == 1:
        raise TimeoutError(sorted(metrics))


def test_the_seed_decides_the_model():
    first, _ = outcome(seed=0)
    torch.manual_seed(123)
    np.testing.assert_array_equal(outcome(seed=0)[0], first)
    assert not np.array_equal(outcome(seed=1)[0], first)


def test_stopped_training_resumes_to_the_same_model(tmp_path):
    with pytest.raises(TimeoutError, match=r"training_loss.*validation_loss"):
        outcome(checkpoints=tmp_path, on_epoch=stop_after_the_second)
    (file,) = tmp_path.iterdir()
    assert len(torch.load(file, weights_only=True)["losses"]) == 3
    whole, _ = outcome()
    for remaining in ([2, 3], []):
        resumed, trained = outcome(checkpoints=tmp_path)
        assert trained == remaining
        np.testing.assert_array_equal(resumed, whole)


@pytest.mark.parametrize("change", [{"seed": 1}, {"epochs": 3}, {"values": VALUES[:-1]}])
def test_a_checkpoint_of_another_run_is_not_used(tmp_path, change):
    outcome(checkpoints=tmp_path)
    assert outcome(checkpoints=tmp_path, **change)[1][0] == 0


@pytest.mark.parametrize("kept", [0, 10, 5000])
def test_a_damaged_checkpoint_means_a_fresh_start(tmp_path, kept):
    whole, _ = outcome(checkpoints=tmp_path)
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:kept])
    again, trained = outcome(checkpoints=tmp_path)
    assert trained == [0, 1, 2, 3]
    np.testing.assert_array_equal(again, whole)


def test_training_stops_where_there_is_nothing_to_learn():
    assert len(outcome(epochs=60, values=wandering(600, 4, memory=0))[1]) < 30


def test_a_warm_start_learns_sooner():
    cold = quick_fit(VALUES, LED_WATCH, epochs=6)
    warm = quick_fit(VALUES, LED_WATCH, epochs=6, start_from=led_fit("mlp").forecaster)
    assert warm.warm_started
    assert not cold.warm_started
    assert warm.score < cold.score


@pytest.mark.parametrize(
    ("method", "watch", "horizon"),
    [("tan", LED_WATCH, 10), ("mlp", within(2), 10), ("mlp", LED_WATCH, 5)],
)
def test_a_forecaster_that_does_not_fit_gives_a_cold_start(method, watch, horizon):
    earlier = led_fit(method).forecaster
    assert not quick_fit(VALUES, watch, horizon, epochs=1, start_from=earlier).warm_started


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"horizon": 0}, "at least 1"),
        ({"horizon": 400}, "800 rows of the history .* needs 1,600"),
        ({"watch": ()}, "at least one tag"),
        ({"seed": -1}, "negative"),
        ({"values": VALUES * [np.nan, 1, 1, 1]}, "'t0' has too few values"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InputError, match=message):
        quick_fit(**{"values": VALUES, "watch": LED_WATCH} | change)


@pytest.mark.parametrize("method", ["source_mlp", "tan"])
def test_the_sources_methods_refuse_a_history_without_crossings(method):
    with pytest.raises(InputError, match=r"holds 0\. The method mlp needs none"):
        fit_forecaster(plant(VALUES), within(9), HORIZON, ForecasterSettings(method))


@pytest.mark.parametrize(
    ("key", "value"),
    [("method", "mpl"), ("width", 0), ("epochs", 0), ("dropout", 1), ("learning_rate", np.nan)],
)
def test_a_bad_setting_is_named(key, value):
    with pytest.raises(InputError, match=key):
        ForecasterSettings(**{key: value})
