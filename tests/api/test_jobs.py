import json
import pickle
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import yaml
from lxml import html

import forewarn
from forewarn.pipeline.cli import main
from tests import small_plant
from tests.paths import CASES, INPUTS, ROOT
from tests.small_plant import assert_same_rows

HOT, FLOW, LEVEL = small_plant.TAGS
ONE = {"events": {"a": 0.1}}


def command(*arguments):
    assert main([str(argument) for argument in arguments]) == 0


def read_json(path):
    return json.loads(path.read_text())


@pytest.fixture(scope="module")
def model():
    """As the `trained` fixture has it, from Python values alone."""
    return forewarn.train(
        {"history.csv": small_plant.history()},
        watch={HOT: (None, np.float32(52))},
        horizon=timedelta(minutes=3),
        risk=yaml.safe_load(small_plant.RISK),
        forecaster={"epochs": 4, "width": 8},
        device="cpu",
    )


def test_training_scoring_and_evaluating_match_the_commands(model, trained, tmp_path):
    assert model.metrics == read_json(trained.out / "metrics.json")
    later = small_plant.history(300, seed=1)
    path = small_plant.write_history(tmp_path / "later.csv", rows=300, seed=1)
    command("score", f"model={trained.model}", f"input={path}", f"output={tmp_path / 's.csv'}")
    expected = pd.read_csv(tmp_path / "s.csv")
    for data in (later, later.set_index("time"), later[::-1], path, [str(path)]):
        assert_same_rows(forewarn.score(model, data), expected)
    loss = expected["p_deviation"] * small_plant.LOSS_GIVEN_DEVIATION
    np.testing.assert_allclose(forewarn.score(trained.model, later)["expected_loss"], loss)

    command("evaluate", f"model={trained.model}", f"input={path}", f"out={tmp_path / 'a'}")
    evaluation = forewarn.evaluate(model, {path.name: later})
    evaluation.save(tmp_path / "b")
    assert evaluation.metrics == read_json(tmp_path / "a" / "metrics.json")
    assert evaluation.metrics == read_json(tmp_path / "b" / "metrics.json")


def test_several_frames_are_several_runs(model, tmp_path):
    frames = {f"{n}.csv": small_plant.history(80, seed=n).drop(columns="time") for n in (1, 2)}
    for name, frame in frames.items():
        frame.to_csv(tmp_path / name, index=False)
    scores = forewarn.score(model, frames)
    assert list(scores["row"]) == 2 * list(range(80))
    assert_same_rows(forewarn.score(model, tmp_path), scores)
    pd.testing.assert_frame_equal(forewarn.inspect(frames).data, forewarn.inspect(tmp_path).data)
    with pytest.raises(forewarn.InputError, match="cannot mix"):
        forewarn.score(model, [frames["1.csv"], small_plant.history(80)])


def test_saving_does_not_replace_a_folder_that_is_no_model(model, tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "notes.txt").write_text("mine")
    with pytest.raises(forewarn.InputError, match="not a forewarn model"):
        model.save(tmp_path)
    assert (tmp_path / "model" / "notes.txt").read_text() == "mine"


def test_a_model_lives_in_folders_and_in_the_registry(model, store, tmp_path):
    model.save(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"model", "metrics.json", "report.html"}
    loaded = forewarn.load(tmp_path)
    assert model.register("python") == "models:/python/1"
    rows = small_plant.history(100, seed=3)
    for copy in (loaded, "models:/python@champion", pickle.loads(pickle.dumps(loaded))):
        assert_same_rows(forewarn.score(copy, rows), forewarn.score(model, rows))
    assert loaded.metrics.items() <= model.metrics.items()

    moved = small_plant.history(seed=4, start="2025-03-01", flow=130)
    assert forewarn.retrain("models:/python@champion", moved).metrics["promoted"]
    assert forewarn.rollback("python") == "models:/python/1"
    assert loaded.register("python") == "models:/python/3"


@pytest.mark.parametrize("name", ["european.csv", "repeated_hour.csv", "long_with_quality.csv"])
def test_the_clean_table_is_the_commands(name, tmp_path):
    command("inspect", f"input={INPUTS / name}", f"output={tmp_path / 'clean.parquet'}")
    expected = pd.read_parquet(tmp_path / "clean.parquet")
    pd.testing.assert_frame_equal(forewarn.inspect(INPUTS / name).data, expected)


def test_an_analysis_is_the_commands_from_a_file_or_a_dict(tmp_path):
    path = CASES / "richmond_economic.yaml"
    command("analyze", f"risk={path}", "given.design=true", f"out={tmp_path / 'a'}")
    expected = read_json(tmp_path / "a" / "result.json")
    for risk in (path, yaml.safe_load(path.read_text())):
        found = forewarn.analyze(risk, given={"design": np.True_})
        assert found.to_dict() == expected
    for key in ("top", "engine", "probability", "outcomes", "stderr", "expected_loss"):
        assert getattr(found, key) == expected[key]
    found.save(tmp_path / "b")
    assert read_json(tmp_path / "b" / "result.json") == expected


