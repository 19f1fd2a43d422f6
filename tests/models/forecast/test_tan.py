from itertools import product

import numpy as np
import pytest
from scipy.special import expit

from forewarn.engines.analysis import AnalysisSettings, analyze
from forewarn.models.forecast.tan import BayesTree, crossing_states
from forewarn.risk.files import read_risk, write_risk
from tests.forecasting import led_fit


def test_the_posterior_matches_enumeration_with_any_states_missing():
    tables = np.random.default_rng(0).uniform(0.05, 0.95, (4, 2, 2))
    parents = np.array([-1, 2, 0, 2])
    tree = BayesTree(0.2, np.array([0, 2, 1, 3]), parents, tables)

    def joint(kind, states):
        true = [tables[n, kind, states[p] if p >= 0 else 0] for n, p in enumerate(parents)]
        return (0.8, 0.2)[kind] * np.where(states, true, 1 - np.array(true)).prod()

    for seen in product((0, 1, np.nan), repeat=4):
        possible = list(product(*((0, 1) if np.isnan(state) else (state,) for state in seen)))
        no, yes = (sum(joint(kind, states) for states in possible) for kind in (0, 1))
        assert tree.log_odds(np.array(seen, float)[:, None]) == pytest.approx(np.log(yes / no))


@pytest.mark.parametrize("row", [[0, 0, 0, 0], [2.5, 0, 0, 0], [0, 5, 5, 0]])
def test_the_saved_risk_model_gives_the_same_posterior(row, tmp_path):
    tan = led_fit("tan").forecaster
    write_risk(tan.risk_model(), tmp_path / "network.yaml")
    values = np.array([row], float)
    names = [f"{t.tag}_out" for t in tan.limited] + [f"{t.tag}_unusual" for t in tan.unusual]
    states = crossing_states(values, tan.limited + tan.unusual)[:, 0]
    given = {name: bool(state) for name, state in zip(names, states, strict=True)}
    found = analyze(read_risk(tmp_path / "network.yaml"), AnalysisSettings(given=given, studies=()))
    assert found.probability["deviation"] == pytest.approx(expit(tan.log_odds(values)[-1, 0]))


def test_labels_name_only_the_limits_that_exist():
    labels = led_fit("tan").forecaster.risk_model().labels
    assert (labels["t0_out"], labels["t2_out"]) == ("t0 is below -2 or above 2", "t2 is above 2.2")
