import json
from dataclasses import replace

import numpy as np
import pytest

from forewarn.pipeline.cli import main
from forewarn.pipeline.train.publishing import load_trained, save_trained
from tests import small_plant


def evaluated(model, history, out, *keys):
    assert main(["evaluate", f"model={model}", f"input={history}", f"out={out}", *keys]) == 0
    assert "How good the alarm is" in (out / "report.html").read_text(encoding="utf-8")
    return json.loads((out / "metrics.json").read_text(encoding="utf-8"))


def test_labelled_history(trained, tmp_path):
    frame = small_plant.history(seed=1)
    frame["state"] = np.where(frame.index >= 700, "leak", "")
    frame.loc[700:, "=level"] -= 15
    frame.to_csv(tmp_path / "new.csv", index=False)

    metrics = evaluated(trained.model, tmp_path / "new.csv", tmp_path / "out", "data.label=state")

    assert metrics["detection_rate"] == pytest.approx(199 / 200, abs=0.006)
    assert metrics["false_alarm_rate"] < 0.03
    assert metrics["training_rows"] == 0
    assert list(metrics["evaluation"]["detection"]["model"]["by_fault"]) == ["leak"]


def test_the_training_rows_are_recognised(trained, tmp_path, capsys):
    metrics = evaluated(trained.model, trained.data, tmp_path)
    assert metrics["training_rows"] > 600
    assert "detection_rate" not in metrics
    assert "flatters the figures" in capsys.readouterr().out


def test_history_may_lack_the_columns_that_training_named(trained, tmp_path):
    chain, record = load_trained(trained.model)
    rules = replace(chain.rules, label="state", ignore=("comment",))
    save_trained(replace(chain, rules=rules), record, tmp_path / "model")
    assert "alarm_rate" in evaluated(tmp_path / "model", trained.data, tmp_path / "out")


def test_a_label_that_is_asked_for_must_be_there(trained, tmp_path, refusal):
    keys = (f"model={trained.model}", f"input={trained.data}", f"out={tmp_path / 'out'}")
    assert "'state'" in refusal("evaluate", *keys, "data.label=state")
    assert not (tmp_path / "out").exists()


def test_missing_data_is_owned_up_to(trained, tmp_path, capsys):
    frame = small_plant.history(seed=1)
    chain, _ = load_trained(trained.model)
    frame.loc[100:189, list(chain.layout.tags)] = np.nan
    frame.to_csv(tmp_path / "new.csv", index=False)
    notes = " ".join(evaluated(trained.model, tmp_path / "new.csv", tmp_path / "out")["notes"])
    assert f"{chain.forecaster.watch[0].tag} (10.0%)" in notes
    assert "90 of 900" in notes
    assert "no usable data" in capsys.readouterr().out
