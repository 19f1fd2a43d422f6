"""A sweep: search on validation data, then train and register the best settings alone."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from optuna.distributions import BaseDistribution

from forewarn.datasets.files import fingerprint, is_url
from forewarn.errors import InputError
from forewarn.evaluation.report.sweep import TrialRow, sweep_gain, with_sweep
from forewarn.pipeline.cluster import cluster_executor, local_processes
from forewarn.pipeline.sweep.search import STUDY_FILE, Search, open_study, tried
from forewarn.pipeline.sweep.space import search_space, starting_point
from forewarn.pipeline.sweep.trial import run_trial, search_rows
from forewarn.pipeline.tracking import plain_config, tracked_run
from forewarn.pipeline.train.history import load_history
from forewarn.pipeline.train.job import Trained, check_job, train
from forewarn.pipeline.train.learning import compose_stage, risk_of
from forewarn.pipeline.train.publishing import Findings
from forewarn.pipeline.train.settings import Recipe
from forewarn.pipeline.train.stages import detect_stage, pose_question


def sweep(
    recipe: Recipe,
    out: Path,
    space_texts: Mapping[str, str],
    trials: int,
    workers: int,
    cluster: str | None,
) -> Trained:
    space = search_space(space_texts)
    if recipe.forecaster.method != "mlp" and "method" not in space:
        raise InputError(
            f"forecaster={recipe.forecaster.method} has no settings to search. Only mlp has."
        )
    check_job(recipe, out)
    if recipe.data.path is not None and not is_url(recipe.data.path):
        path = str(Path(recipe.data.path).expanduser().absolute())  # Workers start elsewhere.
        recipe = replace(recipe, data=replace(recipe.data, path=path))
    history = search_rows(load_history(recipe.data))
    question = pose_question(history, recipe, detect_stage(history, recipe))
    compose_stage(risk_of(recipe), recipe, question)  # A bad risk model fails now, not at the end.
    data = fingerprint(history.rows)
    with (
        cluster_executor(cluster) as dask,
        tracked_run(recipe.name, "sweep", recipe) as parent,
        open_study(
            out, _job(recipe, data, space), starting_point(recipe.forecaster, space)
        ) as study,
    ):
        search = Search(
            study, space, partial(run_trial, recipe, question, data), parent, recipe.seed
        )
        search.run(trials, workers, partial(_workers, dask, workers))
        rows = [
            TrialRow(
                t.number,
                t.params,
                t.value if t.state.name == "COMPLETE" else None,
                t.user_attrs["result"],
            )
            for t in tried(study)
        ]
        if all(row.score is None for row in rows):
            (out / STUDY_FILE).unlink()  # It would only stand in the way of a mended command.
            raise InputError(f"No trial finished. The first {rows[0].result}")
        best = replace(recipe, forecaster=replace(recipe.forecaster, **study.best_params))
        parent.log_metrics({"score": study.best_value})
        return train(best, out, parent=parent.id, amend=partial(_with_trials, rows, best))


def _job(recipe: Recipe, data: str, space: Mapping[str, BaseDistribution]) -> dict[str, Any]:
    """All that makes trials comparable, as JSON."""
    config = plain_config(recipe)
    ranges = {
        key: [str(getattr(each, part, None)) for part in ("choices", "low", "high", "step", "log")]
        for key, each in space.items()
    }
    return {
        "data": data,
        "space": ranges,
        **{key: config[key] for key in ("watch", "horizon", "seed")},
        **{f"forecaster.{key}": value for key, value in config["forecaster"].items()},
    }


@contextmanager
def _workers(dask: Executor | None, count: int) -> Iterator[Executor]:
    if dask is not None:
        yield dask
        return
    with local_processes(count) as processes:
        yield processes


def _with_trials(rows: list[TrialRow], best: Recipe, findings: Findings) -> Findings:
    summary = {
        "best": plain_config(best.forecaster),
        "gain": sweep_gain(rows),
        "trials": [vars(row) for row in rows],
    }
    return Findings(with_sweep(findings.page, rows), findings.metrics | {"sweep": summary})
