import multiprocessing
import os
import shutil
import signal
import tempfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

import fsspec
import pandas as pd
import pytest

from forewarn.datasets.rules import ReadingRules
from forewarn.errors import ForewarnError, InputError
from forewarn.models.chain import Chain
from forewarn.pipeline.batch import stream
from forewarn.pipeline.batch.job import score_files
from forewarn.pipeline.batch.workers import Workers
from forewarn.pipeline.model_folder import load_model
from tests.processes import FOREWARN, started, wait_until
from tests.small_plant import TAGS, assert_same_rows, history, write_history


@pytest.fixture
def score(trained):
    def run(source, output, **options):
        return score_files(str(trained.model), str(source), str(output), ReadingRules(), **options)

    return run


@pytest.fixture
def expected(trained):
    return load_model(trained.model, Chain).predict


@pytest.fixture
def exports(tmp_path):
    folder = tmp_path / "exports"
    folder.mkdir()
    for seed in range(3):
        write_history(folder / f"unit {seed}.csv", rows=200, seed=seed)
    return folder


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(stream, "_VALUES_IN_A_CHUNK", 1)


@pytest.fixture
def scratch(small_chunks, monkeypatch, tmp_path):
    """Sends every chunk to two worker processes, and gives their temporary folder's place."""
    monkeypatch.setattr(stream, "_ROWS_WORTH_SENDING", 1)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    monkeypatch.setattr(tempfile, "tempdir", tempfile.mkdtemp(dir=tmp_path))
    return Path(tempfile.tempdir)


def test_worker_processes_give_the_same_rows(score, expected, scratch, tmp_path):
    frame = history(4000).drop(range(1500, 1520))
    frame.to_csv(tmp_path / "long.csv", index=False)
    score(tmp_path / "long.csv", tmp_path / "scores.parquet")
    assert_same_rows(pd.read_parquet(tmp_path / "scores.parquet"), expected(frame))
    assert not list(scratch.iterdir())


def test_a_killed_worker_ends_the_job_in_words(score, exports, scratch, monkeypatch, tmp_path):
    submit, others = Workers.submit, set(multiprocessing.active_children())

    def submit_and_kill(*arguments):
        collect = submit(*arguments)
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        return collect

    monkeypatch.setattr(Workers, "submit", submit_and_kill)
    with pytest.raises(ForewarnError, match="process was killed"):
        score(exports, tmp_path / "scores.csv")
    assert not (tmp_path / "scores.csv").exists()
    assert not list(scratch.iterdir())


def finer(frame):
    """Three rows in each of the model's steps."""
    return frame.assign(time=pd.date_range("2025-01-01", periods=len(frame), freq="20s"))


@pytest.mark.usefixtures("small_chunks")
@pytest.mark.parametrize("kind", ["timed", "untimed", "finer"])
def test_a_streamed_file_equals_the_whole_table(score, expected, tmp_path, kind):
    frame = history(12_000, seed=5)
    frame = {"timed": frame, "untimed": frame[TAGS], "finer": finer(frame)}[kind]
    frame = frame.drop(index=range(5000, 5100))
    frame.to_parquet(tmp_path / "in.parquet", index=False)
    assert score(tmp_path / "in.parquet", tmp_path / "out.parquet").rows == len(frame)
    assert_same_rows(pd.read_parquet(tmp_path / "out.parquet"), expected(frame))


def test_each_file_is_its_own_run(score, expected, exports, tmp_path):
    score(exports, tmp_path / "scores.csv")
    scores = pd.read_csv(tmp_path / "scores.csv")
    assert list(scores.columns[:2]) == ["time", "run"]
    for seed in range(3):
        rows = scores[scores.run == f"unit {seed}.csv"].drop(columns="run")
        assert_same_rows(rows, expected(history(200, seed=seed)))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["exports", "scores.csv"]


