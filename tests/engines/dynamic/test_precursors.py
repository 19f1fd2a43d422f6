from math import exp

import numpy as np
import pytest
from scipy import stats

from forewarn.errors import InputError, UnsupportedError
from tests.engines.dynamic.asking import ask

HIDDEN = """
events: {a: {beta: [2, 8]}, b: %s}
gates: {both: {and: [a, b]}}
top: both
outcomes: [{name: incident, when: {both: true}}, {name: safe}]
precursors: {2023: {demands: 40, incident: 3}, 2024: {demands: 60, incident: 9}}
"""


def test_an_event_tree_updates_in_closed_form():
    result = ask("precursors.yaml")
    history = result.dynamic.precursors
    # 35 releases in 7.5 years: 11 passed the isolation, 2 ignited, and none beat the deluge.
    for name, (a, b) in {
        "isolation": (12, 33),
        "ignition_control": (3, 28),
        "deluge": (1, 11),
    }.items():
        band = history.probability[name]
        assert result.probability[name] == pytest.approx(a / (a + b)) == band.mean[-1]
        assert (band.low[-1], band.high[-1]) == pytest.approx(stats.beta(a, b).ppf([0.05, 0.95]))
    assert history.probability["isolation"].mean[:3] == pytest.approx([0.1, 1 / 12, 1 / 15])
    rate = history.rates["release"]
    assert (rate.mean[0], rate.mean[-1]) == pytest.approx((2, 37 / 8.5))
    assert rate.high[-1] == pytest.approx(stats.gamma(37, scale=1 / 8.5).ppf(0.95))
    assert result.probability["release"] == pytest.approx(1 - (1 + 0.0833 / 8.5) ** -37)
    assert history.outcomes["accident"].mean[-1] == pytest.approx(result.outcomes["accident"])
    assert (result.engine, len(history.periods)) == ("exact", 9)


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        ("{beta: [1, 4]}", stats.beta(1, 4).pdf),
        ("{lognormal: [0.1, 2]}", stats.lognorm(np.log(2) / 1.6448536, scale=0.1).pdf),
    ],
)
def test_counts_that_hide_which_barrier_failed_match_quadrature(prior, density):
    a, b = np.meshgrid(*[(np.arange(600) + 0.5) / 600] * 2, indexing="ij")
    weight = stats.beta(2, 8).pdf(a) * density(b) * (a * b) ** 12 * (1 - a * b) ** 88
    result = ask(HIDDEN % prior)
    for name, values in {"a": a, "b": b, "both": a * b}.items():
        truth = np.average(values, weights=weight)
        assert 0 < result.stderr[name] < 0.02 * truth
        assert abs(result.probability[name] - truth) < 5 * result.stderr[name]
    high = a[np.searchsorted(weight.sum(axis=1).cumsum() / weight.sum(), 0.95), 0]
    assert result.dynamic.precursors.probability["a"].high[-1] == pytest.approx(high, rel=0.04)
    assert result.engine == "simulate"


def test_columns_for_single_events():
    model = """
    mission_time: 1
    events: {valve: {beta: [1, 9], observed: [1, 10]}, leak: {gamma: [1, 2]}, pump: {rate: 1}}
    gates: {top: {spare: [pump, valve]}}
    precursors: {q1: {valve: 3, valve demands: 30, leak: 4, exposure: 6}}
    """
    result = ask(model)
    assert result.probability["top"] == pytest.approx(5 / 50 * (1 - exp(-1)))
    assert result.dynamic.precursors.rates["leak"].mean == pytest.approx([0.5, 5 / 8])
    assert "do not update 'pump'" in " ".join(result.notes)


def test_counts_move_and_narrow_the_experts_interval():
    model = "events: {a: {experts: [[0.1, 0.7]]}}\nprecursors: {2024: {a: 4, a demands: 10}}"
    result = ask(model)
    # An interval of 0.2 is worth 10 demands, of which 1 failed and 2 are in doubt.
    assert result.dynamic.bounds["a"] == pytest.approx((5 / 20, 7 / 20))
    assert result.dynamic.precursors.probability["a"].mean == pytest.approx([0.2, 0.3])


def test_a_rate_does_not_learn_from_only_some_of_its_outcomes():
    model = """
    mission_time: 1
    events: {leak: {gamma: [1, 2]}, a: {beta: [1, 1]}, b: {beta: [1, 1]}}
    outcomes:
      - {name: safe, when: {leak: false}}
      - {name: unnoticed, when: {a: false}}
      - {name: mishap, when: {b: false}}
      - {name: accident}
    precursors: {2024: {exposure: 1, mishap: 7, accident: 1}}
    """
    assert ask(model).probability == pytest.approx({"leak": 1 / 3, "a": 0.5, "b": 0.2})


def test_refusals():
    with pytest.raises(UnsupportedError, match="'a', 'b' has no closed form"):
        ask(HIDDEN % "{beta: [1, 4]}", engine="exact")
    with pytest.raises(InputError, match="count 'incident', which the model rules out"):
        ask(HIDDEN % "0")
    with pytest.raises(InputError, match="update nothing"):
        ask(HIDDEN.replace("{beta: [2, 8]}", "0.2") % "0.1")
