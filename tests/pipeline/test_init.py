import json
import re
from pathlib import Path

import pandas as pd
import pytest
import yaml

from forewarn.engines.analysis import AnalysisSettings, analyze
from forewarn.pipeline.cli import main
from forewarn.pipeline.commands.train import Settings
from forewarn.pipeline.config import compose_settings
from forewarn.risk.files import read_risk
from tests.datasets.exports import times

TAGS = ["NO", "Débit: #1 [m3/h]", 'a "b", {c}']


@pytest.fixture
def export(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame([[1, 2, 3], [4, 5, 6.5]], times("2024-03-13", 2, 3), TAGS)
    frame.assign(fault=0).to_csv("Kühler, 1.csv")
    return "input=Kühler, 1.csv"


def test_the_config_is_one_that_train_accepts_with_or_without_its_limits(export):
    assert main(["init", export, "data.label=fault"]) == 0
    settings = compose_settings("train", Settings, {"config": "forewarn.yaml"})
    assert (settings.data.path, settings.data.label) == ("Kühler, 1.csv", "fault")
    assert (settings.watch, settings.horizon, settings.risk) == (None, "30min", ("risk.yaml",))
    config = Path("forewarn.yaml")
    edited = re.sub(r"  # (.*# usually)", r"  \1", config.read_text(encoding="utf-8"))
    config.write_text(edited, encoding="utf-8")
    watch = compose_settings("train", Settings, {"config": "forewarn.yaml"}).watch
    assert watch == dict(zip(TAGS, [(1, 4), (2, 5), (3, 6.5)], strict=True))


def test_the_risk_model_fits_its_schema_and_gives_the_product_of_its_barriers(export):
    assert main(["init", export, "out=new"]) == 0
    text = Path("new/risk.yaml").read_text(encoding="utf-8")
    schema = Path("new", re.search(r"\$schema=(.*)", text)[1]).read_text(encoding="utf-8")
    pytest.importorskip("jsonschema").validate(yaml.safe_load(text), json.loads(schema))
    model = read_risk("new/risk.yaml")
    release = analyze(model, AnalysisSettings(studies=())).probability["release"]
    assert release == pytest.approx(0.05 * 0.1 * (1 - 0.995 * 0.99) * 0.01)


def test_nothing_is_overwritten(export, capsys):
    Path("risk.yaml").write_text("mine")
    assert main(["init", export]) == 2
    assert "risk.yaml: it exists already" in capsys.readouterr().err
    assert Path("risk.yaml").read_text() == "mine"
    assert not Path("forewarn.yaml").exists()