def test_a_tag_that_looks_like_a_formula_stays_text(score, tmp_path):
    frame = history(100, seed=1)
    frame.loc[50:, "=level"] += 40
    frame.to_csv(tmp_path / "in.csv", index=False)
    score(tmp_path / "in.csv", tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv").cause[55] == "'=level"


def test_a_bad_file_is_reported_and_the_others_are_kept(trained, exports, tmp_path, refusal, score):
    (exports / "unit 1.csv").write_text("time,other\n2025-01-01,1\n2025-01-02,2\n")
    output = tmp_path / "scores.csv"
    assert "unit 1.csv" in refusal(
        "score", f"model={trained.model}", f"input={exports}", f"output={output}"
    )
    assert set(pd.read_csv(output).run) == {"unit 0.csv", "unit 2.csv"}

    write_history(exports / "unit 1.csv", rows=200, seed=1)
    mended = score(exports, output)
    assert (mended.rows, mended.reused, mended.failures) == (600, 400, ())


def test_a_complete_output_is_not_replaced_by_one_with_a_file_missing(score, exports, tmp_path):
    score(exports, tmp_path / "scores.csv")
    complete = (tmp_path / "scores.csv").read_bytes()
    history(200)[TAGS].to_csv(exports / "unit 0.csv", index=False)
    (failure,) = score(exports, tmp_path / "scores.csv").failures
    assert "unit 0.csv: it has no times" in failure
    assert (tmp_path / "scores.csv").read_bytes() == complete
    assert len(pd.read_csv(tmp_path / "scores.partial.csv")) == 400


def test_an_output_among_the_inputs_is_neither_read_nor_written_over_one(score, exports):
    assert [score(exports, exports / "scores.csv").rows for _ in range(2)] == [600, 600]
    with pytest.raises(InputError, match="would overwrite the input"):
        score(exports / "unit 0.csv", exports / "unit 0.csv")
    with pytest.raises(InputError, match="would overwrite the input"):
        score(exports, exports / "unit 0.csv")


def test_an_input_is_not_written_over_under_another_name(score, exports, tmp_path):
    (tmp_path / "latest").symlink_to(exports)
    for alias in (tmp_path / "latest" / "unit 0.csv", f"file://{exports}/unit 0.csv"):
        with pytest.raises(InputError, match="would overwrite the input"):
            score(alias, exports / "unit 0.csv")


@pytest.mark.usefixtures("small_chunks")
@pytest.mark.parametrize("kind", ["timed", "untimed", "finer"])
def test_scoring_appended_rows_equals_scoring_everything(score, expected, tmp_path, kind):
    frame = history(6000, seed=6)
    frame = {"timed": frame, "untimed": frame[TAGS], "finer": finer(frame)}[kind]
    frame = frame.drop(index=range(3001, 3100))
    known = 0
    for rows in (700, 701, 701, 3001, len(frame)):
        frame[:rows].to_csv(tmp_path / "log.csv", index=False)
        batch = score(tmp_path / "log.csv", tmp_path / "scores.parquet", append=True)
        assert (batch.rows, batch.reused) == (rows, known)
        known = rows
    assert_same_rows(pd.read_parquet(tmp_path / "scores.parquet"), expected(frame))


@pytest.mark.parametrize("change", ["edited", "shortened", "ledger damaged"])
def test_earlier_scores_are_reused_only_while_they_hold(score, expected, tmp_path, change):
    frame, log, output = history(400, seed=7), tmp_path / "log.csv", tmp_path / "scores.csv"
    frame[:300].to_csv(log, index=False)
    score(log, output, append=True)
    if change == "edited":
        frame.loc[10, TAGS[0]] += 1
    elif change == "shortened":
        frame = frame[:200]
        output.unlink()
    else:
        next(tmp_path.glob(".scores.csv.parts/*.parquet")).write_bytes(b"PAR1")
    frame.to_csv(log, index=False)
    assert score(log, output, append=True).reused == 0
    assert_same_rows(pd.read_csv(output), expected(frame))


@pytest.mark.parametrize("name", ["scores.csv", "scores.tsv.gz", "scores.parquet"])
@pytest.mark.parametrize("timed", [True, False])
def test_appending_never_loses_earlier_scores(score, tmp_path, name, timed):
    today, output = tmp_path / "today.csv", tmp_path / name
    monday, tuesday = history(100), history(120 if timed else 80, seed=1, start="2025-01-02")
    columns = monday.columns if timed else TAGS
    monday[columns].to_csv(today, index=False)
    score(today, output)
    earlier = output.read_bytes()
    tuesday[columns].to_csv(today, index=False)
    with pytest.raises(InputError, match="earlier scores would be lost"):
        score(today, output, append=True)
    assert output.read_bytes() == earlier
    pd.concat([monday, tuesday])[columns].to_csv(today, index=False)
    assert score(today, output, append=True).rows == len(monday) + len(tuesday)


def test_kept_scores_with_a_changed_byte_never_reach_the_output(score, trained, tmp_path):
    output = tmp_path / "scores.csv"
    score(trained.data, output, append=True)
    earlier, part = output.read_bytes(), next(tmp_path.glob(".*.parts/*.parquet"))
    content = bytearray(part.read_bytes())
    content[len(content) // 2] ^= 0x10
    part.write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        score(trained.data, output, append=True)
    assert score(trained.data, output, append=True).reused == 0
    assert output.read_bytes() == earlier


def test_a_file_behind_a_web_address_can_grow(score, tmp_path, monkeypatch):
    pytest.importorskip("aiohttp")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    files = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), files) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        batches, url = [], f"http://127.0.0.1:{server.server_port}/log.csv"
        for rows in (60, 100):
            history(100)[:rows].to_csv(tmp_path / "log.csv", index=False)
            batches.append(score(url, tmp_path / "scores.csv", append=True))
        server.shutdown()
    assert [(batch.rows, batch.reused) for batch in batches] == [(60, 0), (100, 60)]


def test_a_killed_job_leaves_no_output_and_resumes(trained, score, tmp_path):
    folder, output = tmp_path / "exports", tmp_path / "scores.parquet"
    folder.mkdir()
    history(20_000).to_parquet(folder / "0.parquet")
    for number in range(1, 20):
        shutil.copy(folder / "0.parquet", folder / f"{number}.parquet")
    with started(
        *FOREWARN, "score", f"model={trained.model}", f"input={folder}", f"output={output}"
    ) as job:
        wait_until(lambda: len(list(tmp_path.glob(".*.parts/*.json"))) >= 2, job)
        job.send_signal(signal.SIGKILL)
    assert not output.exists()
    resumed = score(folder, output)
    assert resumed.rows == 400_000
    assert 0 < resumed.reused < resumed.rows
    assert pd.read_parquet(output).groupby("run", observed=True).anomaly.sum().nunique() == 1


def test_paths_go_through_fsspec(trained, expected):
    for seed in range(2):
        history(100, seed=seed).to_csv(f"memory://batch/in/{seed}.csv", index=False)
    fsspec.filesystem("memory").put(f"{trained.model}/", "batch/run/model/", recursive=True)
    places = (f"memory://batch/{name}" for name in ("run", "in", "scores.csv"))
    score_files(*places, ReadingRules())
    scores = pd.read_csv("memory://batch/scores.csv")
    assert_same_rows(scores[100:].drop(columns="run"), expected(history(100, seed=1)))
