import json

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from forewarn.datasets.plant import PlantData, Run
from forewarn.engines import exact
from forewarn.engines.estimates import Query
from forewarn.errors import InputError
from forewarn.pipeline.cli import main
from forewarn.pipeline.dependence import fit_dependence
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.files import read_risk
from forewarn.risk.files.yaml_reader import parse_yaml
from forewarn.training.dependence.fit import fit_copulas

TAGS = ("a", "b", "c")


def plant(values):
    return PlantData(TAGS[: values.shape[1]], (Run("run", values),))


def normals(rows, correlation, seed=0):
    matrix = [[1, correlation], [correlation, 1]]
    return np.random.default_rng(seed).multivariate_normal([0, 0], matrix, rows)


def clayton(rows, theta=2, tags=2):
    generator = np.random.default_rng(0)
    frailty = generator.gamma(1 / theta, size=(rows, 1))
    return (1 + generator.exponential(size=(rows, tags)) / frailty) ** (-1 / theta)


def has_note(result, words):
    return any(words in note for note in result.notes)


@pytest.mark.parametrize("family", ["gaussian", "student", "clayton", "gumbel"])
def test_each_family_is_recognised_in_the_samples_of_statsmodels(family):
    peers = pytest.importorskip("statsmodels.distributions.copula.api")
    source = {
        "gaussian": peers.GaussianCopula(0.5**0.5),
        "student": peers.StudentTCopula(0.5**0.5, df=3),
        "clayton": peers.ClaytonCopula(2),
        "gumbel": peers.GumbelCopula(2),
    }[family]
    fit = fit_dependence(plant(source.rvs(2000, (), np.random.default_rng(1))), ["a", "b"]).whole
    assert fit.chosen.name == family
    assert fit.mean_tau == pytest.approx(0.5, abs=0.035)
    if family == "student":
        assert fit.chosen.copula.df == pytest.approx(3, abs=1)


def test_a_high_limit_falls_in_the_low_tail_of_its_node():
    values = clayton(3000) * [1, -1]  # a is low when b is high
    result = fit_dependence(plant(values), watch={"a": (0.05, None), "b": (None, -0.05)})
    low, high = result.whole.joint_interval
    assert result.whole.chosen.name == "clayton"
    assert low < (2 * 0.05**-2 - 1) ** -0.5 < high < 2 * low
    assert not result.notes


def test_two_high_limits_do_not_inherit_the_dependence_of_the_low_tail():
    fit = fit_dependence(plant(clayton(3000)), watch=dict.fromkeys("ab", (None, 0.95))).whole
    truth = 1 - 2 * 0.95 + (2 * 0.95**-2 - 1) ** -0.5
    assert fit.chosen.name == "gumbel"
    assert truth / 2 < fit.chosen.joint < 2.5 * truth


def test_limits_on_both_sides_count_either_crossing():
    fit = fit_dependence(plant(normals(3000, 0.9)), watch=dict.fromkeys("ab", (-1.5, 1.5))).whole
    truth = 2 * stats.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]]).cdf([-1.5, -1.5])
    assert fit.crossing == pytest.approx(2 * stats.norm.cdf(-1.5), rel=0.1)
    assert fit.chosen.joint == pytest.approx(truth, rel=0.15)


def test_negative_tau_leaves_the_elliptical_families():
    result = fit_dependence(plant(normals(1000, -0.7)), ["a", "b"])
    assert {family.name for family in result.whole.families} == {"gaussian", "student"}
    assert result.dependence.copula.correlation[0][1] == pytest.approx(-0.7, abs=0.04)
    assert has_note(result, "negative")


def test_ties_are_allowed_for_and_reported():
    values = normals(500, 0.7).round()
    result = fit_dependence(plant(values), ["a", "b"])
    signs = np.sign(values[:, None] - values[None]).reshape(-1, 2)
    tau_b = signs[:, 0] @ signs[:, 1] / np.sqrt(np.abs(signs).sum(axis=0).prod())
    assert result.whole.mean_tau == pytest.approx(tau_b)
    assert has_note(result, "ties")


def test_tags_that_copy_each_other_cross_together():
    values = normals(300, 0)[:, [0, 0, 0]]
    fit = fit_dependence(plant(values), watch=dict.fromkeys(TAGS, (-1, None))).whole
    assert fit.chosen.joint == pytest.approx(fit.observed_joint, rel=0.01)


