"""Each fault ends in a clear message, with earlier models and outputs intact."""

import resource
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack

import pytest
import yaml

from forewarn.models.chain import Chain
from forewarn.pipeline.cli import main
from forewarn.pipeline.masking import without_secrets
from forewarn.pipeline.model_folder import load_model
from forewarn.pipeline.store import Store, StoreError
from forewarn.pipeline.tracking import TrackedRun, plain_config, tracked_run
from forewarn.pipeline.train.settings import DataSettings, Recipe
from tests.processes import FOREWARN, environment, free_port, run, started, wait_until
from tests.small_plant import history

OPEN_A_RUN = """
from forewarn.pipeline.tracking import tracked_run
from forewarn.pipeline.train.settings import Recipe
with tracked_run("race", "train", Recipe()) as run:
    run.log_metrics({"FI-101 (m3/h)": 1.0})
"""


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_four_processes_can_start_on_an_empty_store(tmp_path):
    folder = tmp_path / "Werk Süd 100%"
    folder.mkdir()
    with ExitStack() as stack:
        jobs = [
            stack.enter_context(
                started(sys.executable, "-c", OPEN_A_RUN, cwd=folder, MLFLOW_TRACKING_URI="")
            )
            for _ in range(4)
        ]
        assert [job.wait() for job in jobs] == [0] * 4
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        client = Store.locate().client()
    runs = client.search_runs([client.get_experiment_by_name("race").experiment_id])
    assert [each.info.status for each in runs] == ["FINISHED"] * 4
    assert [path.name for path in tmp_path.iterdir()] == [folder.name]
    assert (folder / "mlflow.db").stat().st_size


def test_training_resumes_after_a_kill_to_the_same_model(trained, store, tmp_path, capsys):
    out = shutil.copytree(trained.out, tmp_path / "run")
    earlier = contents(out)
    command = ["train", *trained.arguments, f"out={out}", "name=killed"]
    with started(*FOREWARN, *command) as job:
        wait_until(lambda: any(out.glob(".forewarn-resume-*/*/[!.]*")), job)
        job.send_signal(signal.SIGKILL)
    assert contents(out).items() >= earlier.items()
    assert not Store.locate().client().search_model_versions("name='killed'")

    assert main(command) == 0
    assert "Resuming" in capsys.readouterr().err
    frame = history(50, seed=1)
    resumed, whole = (load_model(folder, Chain).predict(frame) for folder in (out, trained.out))
    assert resumed.equals(whole)
    assert not list(out.glob(".forewarn-resume-*"))


@pytest.mark.parametrize("append", ["false", "true"])
def test_a_disk_that_takes_no_more_leaves_the_earlier_output(trained, tmp_path, append):
    def small_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    output = tmp_path / "scores.csv"
    output.write_text("earlier")
    keys = [
        f"model={trained.model}",
        f"input={trained.data}",
        f"output={output}",
        f"append={append}",
    ]
    done = subprocess.run(
        [*FOREWARN, "score", *keys],
        env=environment(),
        preexec_fn=small_disk,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert done.stderr.endswith("cannot be written: File too large.\n")
    assert "Traceback" not in done.stderr
    assert contents(tmp_path) == {output: b"earlier"}


@pytest.mark.parametrize("writer", ["torch.save", "numpy.savez_compressed", "shutil.copyfile"])
def test_a_full_disk_in_training_registers_nothing(
    trained, store, tmp_path, refusal, monkeypatch, writer
):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    out = shutil.copytree(trained.out, tmp_path / "run")
    earlier = contents(out)
    monkeypatch.setattr(writer, full)
    keys = [key for key in trained.arguments if not key.startswith("risk")]
    assert "No space left on device" in refusal("train", *keys, f"out={out}", "name=full")
    assert contents(out) == earlier
    assert not Store.locate().client().search_model_versions("name='full'")


@pytest.mark.parametrize(
    "address",
    [
        "http://ann:hunter%402@{}/db",
        "http://ann:hunter 2@{}",
        "http://{}/mlflow?auth=hunter2",
        "ann:hunter2@{}",
        "postgresql+psycopg2://ann:hunter%402@{}/db",
        "postgresql+psycopg2://ann:hunter2@{}x/db",
    ],
)
def test_an_unreachable_store_is_named_without_its_password(
    trained, tmp_path, refusal, monkeypatch, address
):
    port = free_port()
    monkeypatch.setenv("MLFLOW_TRACKING_URI", address.format(f"127.0.0.1:{port}"))
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    message = refusal("train", *trained.arguments, f"out={tmp_path}/run")
    assert f"127.0.0.1:{port}" in message
    assert "hunter" not in message
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "address",
    [
        "https://ann:s3cret@host/path",
        "https://s3cret@host",
        "postgresql://ann:p@ss/s3cret@host:5432/db",
        "https://host/data.csv?sv=1&sig=s3cret&x=1",
        "https://host/data.csv?code=s3cret",
        "mssql://host/db?user=ann&password=s3cret",
    ],
)
def test_secrets_reach_no_config(address):
    assert "host" in without_secrets(address)
    assert "s3cret" not in str(plain_config(Recipe(data=DataSettings(path=address))))


def test_a_store_that_goes_away_costs_no_epochs(trained, store, tmp_path, refusal, monkeypatch):
    def log_metrics(_run, _metrics, step=0):
        if step == 2:
            raise StoreError("The store went away.")

    monkeypatch.setattr(TrackedRun, "log_metrics", log_metrics)
    keys = [key for key in trained.arguments if not key.startswith("risk")]
    assert "went away" in refusal("train", *keys, f"out={tmp_path}", "name=gone")
    assert any(tmp_path.glob(".forewarn-resume-*/*/*.pt"))


def test_a_folder_called_model_is_not_written_over(trained, tmp_path, refusal):
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "reactor.py").write_text("mine")
    for command in (["train", *trained.arguments], ["surrogate", f"risk={trained.risk}"]):
        assert "not a forewarn model" in refusal(*command, f"out={tmp_path}")
    assert contents(tmp_path) == {tmp_path / "model" / "reactor.py": b"mine"}


def test_a_config_too_long_for_a_parameter_is_kept_whole(store, tmp_path):
    tags = [f"TI-{number} (°C)" for number in range(200)]
    with tracked_run("long", "train", Recipe(data=DataSettings(ignore=tuple(tags)))) as tracked:
        tracked.client.download_artifacts(tracked.id, "config.yaml", str(tmp_path))
    assert yaml.safe_load((tmp_path / "config.yaml").read_bytes())["data"]["ignore"] == tags


def test_telemetry_is_off_before_mlflow_is_imported():
    script = (
        "import os, sys; del os.environ['MLFLOW_DISABLE_TELEMETRY'];"
        "sys.modules['mlflow'] = None; from forewarn.pipeline.store import import_mlflow\n"
        "try: import_mlflow()\n"
        "except ImportError: print(os.environ['MLFLOW_DISABLE_TELEMETRY'])"
    )
    assert run(sys.executable, "-c", script).strip() == "true"


@pytest.mark.parametrize("file", ["arrays.npz", "model.json"])
def test_a_damaged_model_is_refused(trained, tmp_path, refusal, file):
    model = shutil.copytree(trained.model, tmp_path / "model")
    damaged = model / "data" / "fitted" / file
    damaged.write_bytes(damaged.read_bytes()[:-100])
    message = refusal(
        "score", f"model={model}", f"input={trained.data}", f"output={tmp_path}/s.csv"
    )
    assert "damaged" in message
    assert str(model) in message
    assert not (tmp_path / "s.csv").exists()
