import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forewarn.errors import InputError
from forewarn.models.storage import read_model
from forewarn.models.surrogate import Scale, Surrogate
from tests.paths import STORED

# Of dry = (pump or valve) and alarm, about 0.1, 0.05 and 0.02. It must stay readable.
STORED_MODEL = read_model(STORED / "surrogate", Surrogate)
ROWS = pd.DataFrame({"alarm": [0.02, 0.023], "valve": [0.05, 0.04], "pump": [0.1, 0.11]}, [7, 3])


def test_a_stored_surrogate_still_gives_the_closed_form():
    result = STORED_MODEL.predict(ROWS.assign(other="text"))
    expected = (1 - (1 - ROWS.pump) * (1 - ROWS.valve)) * ROWS.alarm
    assert list(result) == ["dry", "quality"]
    pd.testing.assert_series_equal(result.dry, expected, rtol=1e-3, check_names=False)
    assert list(result.quality) == ["ok", "ok"]


def test_an_input_outside_the_training_range_is_flagged_by_name():
    result = STORED_MODEL.predict(ROWS.assign(pump=[0.1, 0.9], alarm=[0.02, 0]))
    assert list(result.quality) == ["ok", "outside the training range: pump, alarm"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (ROWS.rename(columns={"pump": "Pump"}), "'pump'. Did you mean 'Pump'"),
        (ROWS.assign(pump=[0.1, 1.5]), "Row 2 .* 'pump': 1.5 is not a probability"),
        (ROWS.assign(pump=[np.nan, 0.1]), "Row 1 .* not a probability"),
        (ROWS.assign(pump=["Bad", 0.1]), "Bad is not a probability"),
    ],
)
def test_bad_rows_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        STORED_MODEL.predict(rows)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.floats(0, 1), min_size=3, max_size=3))
def test_any_probabilities_give_a_probability(inputs):
    assert 0 <= STORED_MODEL.probabilities(np.array([inputs]))[0, 0] <= 1


@pytest.mark.parametrize("curve", ["linear", "hazard", "logit"])
def test_a_scale_inverts_has_its_slope_and_stays_within_bounds(curve):
    probabilities = np.array([[1e-12, 0.2, 0.3], [3e-12, 0.9, 0.3], [2e-12, 0.5, 0.3]])
    scale = Scale.of(curve, probabilities)
    signals = scale.encode(probabilities)
    assert scale.decode(signals) == pytest.approx(probabilities, rel=1e-12, abs=0)
    slopes = (scale.decode(signals + 1e-5) - scale.decode(signals - 1e-5)) / 2e-5
    assert scale.slope(probabilities) == pytest.approx(slopes, rel=1e-6, abs=0)
    extremes = scale.decode(np.array([[-1e15] * 3, [1e15] * 3]))
    assert extremes[:, :2].tolist() == [[0, 0], [1, 1]]
