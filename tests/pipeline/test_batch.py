import shutil
import signal

import pandas as pd
import pytest

from forewarn.datasets.rules import ReadingRules
from forewarn.errors import InputError
from forewarn.models.chain import Chain
from forewarn.pipeline.batch import stream
from forewarn.pipeline.batch.job import score_files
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
    else:
        next(tmp_path.glob(".scores.csv.parts/*.parquet")).write_bytes(b"PAR1")
    frame.to_csv(log, index=False)
    assert score(log, output, append=True).reused == 0
    assert_same_rows(pd.read_csv(output), expected(frame))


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


def test_paths_go_through_fsspec(score, expected):
    for seed in range(2):
        history(100, seed=seed).to_csv(f"memory://batch/in/{seed}.csv", index=False)
    score("memory://batch/in", "memory://batch/scores.csv")
    scores = pd.read_csv("memory://batch/scores.csv")
    assert_same_rows(scores[100:].drop(columns="run"), expected(history(100, seed=1)))
