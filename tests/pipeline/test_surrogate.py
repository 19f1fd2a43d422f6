import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from forewarn.datasets.plant import PlantData, Run
from forewarn.engines import exact
from forewarn.errors import InputError, UnsupportedError
from forewarn.evaluation.report.render import to_html
from forewarn.evaluation.report.surrogate.page import surrogate_page
from forewarn.evaluation.surrogate.sensitivity import ranks
from forewarn.models.surrogate import Surrogate
from forewarn.pipeline.cli import main
from forewarn.pipeline.model_folder import load_model
from forewarn.pipeline.surrogate import train_surrogate
from forewarn.risk.files import read_risk
from forewarn.risk.files.yaml_reader import parse_yaml
from forewarn.risk.gates import Or
from forewarn.training.surrogate.settings import SurrogateSettings
from tests.paths import PUBLIC, needs_public
from tests.training.surrogate import tesoro

pytestmark = pytest.mark.usefixtures("store")

CLAYTON = """
events: {a: 0.1, b: 0.2}
gates: {both: {and: [a, b]}}
top: both
dependence: [{copula: clayton, nodes: [a, b], tau: 0.5}]
"""


def small(text):
    return parse_yaml("format: 1\nname: small\n" + text)


def clayton_both(inputs):
    return ((inputs**-2).sum(axis=1) - 1) ** -0.5


def as_records(inputs, outcome):
    values = np.column_stack([inputs, outcome])
    return PlantData((*tesoro.MODEL.events, "release"), (Run("records", values),))


def true_plant(inputs):
    """Unlike the drawn tree, BE3 is enough by itself."""
    return 1 - (1 - tesoro.release(inputs * (np.arange(21) != 2))) * (1 - inputs[:, 2])


@pytest.fixture(scope="module")
def out(tmp_path_factory, store_uri):
    folder = tmp_path_factory.mktemp("surrogate")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_URI", store_uri)
        assert main(["surrogate", f"risk={tesoro.PATH}", f"out={folder}", "name=tesoro"]) == 0
    return folder


@pytest.fixture
def base(out):
    return load_model("models:/tesoro/1", Surrogate)


def test_the_default_network_meets_its_targets(out, base):
    metrics = json.loads((out / "metrics.json").read_text())
    errors = tesoro.errors(base, tesoro.draws(2000))
    assert (metrics["layers"], metrics["samples"]) == ([21, 7, 4, 1], 500)
    assert errors.mean() < 1e-4
    assert errors.max() < 25e-4
    assert metrics["mean_relative_error"] == pytest.approx(errors.mean(), rel=0.2)
    linear = metrics["baselines"]["linear_regression"]["mean_relative_error"]
    assert linear == pytest.approx(0.0012, rel=0.15)


def test_mlflow_scores_it_without_torch(out):
    script = (
        "import sys, mlflow, pandas\n"
        "sys.modules['torch'] = None\n"
        f"x = pandas.DataFrame([{tesoro.NOMINAL.tolist()}], columns={list(tesoro.MODEL.events)})\n"
        "print(mlflow.pyfunc.load_model(sys.argv[1]).predict(x).iloc[0, 0])"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, out / "model"], cwd=out)
    assert float(printed.split()[-1]) == pytest.approx(0.084232, rel=1e-4)


def test_a_factor_of_ten_is_learned_to_one_per_cent():
    settings = SurrogateSettings(factor=10, samples=800, hidden=(7, 4))
    inputs = tesoro.NOMINAL * 10 ** np.random.default_rng(5).uniform(-1, 1, (2000, 21))
    assert tesoro.errors(train_surrogate(tesoro.MODEL, settings).surrogate, inputs).mean() < 0.01


@needs_public
def test_a_public_tree_of_over_a_hundred_events_beats_linear_regression():
    result = train_surrogate(read_risk(PUBLIC / "aralia" / "das9201.xml"))
    assert result.surrogate.network.layers[0] == 122
    assert result.comparison.mean_error() < result.comparison.mean_error("linear regression") / 3


def test_a_copula_and_all_outcomes_are_learned_at_once():
    outcomes = (
        "outcomes: [{name: never, when: {both: true, a: false}}, {name: ok, when: {a: false}}]"
    )
    result = train_surrogate(small(CLAYTON + outcomes), SurrogateSettings(samples=100))
    rows = pd.DataFrame({"a": [0.09, 0.12], "b": [0.22, 0.17]})
    predicted = result.surrogate.predict(rows)
    assert list(predicted) == ["both", "never", "ok", "quality"]
    assert predicted.both.tolist() == pytest.approx(clayton_both(rows.to_numpy()), rel=2e-3)
    assert predicted.ok.tolist() == pytest.approx([0.91, 0.88], rel=2e-3)
    assert predicted.never.max() < 1e-200