def test_profiles_and_bounds_are_tables():
    aging = forewarn.analyze({"events": {"NO": {"rate": 1e-4}}, "top": "NO"}, times=range(1, 4))
    np.testing.assert_allclose(aging.table("profile")["NO"], -np.expm1(-1e-4 * np.arange(1, 4)))
    bounds = forewarn.analyze(CASES / "tank_experts.yaml").table("bounds")
    assert list(bounds.loc["alarm"]) == pytest.approx([0.065, 0.33, 0.1975])


def test_dependence_is_the_commands_and_feeds_an_analysis(trained, tmp_path):
    keys = f"watch={{{HOT}:[null,51],{FLOW}:[98,null]}}", f"out={tmp_path / 'a'}"
    command("dependence", f"input={trained.data}", *keys)
    fit = forewarn.dependence(small_plant.history(), watch={HOT: (None, 51), FLOW: (98, None)})
    fit.save(tmp_path / "b")
    assert fit.to_dict() == read_json(tmp_path / "a" / "result.json")
    assert fit.risk == yaml.safe_load((tmp_path / "b" / "dependence.yaml").read_text())
    rows = small_plant.history()
    assert fit.tau.loc[HOT, FLOW] == pytest.approx(-rows[HOT].corr(rows[FLOW], "kendall"), abs=1e-3)
    joint = forewarn.analyze(fit.risk, studies=[]).probability["all_out_of_limits"]
    assert joint == pytest.approx(fit.to_dict()["joint"]["probability"], rel=1e-3)


def test_a_surrogate_scores_and_is_stored(model, store, tmp_path):
    risk = {"events": {"a": 0.1, "b": 0.2, "c": 0.05}, "gates": {"t": {"or": ["a", "b", "c"]}}}
    network = forewarn.surrogate(risk, samples=100, studies=[], device="cpu")
    network.save(tmp_path)
    loaded = forewarn.load(network.register("python-network"))
    rows = pd.DataFrame({"a": [0.11], "b": [0.19], "c": [0.05]})
    for each in (network, loaded, tmp_path):
        assert forewarn.score(each, rows)["t"][0] == pytest.approx(1 - 0.89 * 0.81 * 0.95, 1e-3)
    assert network.metrics == read_json(tmp_path / "metrics.json")
    assert loaded.inputs == ("a", "b", "c")
    assert "3 events" in loaded.to_html()
    with pytest.raises(forewarn.InputError, match="this is a surrogate"):
        forewarn.evaluate(loaded, rows)
    with pytest.raises(forewarn.InputError, match="is no surrogate"):
        forewarn.surrogate(risk, model=model)


def test_a_notebook_shows_the_report_and_users_text_stays_text(trained):
    name = '"></iframe><script>alert(1)</script>&amp;'
    results = [
        forewarn.inspect(small_plant.history(60).rename(columns={FLOW: name})),
        forewarn.analyze({"name": name, **ONE}),
    ]
    for result in results:
        (frame,) = html.fragments_fromstring(result._repr_html_())
        page = html.fromstring(frame.get("srcdoc"))
        assert name in page.text_content()
        assert page.xpath("//table")
        assert not page.xpath("//script")
    assert HOT in forewarn.load(trained.model).to_html()


def test_results_cannot_be_changed(model):
    result = forewarn.analyze(ONE)
    result.probability["a"] = result.to_dict()["probability"]["a"] = 1
    model.metrics["validation"].clear()
    assert (result.probability, bool(model.metrics["validation"])) == ({"a": 0.1}, True)
    with pytest.raises(AttributeError, match="cannot be changed"):
        result.top = "b"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda rows: forewarn.train(rows, horizn=3), "no key 'horizn'"),
        (lambda rows: forewarn.train(rows, lable="x"), "Did you mean 'label'"),
        (lambda rows: forewarn.train(rows, horizon=2.5), "horizon: 2.5"),
        (lambda rows: forewarn.train(rows, watch={HOT: 52}), "watch"),
        (lambda rows: forewarn.train(rows, detector="pcb"), "'dynamic' or 'pca'"),
        (lambda rows: forewarn.train(rows, forecaster={"widht": 3}), "Did you mean 'width'"),
        (lambda rows: forewarn.train(rows.to_numpy()), "DataFrame is needed"),
        (lambda rows: forewarn.train([]), "no DataFrame and no path"),
        (lambda rows: forewarn.score(rows, rows), "model: a path is needed"),
        (lambda rows: forewarn.retrain(ROOT, rows), "needs a registered model"),
        (lambda rows: forewarn.dependence(rows, tags=HOT), "not 1"),
        (lambda _: forewarn.load("absent"), "no such folder"),
        (lambda _: forewarn.analyze({"events": {"a": 2}}), "^risk: events.a: expected a prob"),
        (lambda _: forewarn.analyze({"events": {"a": np.nan}}), "events.a"),
        (lambda _: forewarn.analyze({"events": {"a": print}}), "names, numbers, lists"),
        (lambda _: forewarn.analyze(ONE, mission_time=-1), "0 or more"),
        (lambda _: forewarn.analyze(ONE, given={"a": 0.5}), "given.a"),
    ],
)
def test_a_mistake_gets_one_clear_error(call, message):
    with pytest.raises(forewarn.InputError, match=message):
        call(small_plant.history(60))
