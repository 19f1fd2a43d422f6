"""The stages that turn a history and a recipe into a chain."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

from forewarn.datasets import tennessee_eastman
from forewarn.datasets.layout import Layout
from forewarn.datasets.names import find_name
from forewarn.datasets.plant import NORMAL, PlantData
from forewarn.datasets.rules import format_duration, parse_duration
from forewarn.errors import InputError
from forewarn.models.chain import Chain
from forewarn.models.monitoring.monitor import Monitor
from forewarn.models.predictions import Forecaster, Watch
from forewarn.pipeline.train.history import History
from forewarn.pipeline.train.settings import Recipe
from forewarn.progress import log
from forewarn.training.composition import Composition
from forewarn.training.detection import fit_detector
from forewarn.training.diagnosis import fit_diagnoser
from forewarn.training.forecast.fit import ForecasterFit, fit_forecaster
from forewarn.training.forecast.watch import default_watch, watch_from_limits

OnEpoch: TypeAlias = Callable[[int, Mapping[str, float]], None]


@dataclass(frozen=True)
class Question:
    """What the forecaster is asked: will a watched tag leave its limits within so many rows?"""

    watch: tuple[Watch, ...]
    horizon: int


def detect_stage(history: History, recipe: Recipe) -> Monitor:
    log.info("Learning normal operation from %s rows", f"{len(history.rows):,}")
    return fit_detector(history.rows, recipe.detector)


def pose_question(
    history: History, recipe: Recipe, detector: Monitor | None = None, like: Question | None = None
) -> Question:
    """With no limits in the recipe, the key tags are watched, or else the tags of `like`."""
    plant = history.rows
    limits = recipe.watch
    if limits is None and recipe.data.example is not None:
        limits = tennessee_eastman.watched_limits()
    if limits is None:
        detector = detector or detect_stage(history, recipe)
        columns = detector.key_columns if like is None else [tag.column for tag in like.watch]
        watch = default_watch(plant, columns)
    else:
        named = {find_name(tag, plant.tags) or tag: sides for tag, sides in limits.items()}
        if len(named) < len(limits):
            raise InputError("watch: a tag is named twice.")
        watch = watch_from_limits(plant, named)
    return Question(watch, _horizon_in_rows(recipe.horizon, plant))


def forecast_stage(
    history: History,
    recipe: Recipe,
    question: Question,
    *,
    on_epoch: OnEpoch | None = None,
    start_from: Forecaster | None = None,
    checkpoints: Path | None = None,
) -> ForecasterFit:
    tags = ", ".join(watched.tag for watched in question.watch)
    log.info("Learning to forecast %s, %d rows ahead", tags, question.horizon)
    return fit_forecaster(
        history.forecast_rows,
        question.watch,
        question.horizon,
        recipe.forecaster,
        seed=recipe.seed,
        device=recipe.device,
        on_epoch=on_epoch,
        start_from=start_from,
        checkpoints=checkpoints,
    )


def assemble(
    history: History,
    recipe: Recipe,
    detector: Monitor,
    fit: ForecasterFit,
    composition: Composition | None,
) -> Chain:
    plant = history.rows
    faulty = any((run.labels != NORMAL).any() for run in plant.runs if run.labels is not None)
    diagnoser = fit_diagnoser(plant) if faulty else None
    # How these files were written says nothing about the next ones.
    rules = replace(recipe.data.rules, decimal=None, encoding=None, sheet=None)
    consequences = None if composition is None else composition.consequences
    return Chain(rules, Layout.learn(plant), detector, diagnoser, fit.forecaster, consequences)


def _horizon_in_rows(horizon: int | str, plant: PlantData) -> int:
    if isinstance(horizon, int):
        return horizon
    if plant.step is None:
        raise InputError(
            f"horizon={horizon}: the data has no times, so give the horizon in rows: horizon=10."
        )
    rows = float(parse_duration(horizon) / plant.step)
    if rows < 0.99:
        raise InputError(
            f"horizon={horizon} is shorter than the {format_duration(plant.step)} between rows."
        )
    # Rounded up, so that a probability never covers less time than was asked for.
    return math.ceil(rows - 0.01)