def test_intervals_cover_the_truth_although_rows_are_autocorrelated():
    covered = 0
    for seed in range(20):
        values = signal.lfilter([1], [1, -0.9], normals(1500, 0.5, seed), axis=0)
        fit = fit_copulas(values, np.zeros(2, bool), np.random.default_rng(0))
        covered += fit.mean_tau_interval[0] < 1 / 3 < fit.mean_tau_interval[1]
    assert covered >= 16  # Resampling single rows would cover about 10.


def test_a_limit_never_crossed_gives_a_bound_and_not_zero():
    result = fit_dependence(plant(normals(300, 0.5)), watch={"a": (-1, None), "b": (-9, None)})
    assert result.whole.chosen.joint is None
    assert has_note(result, "not zero risk")


def test_a_copula_that_understates_the_history_is_called_out():
    values = normals(2000, 0)
    values[::25] -= 8
    result = fit_dependence(plant(values), watch=dict.fromkeys("ab", (-4, None)))
    assert has_note(result, "understates")


@pytest.mark.parametrize(("limits", "missed"), [((None, 0.95), True), ((0.05, None), False)])
def test_so_is_one_that_overstates_it(limits, missed):
    # No family has the shape of Clayton's upper tail, where the truth is 0.0068.
    result = fit_dependence(plant(clayton(3000)), watch=dict.fromkeys("ab", limits))
    assert (has_note(result, "overstates"), has_note(result, "understates")) == (missed, False)


def test_windows_follow_a_change_of_sign_and_skip_a_frozen_tag():
    values = np.vstack([normals(200, 0.8), normals(200, -0.8), np.ones((200, 2))])
    first, second, frozen = fit_dependence(plant(values), ["a", "b"], window=200).windows
    assert first.fit.mean_tau == pytest.approx(0.59, abs=0.08)
    assert second.fit.mean_tau == pytest.approx(-0.59, abs=0.08)
    assert (frozen.start, frozen.fit) == ("row 401", None)


@pytest.mark.parametrize("values", [clayton(400, tags=3), np.cumsum(clayton(400, 0.01, 3), axis=1)])
def test_the_command_writes_a_model_that_the_exact_engine_agrees_with(values, tmp_path):
    time = pd.date_range("2025-01-01", periods=400, freq="min", name="time")
    pd.DataFrame(values, time, ["NO", "FI-1", "<b>T"]).to_csv(tmp_path / "plant.csv")
    watch = "watch={NO:[0.3,null],FI-1:[0.4,null],<b>T:[0.7,null]}"
    keys = [f"input={tmp_path / 'plant.csv'}", watch, "window=200min", f"out={tmp_path}"]
    assert main(["dependence", *keys]) == 0
    result = json.loads((tmp_path / "result.json").read_text())
    model = read_risk(tmp_path / "dependence.yaml")
    circuit = compile_circuit(model)
    engine = exact.estimate(circuit, Query((circuit.names[model.top],))).probability[0]
    assert result["joint"]["probability"] == pytest.approx(engine, rel=1e-3)
    assert [window["rows"] for window in result["windows"]] == [200, 200]
    assert "<b>T" not in (tmp_path / "report.html").read_text()


def test_the_block_alone_can_be_pasted_into_a_model(tmp_path):
    result = fit_dependence(plant(normals(200, 0.5)), ["a", "b"], out=tmp_path)
    block = (tmp_path / "dependence.yaml").read_text()
    model = parse_yaml("format: 1\nname: x\nevents: {a: 0.1, b: 0.2}\n" + block)
    assert model.dependence == (result.dependence,)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tags": ["a", "A"]}, "different tags, not 1"),
        ({"tags": ["a", "bb"]}, "no tag 'bb'. Did you mean 'b'"),
        ({"tags": ["a", "c"]}, "c never changes"),
        ({"tags": ["a"], "watch": {"b": (2, 1)}}, "must be below"),
        ({"tags": ["a", "b"], "window": 5}, "holds 5 rows"),
        ({"tags": ["a", "b"], "window": "1h"}, "no times"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(keys, message, tmp_path):
    values = np.column_stack([normals(100, 0), np.ones(100)])
    with pytest.raises(InputError, match=message):
        fit_dependence(plant(values), out=tmp_path / "out", **keys)
    assert not (tmp_path / "out").exists()
