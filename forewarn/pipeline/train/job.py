"""A whole training job: checked first, tracked throughout, and delivered whole."""

import hashlib
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from forewarn.datasets.files import fingerprint
from forewarn.engines.devices import choose_device
from forewarn.errors import ForewarnError
from forewarn.outputs import check_writable, whole_folder
from forewarn.pipeline.model_folder import check_model_place
from forewarn.pipeline.provenance import code_version
from forewarn.pipeline.store import StoreError
from forewarn.pipeline.tracking import TrackedRun, check_model_name, plain_config, tracked_run
from forewarn.pipeline.train.history import History, load_history
from forewarn.pipeline.train.learning import Learned, learn, risk_of
from forewarn.pipeline.train.publishing import (
    Findings,
    describe,
    log_outputs,
    register,
    write_outputs,
)
from forewarn.pipeline.train.settings import Recipe
from forewarn.progress import log


@dataclass(frozen=True, eq=False)
class Trained:
    learned: Learned
    findings: Findings
    run: TrackedRun
    version: int | None  # None until it is registered


def check_job(recipe: Recipe, out: Path) -> None:
    """Refuse at the start whatever would otherwise fail at the end."""
    check_model_name(recipe.name)
    check_writable(out)
    check_model_place(out)
    log.info("%s", choose_device(recipe.device))


def train(
    recipe: Recipe,
    out: Path,
    *,
    parent: str | None = None,
    registered: bool = True,
    amend: Callable[[Findings], Findings] = lambda findings: findings,
) -> Trained:
    check_job(recipe, out)
    risk = risk_of(recipe)
    history = load_history(recipe.data)
    with (
        tracked_run(recipe.name, "train", recipe, parent) as run,
        checkpoints(recipe, history, out) as folder,
    ):
        learned = learn(history, recipe, risk, lambda n, row: run.log_metrics(row, n), folder)
        findings = amend(describe(learned, recipe))
        with whole_folder(out) as draft:
            write_outputs(learned, findings, draft)
            log_outputs(run, learned, findings, draft)
            version = register(run, learned) if registered else None
    return Trained(learned, findings, run, version)


@contextmanager
def checkpoints(recipe: Recipe, history: History, out: Path) -> Iterator[Path]:
    """A folder in `out` that outlives a kill, and that only the same job finds again."""
    job = f"{out.absolute()}{plain_config(recipe)}{fingerprint(history.rows)}{code_version()}"
    folder = out / f".forewarn-resume-{hashlib.sha256(job.encode()).hexdigest()[:12]}"
    created = [place for place in (out, *out.parents) if not place.exists()]
    if folder.exists():
        log.info("Resuming from the checkpoints of an interrupted run")
    try:
        yield folder
    except StoreError:
        raise  # The job can go on once the store is back.
    except ForewarnError:
        _remove(folder, created)
        raise
    for finished in out.glob(".forewarn-resume-*"):
        _remove(finished, [])


def _remove(folder: Path, created: list[Path]) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    for place in created:
        if place.is_dir() and not any(place.iterdir()):
            place.rmdir()
