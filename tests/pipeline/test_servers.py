"""Against real servers on loopback: MLflow on PostgreSQL, and MLflow's model server."""

import json
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import Request

import pandas as pd
import pytest

from forewarn.models.chain import Chain
from forewarn.pipeline.cli import main
from forewarn.pipeline.model_folder import load_model
from forewarn.pipeline.store import Store, import_mlflow
from tests.processes import HTTP, answers, free_port, started, wait_until
from tests.small_plant import TAGS, assert_same_rows, history, write_history


@pytest.fixture
def postgresql():
    places = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))]
    initdb = next((Path(place).resolve() for place in places if place), None)
    if initdb is None:
        pytest.skip("PostgreSQL is not installed")
    user, port = "nobody" if os.geteuid() == 0 else None, str(free_port())  # It refuses root.
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        data = f"{folder}/data"
        create = [initdb, "--no-sync", "--auth=trust", "--encoding=UTF8", "--username=mlflow", data]
        subprocess.run(create, user=user, cwd=folder, check=True, capture_output=True)
        serve = [
            initdb.with_name("postgres"),
            "-D",
            data,
            "-F",
            "-h",
            "127.0.0.1",
            "-p",
            port,
            "-k",
            "",
        ]
        ready = [initdb.with_name("pg_isready"), "--quiet", "--host=127.0.0.1", f"--port={port}"]
        with started(*serve, cwd=folder, user=user) as server:
            wait_until(lambda: subprocess.run(ready).returncode == 0, server)
            yield f"postgresql+psycopg2://mlflow@127.0.0.1:{port}/postgres"
            server.send_signal(signal.SIGQUIT)
            server.wait()


def test_train_score_and_retrain_through_a_tracking_server(
    trained, postgresql, tmp_path, monkeypatch, capsys
):
    port = free_port()
    command = ["mlflow", "server", "--host", "127.0.0.1", "--port", port, "--workers", "1"]
    command += [
        "--backend-store-uri",
        postgresql,
        "--artifacts-destination",
        tmp_path / "artifacts",
    ]
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://ann:hunter2@127.0.0.1:{port}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.chdir(tmp_path)
    with started(
        *command, MLFLOW_TRACKING_URI="", MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false"
    ) as server:
        wait_until(lambda: answers(f"http://127.0.0.1:{port}/health"), server)
        assert main(["train", *trained.arguments, "out=run", "name=remote"]) == 0
        write_history("new.csv", seed=2, start="2025-02-01", flow=120)
        assert main(["retrain", "model=models:/remote@champion", "data.path=new.csv"]) == 0
        assert (
            main(["score", "model=models:/remote@champion", "input=new.csv", "output=s.csv"]) == 0
        )
        served = (
            import_mlflow().pyfunc.load_model("models:/remote/2").predict(pd.read_csv("new.csv"))
        )
        versions = Store.locate().client().search_model_versions()
    assert_same_rows(pd.read_csv("s.csv"), served)
    assert len(versions) == 2
    assert "hunter2" not in str(versions) + "".join(capsys.readouterr())
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert not [path for path in files if b"hunter2" in path.read_bytes()]
    assert not Path("mlflow.db").exists()


def test_json_and_csv_requests_give_the_rows_that_python_does(trained):
    frame = history(60, seed=8).astype({TAGS[0]: object, "time": str})
    frame[TAGS[1]] = frame[TAGS[1]].round().astype(int)
    frame.loc[20, TAGS[0]], frame.loc[30, TAGS[2]] = "Bad", None
    frame.loc[40, [TAGS[0], TAGS[2]]] = None
    expected = load_model(trained.model, Chain).predict(frame)
    port = free_port()

    def ask(body, kind):
        request = Request(
            f"http://127.0.0.1:{port}/invocations", body.encode(), {"Content-Type": kind}
        )
        with HTTP.open(request) as response:
            return pd.DataFrame(json.load(response, parse_constant=pytest.fail)["predictions"])

    command = ["mlflow", "models", "serve", "-m", trained.model, "--env-manager", "local"]
    with started(*command, "--host", "127.0.0.1", "--port", port, cwd=trained.out.parent) as server:
        wait_until(lambda: answers(f"http://127.0.0.1:{port}/ping"), server)
        for orient in ("split", "records"):
            body = f'{{"dataframe_{orient}": {frame.to_json(orient=orient)}}}'
            assert_same_rows(ask(body, "application/json"), expected)
        assert_same_rows(ask(frame.to_csv(index=False), "text/csv"), expected)
        with pytest.raises(HTTPError) as refused:
            ask("other\n1\n2\n", "text/csv")
        message = json.load(refused.value)
    assert refused.value.code == 400
    assert TAGS[1] in message["message"]
    assert "Traceback" not in str(message)
