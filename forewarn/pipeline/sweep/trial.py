"""One trial, as a worker runs it. It needs the data, but neither the study nor the store."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import optuna
from optuna.trial import FrozenTrial

from forewarn.datasets.files import fingerprint
from forewarn.errors import ForewarnError, InputError
from forewarn.pipeline.failures import in_words
from forewarn.pipeline.train.history import History, load_history, split_latest
from forewarn.pipeline.train.settings import Recipe
from forewarn.pipeline.train.stages import Question, forecast_stage

_TRIALS_BEFORE_PRUNING = 3


@dataclass(frozen=True)
class Outcome:
    losses: Sequence[Mapping[str, float]] = ()  # after each epoch
    score: float | None = None  # None if it was pruned, or failed
    metrics: Mapping[str, float] = field(default_factory=dict)
    failure: str = ""


def search_rows(history: History) -> History:
    """The rows that will measure the winner play no part in choosing it."""
    if history.test is not None:
        return History.of(history.forecast_rows)
    return History.of(split_latest(history.rows)[0])


def run_trial(
    recipe: Recipe,
    question: Question,
    expected_data: str,
    choices: Mapping[str, Any],
    finished: Sequence[FrozenTrial],
) -> Outcome:
    """Train with these choices, and stop early if it falls behind the `finished` trials."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    losses: list[Mapping[str, float]] = []
    try:
        history = search_rows(load_history(recipe.data, quiet=True))
        if fingerprint(history.rows) != expected_data:
            raise InputError(f"{recipe.data.path}: the worker found other data at this path.")
        recipe = replace(recipe, forecaster=replace(recipe.forecaster, **choices))
        # A slow starter may still win, so nothing is judged before half its epochs.
        pruner = optuna.pruners.MedianPruner(_TRIALS_BEFORE_PRUNING, recipe.forecaster.epochs // 2)
        study = optuna.create_study(pruner=pruner)
        study.add_trials(finished)
        trial = study.ask()

        def on_epoch(epoch: int, metrics: Mapping[str, float]) -> None:
            losses.append(dict(metrics))
            trial.report(metrics["validation_loss"], epoch)
            if trial.should_prune():
                raise optuna.TrialPruned

        fit = forecast_stage(history, recipe, question, on_epoch=on_epoch)
    except optuna.TrialPruned:
        return Outcome(losses)
    except ForewarnError as error:
        return Outcome(losses, failure=in_words(error))
    return Outcome(losses, fit.score, dict(fit.metrics))
