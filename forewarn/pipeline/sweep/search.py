"""The Optuna study: asked and told in rounds, and kept on disk so that it can resume."""

import math
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, Future
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import optuna
from filelock import FileLock, Timeout
from optuna.distributions import BaseDistribution
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend
from optuna.trial import TrialState

from forewarn.errors import InputError
from forewarn.pipeline.failures import in_words
from forewarn.pipeline.sweep.trial import Outcome
from forewarn.pipeline.tracking import TrackedRun, tracked_run
from forewarn.progress import log

STUDY_FILE = "study.journal"

_FORMAT = 1
_RANDOM_TRIALS = 6  # before the sampler starts to model the score


@dataclass(frozen=True)
class _Choices:
    forecaster: Mapping[str, Any]


@contextmanager
def open_study(
    out: Path, job: Mapping[str, Any], start: Mapping[str, Any]
) -> Iterator[optuna.Study]:
    """The study in `out`, with the trials that a kill cut short queued again."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    out.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(out / f".{STUDY_FILE}.lock").acquire(blocking=False)
    except Timeout:
        raise InputError(f"{out}: another sweep is running in this folder.") from None
    with lock:
        (out / f"{STUDY_FILE}.lock").unlink(missing_ok=True)  # Optuna's own, left by a kill.
        storage = JournalStorage(JournalFileBackend(str(out / STUDY_FILE)))
        study = optuna.create_study(storage=storage, study_name="sweep", load_if_exists=True)
        if not study.trials:
            study.set_user_attr("job", {"format": _FORMAT, **job})
            study.enqueue_trial(dict(start))
        # Only the stored keys count, so that a later release can add settings.
        stored, given = study.user_attrs.get("job", {"format": None}), {"format": _FORMAT, **job}
        if changed := [key for key, value in stored.items() if given.get(key) != value]:
            raise InputError(
                f"{out}: this folder holds a sweep with other data, settings or space "
                f"({', '.join(changed)}). Repeat its command to resume it, or give another `out`."
            )
        for trial in study.get_trials(states=[TrialState.RUNNING]):
            study.tell(trial.number, state=TrialState.FAIL)
            study.enqueue_trial(trial.params)
        yield study


def tried(study: optuna.Study) -> list[optuna.trial.FrozenTrial]:
    """The trials that ran to their end, whichever it was."""
    ended = [TrialState.COMPLETE, TrialState.PRUNED, TrialState.FAIL]
    return [trial for trial in study.get_trials(states=ended) if "result" in trial.user_attrs]


@dataclass(frozen=True)
class Search:
    study: optuna.Study
    space: dict[str, BaseDistribution]
    run_trial: Callable[..., Outcome]  # of the choices and the finished trials
    parent: TrackedRun
    seed: int

    def run(
        self, trials: int, at_once: int, workers: Callable[[], AbstractContextManager[Executor]]
    ) -> None:
        """In rounds, so that the result does not depend on which worker is quickest."""
        while len(tried(self.study)) < trials:
            with workers() as executor:
                healthy = True
                while healthy and (left := trials - len(tried(self.study))) > 0:
                    healthy = self._round(executor, min(at_once, left))

    def _round(self, executor: Executor, size: int) -> bool:
        """False if a worker crashed, which leaves a pool of processes unusable."""
        seed = (self.seed + len(tried(self.study))) % 2**32
        self.study.sampler = optuna.samplers.TPESampler(seed=seed, n_startup_trials=_RANDOM_TRIALS)
        finished = self.study.get_trials(states=[TrialState.COMPLETE])
        trials = [self.study.ask(self.space) for _ in range(size)]
        futures = [executor.submit(self.run_trial, trial.params, finished) for trial in trials]
        for trial, future in zip(trials, futures, strict=True):
            self._tell(trial, _outcome(future))
        return all(future.exception() is None for future in futures)

    def _tell(self, trial: optuna.Trial, outcome: Outcome) -> None:
        if outcome.score is not None and not math.isfinite(outcome.score):
            outcome = replace(outcome, score=None, failure="its training diverged.")
        state, result = TrialState.PRUNED, f"pruned after {len(outcome.losses)} epochs"
        if outcome.failure:
            state, result = TrialState.FAIL, f"failed: {outcome.failure}"
        elif outcome.score is not None:
            state, result = TrialState.COMPLETE, f"validation loss {outcome.score:.4f}"
        self._track(trial, outcome, state, result)
        for epoch, losses in enumerate(outcome.losses):
            trial.report(losses["validation_loss"], epoch)
        trial.set_user_attr("result", result)
        self.study.tell(trial, outcome.score, state)
        log.info("Trial %d (%s): %s", trial.number, _as_keys(trial.params), result)

    def _track(self, trial: optuna.Trial, outcome: Outcome, state: TrialState, result: str) -> None:
        name, choices = self.parent.name, _Choices(trial.params)
        with tracked_run(name, f"trial {trial.number}", choices, self.parent.id) as run:
            run.set_tags({"result": result[:500]})
            run.log_curves(outcome.losses)
            if outcome.score is not None:
                run.log_metrics({**outcome.metrics, "score": outcome.score})
        if state != TrialState.COMPLETE:
            run.end("FAILED" if state == TrialState.FAIL else "KILLED")


def _as_keys(choices: Mapping[str, Any]) -> str:
    return " ".join(
        f"{key}={value:.3g}" if isinstance(value, float) else f"{key}={value}"
        for key, value in choices.items()
    )


def _outcome(future: "Future[Outcome]") -> Outcome:
    error = future.exception()
    if isinstance(error, OSError):  # A lost connection is no verdict on a trial, which resumes.
        raise error
    return future.result() if error is None else Outcome(failure=in_words(error))