def test_targets_are_simulated_where_the_exact_engine_declines(monkeypatch):
    def decline(*_):
        raise UnsupportedError("too large")

    monkeypatch.setattr(exact, "compile_targets", decline)
    result = train_surrogate(small(CLAYTON), SurrogateSettings(samples=200, precision=0.02))
    inputs = np.random.default_rng(0).normal(1, 0.15, (200, 2)) * [0.1, 0.2]
    assert tesoro.errors(result.surrogate, inputs, clayton_both).mean() < 0.01
    assert any("simulated" in note for note in result.notes)


def test_a_network_grows_only_what_the_user_left_open():
    text = "events: {a: 0.3, b: 0.4, c: 0.5, off: 0}\ngates: {t: {xor: [a, b, c, off]}}\ntop: t"
    grown = train_surrogate(small(text), SurrogateSettings(samples=200))
    held = train_surrogate(small(text), SurrogateSettings(samples=200, hidden=(2, 1)))
    assert (grown.mapped_layers, grown.samples) == (held.surrogate.network.layers, 200)
    assert grown.comparison.mean_error() < 0.002 < held.comparison.mean_error()
    assert any("above the tolerance" in note for note in held.notes)


def test_retraining_adds_new_samples_to_the_old(base):
    result = train_surrogate(tesoro.MODEL, SurrogateSettings(samples=50), model=base)
    assert len(np.unique(result.surrogate.source.samples.inputs, axis=0)) == 550
    assert tesoro.errors(result.surrogate, tesoro.draws(500)).mean() < 1e-4


def test_retraining_far_from_the_old_samples_leaves_them_out():
    few = SurrogateSettings(samples=40, hidden=(2, 1))
    first = train_surrogate(small(CLAYTON), few)
    moved = train_surrogate(small(CLAYTON.replace("0.1", "0.001")), few, model=first.surrogate)
    assert moved.surrogate.outside(np.array([[0.01, 0.2]])).tolist() == [[True, False]]
    assert any("old samples were left out" in note for note in moved.notes)
    assert any("at an end of its range" in note for note in first.notes)


def test_records_are_cases_and_the_model_knows_only_what_they_cover(tmp_path):
    generator, tree = np.random.default_rng(0), "{a: 0.1, b: 0.2, c: 0.3}"
    a, b = generator.uniform(0.05, 0.15, 60), np.arange(60) % 2
    days = np.datetime64("2020-01-01") + generator.integers(0, 9, 60).cumsum()
    table = pd.DataFrame({"date": days, "b": b, "t": 1 - (1 - a) * (1 - b) * 0.7})
    table["a"] = [f"{100 * p}%" for p in a]
    table[::-1].to_csv(tmp_path / "records.csv", index=False)
    risk = small(f"events: {tree}\ngates: {{t: {{or: [a, b, c]}}}}\ntop: t")
    few = SurrogateSettings(samples=40, hidden=(2, 1))
    result = train_surrogate(risk, few, records=tmp_path / "records.csv")
    assert (result.samples, len(result.comparison.test)) == (48, 12)
    assert result.comparison.test.inputs[:, 0].sum() == pytest.approx(a[48:].sum())
    outside = result.surrogate.outside(np.array([[0.1, 1, 0.3], [0.1, 0.2, 0.33]]))
    assert outside.tolist() == [[False, False, False], [False, True, True]]
    assert any("30 of 60 recorded outputs" in note for note in result.notes)


def test_weights_carry_over_from_20_inputs_to_21():
    gates = {**tesoro.MODEL.gates, "poor_monitoring": Or(("BE20",))}
    twenty = train_surrogate(replace(tesoro.MODEL, gates=gates)).surrogate
    few = SurrogateSettings(samples=50)
    carried = train_surrogate(tesoro.MODEL, few, model=twenty)
    assert (twenty.network.layers, carried.samples) == ((20, 7, 4, 1), 50)
    assert carried.surrogate.network.layers == (21, 7, 4, 1)
    afresh = train_surrogate(tesoro.MODEL, few)
    assert carried.comparison.mean_error() < afresh.comparison.mean_error()


