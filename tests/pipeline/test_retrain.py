import json
import shutil

import pandas as pd
import pytest

from forewarn.models.chain import Chain
from forewarn.pipeline.cli import main
from forewarn.pipeline.model_folder import load_model
from forewarn.pipeline.registry import champion_of, promote, roll_back
from forewarn.pipeline.store import Store, import_mlflow
from forewarn.pipeline.tracking import tracked_run
from forewarn.pipeline.train.settings import Recipe
from tests.small_plant import QUICK, TAGS, WATCH, history, write_history

pytestmark = pytest.mark.usefixtures("store")


@pytest.fixture
def name(trained, store, request):
    """A registered model of its own, whose version 1 is the small plant's."""
    name = request.node.name[-40:].strip("_")
    with tracked_run(name, "train", Recipe()) as run:
        run.register(trained.out)
    assert main(["rollback", f"name={name}", "version=1"]) == 0
    return name


def retrain(name, data, out):
    assert (
        main(["retrain", f"model=models:/{name}@champion", f"data.path={data}", f"out={out}"]) == 0
    )
    return json.loads((out / "metrics.json").read_text())


def test_after_drift_the_challenger_takes_over_and_can_be_rolled_back(name, tmp_path, refusal):
    data = write_history(tmp_path / "new.csv", seed=2, start="2025-02-01", flow=120)
    metrics = retrain(name, data, tmp_path / "out")
    assert metrics["promoted"]
    assert [tag for tag, drift in metrics["drift"].items() if drift["drifted"]] == [TAGS[1]]
    assert metrics["drift"][TAGS[1]]["shift"] == pytest.approx(20 / 4, rel=0.25)
    store = Store.locate()
    assert champion_of(name, store) == 2
    assert store.client().get_model_version(name, "2").tags["parent"] == f"models:/{name}/1"

    frame = history(200, seed=3, flow=120)
    old, new = (import_mlflow().pyfunc.load_model(f"models:/{name}/{n}") for n in (1, 2))
    assert new.predict(frame).alarm.mean() < 0.2 < 0.8 < old.predict(frame).alarm.mean()
    assert list(new.predict(frame).columns) == list(old.predict(frame).columns)

    assert main(["rollback", f"name={name}"]) == 0
    assert champion_of(name, store) == 1
    assert "first champion" in refusal("rollback", f"name={name}")


def test_a_challenger_that_learned_from_spoilt_rows_loses(name, tmp_path):
    frame = history(1500, seed=2, start="2025-02-01")
    frame.loc[:1199, TAGS[1]] = 200 - frame.loc[:1199, TAGS[1]]  # As if wired in reverse.
    frame.to_csv(tmp_path / "new.csv", index=False)
    metrics = retrain(name, tmp_path / "new.csv", tmp_path / "out")
    assert not metrics["promoted"]
    assert "worse" in [criterion["verdict"] for criterion in metrics["contest"]]
    assert champion_of(name, Store.locate()) == 1


def test_the_contest_leaves_out_rows_that_the_champion_trained_on(name, trained, tmp_path, refusal):
    arguments = f"model=models:/{name}/1", f"data.path={trained.data}", f"out={tmp_path}/out"
    assert "trained on the rest" in refusal("retrain", *arguments)

    longer = pd.concat([history(), history(100, seed=2, start="2025-01-01 15:00", flow=120)])
    longer.to_parquet(tmp_path / "longer.parquet", index=False)
    metrics = retrain(name, tmp_path / "longer.parquet", tmp_path / "out")
    assert "latest 100 rows" in metrics["measured_on"]
    assert metrics["drift"][TAGS[1]]["new_centre"] == pytest.approx(longer[TAGS[1]][900:].median())


def test_data_without_labels_keeps_the_fault_column_and_old_data_is_pointed_out(tmp_path, capsys):
    frame = history(500).assign(state="normal", spare=1)
    frame.loc[200:300, "state"] = "leak"
    frame.loc[200:300, TAGS[1]] += 25
    frame.to_csv(tmp_path / "labelled.csv", index=False)
    keys = f"data.path={tmp_path}/labelled.csv", "data.label=state", "data.ignore=[spare]"
    assert main(["train", *keys, WATCH, *QUICK, f"out={tmp_path}/run", "name=leaky"]) == 0
    history(start="2024-01-01", seed=1).drop(columns=TAGS[2]).to_csv(
        tmp_path / "old.csv", index=False
    )
    retrain("leaky", tmp_path / "old.csv", tmp_path)
    printed = " ".join(capsys.readouterr().out.split())
    assert "Check that this is the new export" in printed
    assert f"blind to the tags that the data lacks: {TAGS[2]}" in printed
    faults = load_model(tmp_path, Chain).predict(frame).fault
    assert faults[220:300].mode()[0] == "leak"


def test_rolling_back_retraces_every_champion_that_still_exists(trained, tmp_path, refusal):
    store, name = Store.locate(), "line"
    client = store.client()
    client.create_registered_model(name)
    for _ in range(5):
        client.create_model_version(name, trained.model.as_uri())
    for version in (1, 2, 3):
        promote(name, version, store)
    roll_back(name, store, version=2)
    promote(name, 4, store)
    client.set_registered_model_alias(name, "champion", "5")
    client.delete_model_version(name, "4")
    assert [roll_back(name, store) for _ in range(4)] == [2, 3, 2, 1]

    damaged = shutil.copytree(trained.model / "data", tmp_path / "data")
    (damaged / "fitted" / "arrays.npz").write_bytes(b"")
    for source, message in ((tmp_path, "damaged"), (tmp_path / "moved", "moved or deleted")):
        version = client.create_model_version(name, source.as_uri()).version
        assert message in refusal("rollback", f"name={name}", f"version={version}")
    assert champion_of(name, store) == 1
