import json
import pickletools
import zipfile

import numpy as np
import pandas as pd
import pytest
import yaml

from forewarn.models.chain import Chain
from forewarn.pipeline.cli import main
from forewarn.pipeline.model_folder import FITTED, load_model
from forewarn.pipeline.serving import ServedModel
from forewarn.pipeline.store import Store, import_mlflow
from forewarn.risk.files import read_risk
from tests.small_plant import QUICK, TAGS, assert_same_rows, history

pytestmark = pytest.mark.usefixtures("store")


def versions(name):
    return Store.locate().client().search_model_versions(f"name='{name}'")


def is_pickle(content):
    try:
        return content[:1] == b"\x80" and bool(list(pickletools.genops(content)))
    except ValueError:
        return False


def test_the_outputs_are_a_model_metrics_and_a_report(trained):
    assert sorted(path.name for path in trained.out.iterdir()) == [
        "metrics.json",
        "model",
        "report.html",
    ]
    metrics = json.loads((trained.out / "metrics.json").read_text())
    assert metrics["auroc"] > 0.8
    assert "latest 180 rows" in metrics["measured_on"]


def test_the_sampler_agrees_with_the_scores(trained):
    checks = json.loads((trained.out / "metrics.json").read_text())["risk"]["checks"]
    assert len(checks) == 4
    for check in checks:
        assert abs(check["scored"] - check["simulated"]) <= 5 * check["stderr"] + 1e-12


def test_the_run_holds_config_fingerprint_metrics_and_plots(trained, tmp_path):
    client = Store.locate().client()
    version = client.get_model_version_by_alias("small", "champion")
    run = client.get_run(version.run_id)
    assert run.info.status == "FINISHED"
    assert run.data.params["forecaster.width"] == "8"
    assert {"auroc", "brier", "validation_loss"} <= set(run.data.metrics)
    assert len(version.tags["data_fingerprint"]) == 64
    assert version.tags["code_version"].startswith("0.")
    assert "plots/risk_over_time.png" in [
        a.path for a in client.list_artifacts(version.run_id, "plots")
    ]
    config = client.download_artifacts(version.run_id, "config.yaml", str(tmp_path))
    assert yaml.safe_load((tmp_path / config).read_text())["data"]["path"] == str(trained.data)


def test_the_model_holds_no_pickle_and_never_requires_forewarn(trained):
    for path in (path for path in trained.model.rglob("*") if path.is_file()):
        assert not is_pickle(path.read_bytes()), path
        if zipfile.is_zipfile(path):
            assert all(
                array.dtype != object for array in np.load(path, allow_pickle=False).values()
            )
    for name in ("requirements.txt", "conda.yaml", "python_env.yaml"):
        assert "forewarn" not in (trained.model / name).read_text()
        assert "torch" not in (trained.model / name).read_text()


def test_the_card_states_what_the_model_needs_and_how_good_it_is(trained):
    card = import_mlflow().models.Model.load(str(trained.model)).metadata
    assert card["tags"] == TAGS
    assert (card["horizon_rows"], card["horizon_seconds"]) == (3, 180)
    assert card["lookback_rows"] == load_model(trained.model, Chain).lookback
    assert card["training"]["end"] == "2025-01-01T14:59:00"
    assert card["training_range"][TAGS[2]] == pytest.approx(
        [history()[TAGS[2]].min(), history()[TAGS[2]].max()]
    )
    assert card["quality"]["brier"] > 0


@pytest.mark.parametrize("reference", ["models:/small/1", "models:/small@champion"])
def test_the_command_and_mlflow_give_the_same_rows(trained, tmp_path, reference):
    frame = history(200, seed=3).astype({TAGS[2]: object})
    frame.loc[50, TAGS[2]] = "Bad"
    frame.to_csv(tmp_path / "new.csv", index=False)
    arguments = [f"model={reference}", f"input={tmp_path}/new.csv", f"output={tmp_path}/scores.csv"]
    assert main(["score", *arguments]) == 0
    served = import_mlflow().pyfunc.load_model(reference).predict(frame)
    assert_same_rows(served, pd.read_csv(tmp_path / "scores.csv"))


