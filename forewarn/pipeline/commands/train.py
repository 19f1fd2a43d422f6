"""`forewarn train`."""

import shlex
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from forewarn.pipeline.registry import champion_of
from forewarn.pipeline.train.settings import Recipe

if TYPE_CHECKING:
    from forewarn.pipeline.train.job import Trained


@dataclass(frozen=True, kw_only=True)
class Settings(Recipe):
    out: Path


def run(settings: Settings) -> None:
    from forewarn.pipeline.train.job import train

    print_summary(train(settings, settings.out), settings.out)
    _print_next_steps(settings)


@contextmanager
def grid(jobs: Sequence[Settings]) -> Iterator[Callable[[Settings], None]]:
    from forewarn.pipeline.tracking import tracked_run
    from forewarn.pipeline.train.grid import Grid

    with tracked_run(jobs[0].name, "grid", jobs[0]) as parent:
        trials = Grid(parent.id)

        def run_job(job: Settings) -> None:
            score = trials.train(job, job.out).learned.fit.score
            print(f"{job.out}: validation loss {score:.4g}")

        yield run_job
        for trained, out in trials.register_best():
            print_summary(trained, out)


def print_summary(trained: "Trained", out: Path) -> None:
    page = trained.findings.page
    print("", *(textwrap.fill(paragraph, 100) for paragraph in page.answer), "", sep="\n")
    width = max(len(headline.label) for headline in page.headlines)
    for headline in page.headlines:
        print(f"  {headline.label:<{width}}  {headline.value:>10}  {headline.detail}".rstrip())
    print(f"\nModel:  {out / 'model'}, registered as models:/{trained.run.name}/{trained.version}")
    print(f"Report: {out / 'report.html'}")
    name, champion = trained.run.name, champion_of(trained.run.name, trained.run.store)
    if champion not in (None, trained.version):
        command = f"forewarn rollback {shlex.quote(f'name={name}')} version={trained.version}"
        print(f"@champion is still version {champion}. To give it to this one: {command}")


def _print_next_steps(settings: Settings) -> None:
    model = shlex.quote(f"model={settings.out / 'model'}")
    steps = [f"forewarn score {model} input=NEW.csv output=scores.csv"]
    if settings.data.example is not None:
        steps = [
            "forewarn init input=YOUR_EXPORT.csv    (a config and a risk model for your own plant)",
            "forewarn bench suites=[sampler]        (the sampler beside NumPy)",
            *steps,
        ]
    print("\nTry next:", *steps, "mlflow ui", sep="\n  ")
