import json
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import optuna
import pytest

from forewarn.datasets.files import fingerprint
from forewarn.models.predictions import Watch
from forewarn.pipeline.cli import main
from forewarn.pipeline.store import Store
from forewarn.pipeline.sweep.search import Search, open_study, tried
from forewarn.pipeline.sweep.space import search_space, starting_point
from forewarn.pipeline.sweep.trial import Outcome, run_trial, search_rows
from forewarn.pipeline.tracking import tracked_run
from forewarn.pipeline.train.history import load_history
from forewarn.pipeline.train.settings import DataSettings, Recipe
from forewarn.pipeline.train.stages import Question
from forewarn.training.forecast.settings import ForecasterSettings
from tests.processes import FOREWARN, started, wait_until
from tests.small_plant import TAGS


def test_a_parallel_sweep_in_an_empty_folder_resumes_and_registers_one_model(
    trained, tmp_path, monkeypatch, refusal
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    # A width of 0 is refused, so that trial fails.
    command = [
        "sweep",
        *(key for key in trained.arguments if not key.startswith("risk")),
        "out=sweep",
        "space.width=0,8,16",
        "workers=2",
        "trials=6",
    ]
    with started(*FOREWARN, *command, log=tmp_path / "log", cwd=tmp_path) as job:
        wait_until(lambda: "Trial 1 " in (tmp_path / "log").read_text(), job)
        job.send_signal(signal.SIGKILL)
    assert "other data, settings or space" in refusal(*command, "space.width=4,8")
    # The processes have been seen to work, and each takes seconds to import torch.
    monkeypatch.setattr(
        "forewarn.pipeline.sweep.job.local_processes", lambda _: ThreadPoolExecutor(1)
    )
    assert main(command) == 0

    sweep = json.loads((tmp_path / "sweep" / "metrics.json").read_text())["sweep"]
    trials = sweep["trials"]
    assert len(trials) == 6
    assert [trial["number"] for trial in trials[:2]] == [0, 1]
    assert trials[0]["choices"] == {"width": 8}
    assert any(trial["result"].startswith("failed") for trial in trials)
    best = min((trial for trial in trials if trial["score"]), key=lambda trial: trial["score"])
    assert sweep["best"]["width"] == best["choices"]["width"]

    client = Store.locate().client()
    (version,) = client.search_model_versions()
    runs = client.search_runs([client.get_run(version.run_id).info.experiment_id])
    nested = [run for run in runs if run.data.tags["command"].startswith("trial")]
    assert len(nested) >= 6
    assert all("mlflow.parentRunId" in run.data.tags for run in nested)


def test_a_trial_behind_the_others_is_pruned_and_sees_no_held_out_row(trained):
    recipe = Recipe(data=DataSettings(path=str(trained.data)), device="cpu")
    rows = search_rows(load_history(recipe.data)).rows
    assert len(rows) == 720
    unbeatable = optuna.trial.create_trial(
        value=0, intermediate_values=dict.fromkeys(range(10), -9.0)
    )
    question = Question((Watch(TAGS[0], 0, -99, 52),), 3)
    outcome = run_trial(recipe, question, fingerprint(rows), {"epochs": 10}, [unbeatable] * 3)
    assert (outcome.score, outcome.failure, len(outcome.losses)) == (None, "", 6)
    assert "other data" in run_trial(recipe, question, "another", {}, []).failure


@pytest.mark.usefixtures("store")
def test_the_search_finds_a_known_minimum_and_outlives_crashes(tmp_path):
    def bowl(choices, _finished):
        if choices["dropout"] > 0.8:
            raise MemoryError
        return Outcome(score=(choices["dropout"] - 0.3) ** 2)

    space = search_space({"dropout": "interval(0,0.9)"})
    with (
        ThreadPoolExecutor(2) as pool,
        tracked_run("bowl", "sweep", Recipe()) as parent,
        open_study(tmp_path, {"seed": 0}, {"dropout": 0.85}) as study,
    ):
        Search(study, space, bowl, parent, seed=0).run(16, 2, lambda: nullcontext(pool))
    assert tried(study)[0].user_attrs["result"] == "failed: The machine ran out of memory."
    assert study.best_params["dropout"] == pytest.approx(0.3, abs=0.05)


@pytest.mark.usefixtures("store")
def test_a_sweep_in_which_every_trial_failed_can_be_mended(trained, tmp_path, refusal, monkeypatch):
    monkeypatch.setattr(
        "forewarn.pipeline.sweep.job.local_processes", lambda _: ThreadPoolExecutor(1)
    )
    command = "sweep", f"data.path={trained.data}", f"out={tmp_path}", "trials=1"
    assert "width is 0" in refusal(*command, "space.width=0")
    assert "width is 2000" in refusal(*command, "space.width=2000")


def test_a_range_is_ordered_and_leaves_out_its_end():
    space = search_space({"width": "range(8,64,8)", "epochs": "range(1,100,7)"})
    assert space["width"] == optuna.distributions.IntDistribution(8, 56, step=8)
    assert starting_point(ForecasterSettings(width=24, epochs=60), space) == {"width": 24}


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ("space.widht=1,2", "Did you mean 'width'?"),
        ("space.width=wide", "write choices as"),
        ("space.width=8.5,9", "write choices as"),
        ("space.width=range(9,8)", "write choices as"),
        ("forecaster=tan", "no settings to search"),
    ],
)
def test_a_wrong_space_is_refused(tmp_path, refusal, space, message):
    assert message in refusal("sweep", "data=tep", f"out={tmp_path}", space)
