import numpy as np
import pandas as pd
import pytest

import forewarn
from tests.paths import CASES

COOLING = {
    "events": {"power": 0.001, "a": 0.02, "b": 0.03, "relief": 0.1},
    "gates": {"x": {"or": ["power", "a"]}, "y": {"or": ["power", "b"]}, "hot": {"and": ["x", "y"]}},
    "top": "hot",
    "outcomes": [{"name": "burst", "when": {"hot": True, "relief": True}}, {"name": "safe"}],
}


def coupled(count, **copula):
    names = list("abcde"[:count])
    return {
        "events": dict.fromkeys(names, 0.1),
        "gates": {"all": {"and": names}},
        "dependence": [{"nodes": names, **copula}],
    }


def test_a_shared_cause_against_its_closed_form():
    cases = pd.DataFrame(np.random.default_rng(0).random((50, 2)), range(50, 100), ["b", "power"])
    hot = cases["power"] + (1 - cases["power"]) * 0.02 * cases["b"]
    expected = pd.DataFrame({"hot": hot, "burst": 0.1 * hot, "safe": 1 - 0.1 * hot})
    pd.testing.assert_frame_equal(forewarn.what_if(COOLING, cases), expected, rtol=1e-12)
    assert forewarn.what_if(COOLING, cases[:0]).shape == (0, 3)


def test_claytons_copula_is_right_down_to_the_floor_and_refused_below():
    model = coupled(2, copula="clayton", tau=0.5)
    cases = pd.DataFrame({"a": [0.3, 1e-9, 1e-25], "b": [0.6, 1e-8, 1e-25]})
    expected = (cases["a"] ** -2 + cases["b"] ** -2 - 1) ** -0.5
    np.testing.assert_allclose(forewarn.what_if(model, cases)["all"], expected, rtol=1e-6)
    with pytest.raises(forewarn.UnsupportedError, match=r"row 2: .* below 1e-30"):
        forewarn.what_if(model, pd.DataFrame({"a": [0.1, 1e-60]}))
    model["events"]["b"] = 1e-60
    with pytest.raises(forewarn.UnsupportedError, match="below 1e-30"):
        forewarn.what_if(model, cases[["a"]])


def test_a_lattice_that_is_too_coarse_is_refused():
    matrix = np.corrcoef(np.random.default_rng(0).normal(size=(5, 12))).round(2)
    model = coupled(5, copula="student", df=4, correlation=matrix)
    with pytest.raises(forewarn.UnsupportedError, match="above 1%"):
        forewarn.what_if(model, pd.DataFrame(1e-4, [0], list("abcde")))


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        (pd.DataFrame({"a": [0.1, 1.5]}, ["May", "June"]), "'a', index June: 1.5 is not"),
        (pd.DataFrame({"a": pd.array([None], "Float64")}), "nan is not"),
        (pd.DataFrame({"a": ["0.1"]}), "not numbers"),
        (pd.DataFrame({"powr": [0.1]}), "Did you mean 'power'"),
        (pd.DataFrame({"x": [0.1]}), "It is a gate"),
        (pd.DataFrame([[0.1, 0.2]], columns=["a", "a"]), "two columns"),
        ([[0.1]], "a DataFrame is needed"),
    ],
)
def test_bad_cases_are_refused(cases, message):
    with pytest.raises(forewarn.InputError, match=message):
        forewarn.what_if(COOLING, cases)


def test_a_dynamic_model_is_refused():
    with pytest.raises(forewarn.UnsupportedError, match="static model"):
        forewarn.what_if(CASES / "dryout_dynamic_tree.yaml", pd.DataFrame())
