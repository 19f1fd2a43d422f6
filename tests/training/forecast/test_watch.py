import numpy as np
import pytest

from forewarn.datasets.plant import NORMAL
from forewarn.errors import InputError
from forewarn.models.predictions import Watch
from forewarn.training.forecast.watch import default_watch, watch_from_limits
from tests.forecasting import plant, wandering


def test_limits_come_from_normal_rows_without_their_outliers():
    values = 10 + 2 * wandering(20_000, memory=0)
    values[10_000:] += 5
    values[:50], values[50:100] = -9999, np.nan
    labels = np.where(np.arange(20_000) < 10_000, NORMAL, "leak")
    (watch,) = default_watch(plant(values, labels=labels), [0])
    assert (watch.low, watch.high) == pytest.approx((2, 18), abs=0.2)


def test_frozen_and_empty_tags_are_passed_over():
    values = wandering(100, 5)
    values[:, 4], values[:, 1] = 3.0, np.nan
    assert [tag.tag for tag in default_watch(plant(values), [4, 3, 1, 0, 2], 2)] == ["t3", "t0"]
    with pytest.raises(InputError, match="Name the tags to watch"):
        default_watch(plant(values), [4, 1])


def test_null_leaves_a_side_open():
    watch = watch_from_limits(plant(wandering(5, 2)), {"t1": [None, 0], "t0": (0, None)})
    assert watch == (Watch("t1", 1, -np.inf, 0), Watch("t0", 0, 0, np.inf))


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"T0": (0, 1)}, "Did you mean 't0'"),
        ({"t0": (2, 1)}, "not below"),
        ({"t0": (np.nan, 1)}, "not below"),
        ({"t0": (None, None)}, "no limit"),
        *(({"t0": sides}, "LOW,HIGH") for sides in (3, "12", (1, 2, 3), ("low", 2))),
    ],
)
def test_bad_limits_are_named(limits, message):
    with pytest.raises(InputError, match=message):
        watch_from_limits(plant(wandering(5)), limits)