def test_records_correct_the_tree_better_than_either_does_alone(base):
    inputs, few = tesoro.draws(100), SurrogateSettings(samples=20)
    noise = np.random.default_rng(0).lognormal(0, 0.002, 100)
    records = as_records(inputs, true_plant(inputs) * noise)
    result = train_surrogate(tesoro.MODEL, few, records=records, model=base)
    losses = {name: result.comparison.loss(name) for name in result.comparison.predictions}
    assert losses["network"] < losses["network alone"] < losses["tree alone"]
    assert tesoro.errors(result.surrogate, tesoro.draws(500, seed=1), true_plant).mean() < 0.002
    with pytest.raises(InputError, match="would undo"):
        train_surrogate(tesoro.MODEL, model=result.surrogate)
    again = train_surrogate(tesoro.MODEL, records=records, model=result.surrogate)
    assert again.comparison.mean_error() < 0.004


def test_records_of_occurrences_correct_it_too(base):
    inputs = tesoro.draws(3000)
    occurred = np.random.default_rng(0).random(3000) < true_plant(inputs)
    records, few = as_records(inputs, occurred), SurrogateSettings(samples=20)
    result = train_surrogate(tesoro.MODEL, few, records=records, model=base)
    assert tesoro.errors(base, inputs, true_plant).mean() > 0.3
    assert tesoro.errors(result.surrogate, inputs, true_plant).mean() < 0.12
    assert result.metrics()["mean_relative_error"] is None
    assert "Brier score" in to_html(surrogate_page(result))


@pytest.mark.parametrize("seed", range(3))
def test_few_occurrences_set_the_level_and_no_more(seed):
    generator = np.random.default_rng(seed)
    inputs = generator.uniform(0.7, 1.3, (300, 2)) * [0.1, 0.2]
    truth = 15 * inputs.prod(axis=1)
    values = np.column_stack([inputs, generator.random(300) < truth])
    records = PlantData(("a", "b", "both"), (Run("records", values),))
    risk, few = small(CLAYTON.split("dependence")[0]), SurrogateSettings(samples=40, hidden=(2, 1))
    network = train_surrogate(risk, few, records=records).surrogate
    assert np.abs(network.probabilities(inputs)[:, 0] / truth - 1).mean() < 0.25


def test_the_preset_reruns_the_published_studies():
    result = train_surrogate(tesoro.MODEL, SurrogateSettings(preset="paper"))
    assert (result.samples, len(result.comparison.test)) == (450, 50)
    assert result.comparison.mean_error() < 0.0041
    missing = {key: trial.comparison.mean_error() for key, trial in result.missing_event.items()}
    assert missing["tree"] == pytest.approx(0.0105, rel=0.1)
    assert missing["many"] < 0.0043
    assert list(result.architectures) == [(18, 9), (14, 7), (10, 5), (7, 6), (7, 4), (7, 2)]
    study, nudged = result.sensitivity, tesoro.NOMINAL * (1 + 0.01 * np.eye(21))
    importance = (tesoro.release(nudged) / tesoro.release(tesoro.NOMINAL[None]) - 1) / 0.01
    assert study.importance == pytest.approx(importance, rel=1e-5)
    assert set(np.flatnonzero(ranks(study.swing) <= 3) + 1) == {12, 9, 10}
    assert study.contribution[12] == pytest.approx(0.12658, abs=1e-5)
    assert "Published mean" in to_html(surrogate_page(result))


@pytest.mark.parametrize(
    ("key", "records", "message"),
    [
        ("samples=3", None, "from 20"),
        ("spread=0", None, "above 0"),
        ("factor=1", None, "above 1"),
        ("hidden=[7]", None, "two layers"),
        ("seed=0", {"BE1": 0.1, "Release": 0.2}, "no column 'release'"),
        ("seed=0", {"x": 0.1, "release": 0.2}, "named after a basic event"),
        ("seed=0", {"BE1": 2.5, "release": 0.2}, "column 'BE1': 2.5 is not a probability"),
        ("seed=0", {"BE1": 0.1, "release": 0}, "no probability to learn"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(key, records, message, tmp_path, capsys):
    keys = [f"risk={tesoro.PATH}", f"out={tmp_path / 'out'}", key]
    if records:
        pd.DataFrame([records] * 30).to_csv(tmp_path / "records.csv", index=False)
        keys.append(f"data.path={tmp_path / 'records.csv'}")
    assert main(["surrogate", *keys]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_model_that_depends_on_time_is_refused():
    with pytest.raises(UnsupportedError, match="depends on time"):
        train_surrogate(replace(tesoro.MODEL, step=1.0))
