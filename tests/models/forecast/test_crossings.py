import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from forewarn.models.forecast.crossings import crossings
from forewarn.models.predictions import Watch

WATCH = (Watch("c", 2, -1, 1), Watch("a", 0, -np.inf, 1))
tables = arrays(
    float,
    st.tuples(st.integers(0, 30), st.just(3)),
    elements=st.sampled_from([0, 0, 0, 1, -1, 2, -2, np.nan]),
)


@settings(derandomize=True, deadline=None)
@given(tables, st.integers(1, 12))
def test_the_truth_matches_its_definition(values, horizon):
    truth = crossings(values, WATCH, horizon)
    for row, index in np.ndindex(len(values), len(WATCH)):
        tag = WATCH[index]
        now, *future = values[row : row + horizon + 1, tag.column]
        whole = len(future) == horizon
        crosses = any(value < tag.low or value > tag.high for value in future)
        assert truth.outside[row, index] == (now < tag.low or now > tag.high)
        assert truth.ahead[row, index] == (whole and crosses)
        assert truth.known[row, index] == (whole and not np.isnan(future).all())


def test_only_rows_inside_the_limits_with_a_whole_horizon_are_scored():
    truth = crossings(np.array([[0.0], [0], [0], [5], [0], [0], [0]]), [Watch("a", 0, -1, 1)], 2)
    assert np.flatnonzero(truth.scored).tolist() == [0, 1, 2, 4]
    assert np.flatnonzero(truth.any_ahead).tolist() == [1, 2]
