from dataclasses import dataclass
from pathlib import Path

import pytest

from forewarn.pipeline.cli import main
from tests import small_plant


@pytest.fixture(scope="session")
def store_uri(tmp_path_factory):
    """One store for the whole session, since creating one takes seconds."""
    return f"sqlite:///{tmp_path_factory.mktemp('store') / 'mlflow.db'}"


@pytest.fixture
def store(store_uri, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", store_uri)
    return store_uri


@dataclass(frozen=True)
class TrainedPlant:
    data: Path
    risk: Path
    out: Path
    arguments: tuple[str, ...]  # all but `out` and `name`

    @property
    def model(self):
        return self.out / "model"


@pytest.fixture(scope="session")
def trained(tmp_path_factory, store_uri):
    """The small plant, trained by the command and registered as models:/small/1."""
    folder = tmp_path_factory.mktemp("trained") / "Werk Süd, line (1)"
    folder.mkdir()
    data, risk = small_plant.write_history(folder / "history.csv"), folder / "risk.yaml"
    risk.write_text(small_plant.RISK)
    keys = (f"data.path={data}", f"risk={risk}", small_plant.WATCH, "horizon=3min")
    plant = TrainedPlant(data, risk, folder / "run", (*keys, *small_plant.QUICK))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_URI", store_uri)
        assert main(["train", *plant.arguments, f"out={plant.out}", "name=small"]) == 0
    return plant


@pytest.fixture
def refusal(capsys):
    """Runs a command that must exit 2, and gives its one message."""

    def run(*arguments):
        capsys.readouterr()
        assert main([str(argument) for argument in arguments]) == 2
        printed = capsys.readouterr().err
        assert "Traceback" not in printed
        assert printed.count("error: ") == 1
        return printed.split("error: ")[1]

    return run