def test_one_row_may_be_a_mapping_and_what_is_no_table_is_refused(trained):
    model, frame = ServedModel.read(trained.model / FITTED), history(1).astype({"time": str})
    row = frame.iloc[0]
    for given in (row, row.to_dict(), {name: np.array(cell) for name, cell in row.items()}):
        assert model.predict(given).equals(model.predict(frame))
    with pytest.raises(import_mlflow().MlflowException, match="not a table"):
        model.predict("text")


def test_the_same_seed_and_data_give_the_same_model_and_a_grid_registers_only_its_best(
    trained, tmp_path
):
    keys = [key for key in trained.arguments if not key.startswith(("risk", "forecaster.epochs"))]
    assert (
        main(["train", "-m", *keys, "forecaster.epochs=1,4", f"out={tmp_path}", "name=grid"]) == 0
    )
    frame = history(100, seed=4)
    first, short, again = (
        load_model(folder, Chain).predict(frame)
        for folder in (trained.out, tmp_path / "0", tmp_path / "1")
    )
    assert list(again.p_deviation) == list(first.p_deviation) != list(short.p_deviation)
    assert "expected_loss" not in again

    client, (version,) = Store.locate().client(), versions("grid")
    best = client.get_run(version.run_id)
    parent = f"tags.mlflow.parentRunId = '{best.data.tags['mlflow.parentRunId']}'"
    scores = [
        run.data.metrics["score"] for run in client.search_runs([best.info.experiment_id], parent)
    ]
    assert len(scores) == 2
    assert best.data.metrics["score"] == min(scores)


def test_labelled_parquet_files_give_a_fault_column_and_tan_a_risk_model(tmp_path):
    for seed, fault in enumerate(["leak", "sensor"]):
        frame = history(500, seed=seed).assign(state="normal")
        frame.loc[250:, "state"] = fault
        frame.loc[250:, TAGS[1 + seed]] += 25
        frame.to_parquet(tmp_path / f"{fault}.parquet")
    keys = [f"data.path={tmp_path}/*.parquet", "data.label=state", "forecaster=tan", *QUICK]
    assert main(["train", *keys, f"out={tmp_path}/run", "name=labelled"]) == 0
    frame = history(120, seed=9)
    frame.loc[60:, TAGS[1]] += 25
    faults = load_model(tmp_path / "run", Chain).predict(frame).fault
    assert (faults[:60].mode()[0], faults[80:].mode()[0]) == ("normal", "leak")
    assert read_risk(tmp_path / "run" / "network.yaml").top


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ("watch={FI-101:[0,1]}", "Did you mean 'FI-101.PV'?"),
        ("watch={=level:[2,1]}", "is not below"),
        ("horizon=10s", "shorter than the 1 min between rows"),
        ("horizon=5000", "horizon"),
        ("data.path=absent.csv", "absent.csv: there is no such file"),
        ("risk=absent.yaml", "absent.yaml"),
        ("name=a/b", "a model's name"),
    ],
)
def test_bad_input_leaves_no_output_and_no_model(trained, tmp_path, refusal, mistake, message):
    out = tmp_path / "new" / "run"
    assert message in refusal("train", *trained.arguments, f"out={out}", "name=refused", mistake)
    assert list(tmp_path.iterdir()) == []
    assert not versions("refused")


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ("models:/smal/1", "Did you mean 'small'?"),
        ("models:/small/7", "The latest is 1"),
        ("models:/small@best", "Its aliases are: champion"),
        ("models:/small/champion", "models:/NAME@champion"),
        ("absent", "no such folder"),
        (".", "not a forewarn model"),
    ],
)
def test_a_wrong_reference_says_what_there_is(trained, tmp_path, refusal, reference, message):
    arguments = f"model={reference}", f"input={trained.data}", f"output={tmp_path}/scores.csv"
    assert message in refusal("score", *arguments)
