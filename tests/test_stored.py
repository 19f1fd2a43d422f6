"""What a release stored opens whole. Never regenerate these samples: add newer ones beside them."""

import json
import re
import shutil
import sqlite3
from contextlib import closing
from dataclasses import MISSING, fields, is_dataclass

import pandas as pd
import pytest

import forewarn
from forewarn.models.storage import _classes
from forewarn.models.stored import StoredModel
from forewarn.pipeline.cli import main
from forewarn.pipeline.store import Store, import_mlflow
from forewarn.pipeline.train.publishing import load_trained
from forewarn.pipeline.train.record import TrainingRecord
from tests.paths import STORED

CHAINS = STORED / "chains"
HISTORY = CHAINS / "history.csv.gz"


def assert_scores_as_it_did(model, sample):
    expected = pd.read_csv(CHAINS / sample / "scores.csv", parse_dates=["time"])
    found = forewarn.score(model, HISTORY)[780:870].reset_index(drop=True)
    pd.testing.assert_frame_equal(found[list(expected)], expected, check_dtype=False, rtol=1e-4)


@pytest.mark.parametrize("sample", ["mlp", "source_mlp", "tan"])
def test_a_model_scores_as_it_did_and_remembers_how_to_retrain(sample):
    assert_scores_as_it_did(CHAINS / sample, sample)
    _, record = load_trained(CHAINS / sample)
    assert record.recipe().forecaster.method == sample
    assert record.recipe().watch == {"T0": (48.5, 51.5)}
    assert (record.risk_model() is None) == (sample == "tan")


def test_stored_classes_keep_their_fields_and_new_fields_have_defaults():
    classes = _classes(StoredModel | TrainingRecord)
    for line in (STORED / "classes.txt").read_text().splitlines():
        name, *stored = line.split()
        if is_dataclass(classes[name]):
            parts = [part for part in fields(classes[name]) if part.init]
            needed = {
                part.name for part in parts if part.default is part.default_factory is MISSING
            }
            assert needed <= set(stored) <= {part.name for part in parts}, name
        else:
            assert set(stored) <= set(classes[name].__members__), name


def test_a_tracking_store_opens_and_its_sweep_resumes(tmp_path, monkeypatch):
    script = (CHAINS / "store.sql").read_text()
    with closing(sqlite3.connect(tmp_path / "mlflow.db")) as database:
        database.executescript(script.replace("/ROOT", tmp_path.as_posix()))
    artifacts = re.search(r"/ROOT/(mlruns/\w+/artifacts/model)", script)[1]
    shutil.copytree(CHAINS / "mlp", tmp_path / artifacts)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{tmp_path}/mlflow.db")
    import_mlflow()
    from mlflow.db import commands

    commands.main(["upgrade", Store.locate().uri], standalone_mode=False)
    assert_scores_as_it_did("models:/stored@champion", "mlp")

    out = tmp_path / "sweep"
    out.mkdir()
    shutil.copy(CHAINS / "study.journal", out)
    keys = (
        "data.label=state watch={T0:[48.5,51.5]} horizon=3min device=cpu name=stored trials=2 "
        "forecaster.epochs=8 forecaster.width=4 space.width=4,6"
    )
    assert main(["sweep", f"data.path={HISTORY}", f"out={out}", *keys.split()]) == 0
    trials = json.loads((out / "metrics.json").read_text())["sweep"]["trials"]
    assert [trial["result"] for trial in trials] == re.findall(
        r"'result','(.*?)'", script.partition('INSERT INTO "tags"')[2]
    )
    assert (out / "study.journal").read_text().count("width") == (
        (CHAINS / "study.journal").read_text().count("width")
    )
