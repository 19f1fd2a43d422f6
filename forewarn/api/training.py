"""`forewarn.train`, `forewarn.retrain` and `forewarn.surrogate`."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack

from forewarn.api.arguments import (
    Data,
    Limits,
    PathLike,
    Reading,
    Risk,
    Span,
    checked,
    read_data,
    read_risk_model,
    reading_rules,
    several,
    source_of,
)
from forewarn.api.holdings import TrainedChain, TrainedSurrogate
from forewarn.api.model import Model, holding
from forewarn.engines.devices import DeviceName, choose_device
from forewarn.errors import InputError
from forewarn.models.surrogate import Surrogate
from forewarn.pipeline.train import retraining
from forewarn.pipeline.train.history import History, load_history
from forewarn.pipeline.train.learning import learn, risk_of
from forewarn.pipeline.train.publishing import describe
from forewarn.pipeline.train.settings import DataSettings, Recipe
from forewarn.progress import log
from forewarn.training.detection import DetectorSettings
from forewarn.training.forecast.settings import ForecasterSettings
from forewarn.training.surrogate.settings import Study, SurrogateSettings

DetectorMethod = Literal["dynamic", "pca"]
ForecasterMethod = Literal["mlp", "source_mlp", "tan"]


class DetectorKeys(TypedDict, total=False):
    method: DetectorMethod
    false_alarm_rate: float
    on_delay: int
    off_delay: int


class ForecasterKeys(TypedDict, total=False):
    method: ForecasterMethod
    width: int
    epochs: int
    learning_rate: float
    dropout: float
    weight_decay: float


def train(
    data: Data,
    *,
    watch: Limits | None = None,
    horizon: Span = 10,
    risk: Risk | None = None,
    detector: DetectorMethod | DetectorKeys = "dynamic",
    forecaster: ForecasterMethod | ForecasterKeys = "mlp",
    seed: int = 0,
    device: DeviceName = "auto",
    **reading: Unpack[Reading],
) -> Model:
    """Learn from a plant's history, or from `"tep"`, the Tennessee Eastman example.

    `watch` maps a tag to its (low, high) limits, with None for an open side. `horizon` is in rows,
    or a duration. Nothing is written or tracked until `Model.save` or `Model.register`.
    """
    is_example = isinstance(data, str) and data == "tep"
    origin = {"example": "tep"} if is_example else {"path": source_of(data)}
    keys = {
        "data": vars(reading_rules(reading)) | origin,
        "watch": watch,
        "horizon": horizon,
        "detector": checked(DetectorSettings, _keys(detector), "detector."),
        "forecaster": checked(ForecasterSettings, _keys(forecaster), "forecaster."),
        "name": "tennessee-eastman" if is_example else Recipe.name,
        "seed": seed,
        "device": device,
    }
    recipe = checked(Recipe, keys)
    log.info("%s", choose_device(recipe.device))
    risk_model = risk_of(recipe) if risk is None else read_risk_model(risk)
    history = load_history(recipe.data) if is_example else _history(data, recipe.data)
    learned = learn(history, recipe, risk_model)
    return Model(TrainedChain(learned, describe(learned, recipe), recipe))


def retrain(
    model: str, data: Data, *, device: DeviceName = "auto", **reading: Unpack[Reading]
) -> Model:
    """Train and register a challenger to `models:/NAME@champion`, and promote it if it is better.

    The result's `metrics["promoted"]` says whether it was.
    """
    if not isinstance(model, str):
        raise InputError("model: retraining needs a registered model, as models:/NAME@champion.")
    settings = DataSettings(**vars(reading_rules(reading)), path=source_of(data))
    device = checked(Recipe, {"device": device}).device
    with tempfile.TemporaryDirectory() as out:
        trained = retraining.retrain(model, settings, Path(out), device, partial(_history, data))
    recipe = replace(trained.learned.record.recipe(), device=device)
    return Model(TrainedChain(trained.learned, trained.findings, recipe))


def surrogate(
    risk: Risk,
    *,
    data: "Data | None" = None,
    model: Model | PathLike | None = None,
    samples: int | None = None,
    spread: float = 0.15,
    factor: float | None = None,
    hidden: Sequence[int] | None = None,
    tolerance: float = 0.002,
    precision: float = 0.005,
    preset: Literal["paper"] | None = None,
    studies: Sequence[Study] | None = None,
    mission_time: float | None = None,
    seed: int = 0,
    device: DeviceName = "auto",
    **reading: Unpack[Reading],
) -> Model:
    """Map a risk model to a network and train it. Records in `data` then correct it.

    `model` is an earlier surrogate to go on from.
    """
    from forewarn.datasets.rules import RecordRules
    from forewarn.pipeline.surrogate import train_surrogate

    keys = {
        "samples": samples,
        "spread": spread,
        "factor": factor,
        "hidden": hidden,
        "tolerance": tolerance,
        "precision": precision,
        "preset": preset,
        "studies": several(studies),
        "seed": seed,
        "device": device,
    }
    settings, rules = checked(SurrogateSettings, keys), reading_rules(reading)
    start = None if model is None else holding(model).fitted
    if not isinstance(start, Surrogate | None):
        raise InputError("model: this one was trained on plant history, and is no surrogate.")
    risk_model = read_risk_model(risk, mission_time)
    records = None if data is None else read_data(data, RecordRules.of(rules))
    result = train_surrogate(risk_model, settings, records=records, model=start)
    return Model(TrainedSurrogate(result, settings))


def _keys(choice: object) -> Mapping[str, Any]:
    return choice if isinstance(choice, Mapping) else {"method": choice}


def _history(data: Data, settings: DataSettings) -> History:
    plant = read_data(data, settings.rules)
    for warning in plant.warnings:
        log.warning("warning: %s", warning)
    return History.of(plant)
