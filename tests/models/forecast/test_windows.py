import numpy as np
import pandas as pd
import pytest

from forewarn.models.forecast.windows import latest, padded, trailing_maximum, trailing_means


@pytest.fixture(params=[0, 0.6], ids=["whole", "holed"])
def frame(request):
    generator = np.random.default_rng(0)
    values = generator.normal(size=(200, 3))
    return pd.DataFrame(np.where(generator.random(values.shape) < request.param, np.nan, values))


def test_means_match_pandas(frame):
    for width, mean in zip((2, 8), trailing_means(frame.to_numpy().T, (2, 8), 150), strict=True):
        np.testing.assert_allclose(mean.T, frame.rolling(width, min_periods=1).mean()[-150:])


@pytest.mark.parametrize("width", [1, 2, 7, 10])
def test_maxima_match_pandas(frame, width):
    maxima = trailing_maximum(padded(frame.to_numpy().T, len(frame) + width - 1), width)
    np.testing.assert_array_equal(maxima.T, frame.rolling(width, min_periods=1).max())


def test_a_value_is_held_for_a_finite_time(frame):
    np.testing.assert_array_equal(latest(frame.to_numpy().T, 4, 150).T, frame.ffill(limit=3)[-150:])
