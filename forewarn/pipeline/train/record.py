"""What a model remembers of its own making, so that it can be retrained and judged fairly."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import numpy as np
import yaml

from forewarn.arrays import Floats, Ints
from forewarn.datasets.files import fingerprint
from forewarn.datasets.plant import PlantData
from forewarn.evaluation.drift import normal_centre_and_spread
from forewarn.evaluation.overlap import landmarks
from forewarn.models.chain import Chain
from forewarn.pipeline.provenance import code_version
from forewarn.pipeline.tracking import plain_config
from forewarn.pipeline.train.settings import Recipe
from forewarn.pipeline.typed_settings import typed_settings
from forewarn.risk.files.yaml_reader import parse_yaml
from forewarn.risk.files.yaml_writer import to_yaml
from forewarn.risk.model import RiskModel


@dataclass(frozen=True, eq=False)
class TrainingRecord:
    config: str  # the recipe as YAML, with the limits that were watched spelt out
    risk: str | None  # the risk model as YAML, since its file may move or change
    fingerprint: str
    code_version: str
    parent: str | None
    rows: int
    start: str | None
    end: str | None
    centre: Floats  # of each tag in normal operation
    spread: Floats
    landmarks: Ints  # by which the training rows are recognised in later data
    measured: Mapping[str, float]
    measured_on: str

    @classmethod
    def of(
        cls, chain: Chain, recipe: Recipe, risk: RiskModel | None, plant: PlantData
    ) -> "TrainingRecord":
        watch = {watched.tag: watched.stated for watched in chain.forecaster.watch}
        stated = plain_config(replace(recipe, watch=watch))
        config = {key.name: stated[key.name] for key in fields(Recipe)}
        times = [run.time[[0, -1]] for run in plant.runs if run.time is not None and len(run)]
        span = np.datetime_as_string(np.sort(times, axis=None), "s").tolist() if times else [None]
        centre, spread = normal_centre_and_spread(plant)
        return cls(
            config=yaml.safe_dump(config, sort_keys=False, allow_unicode=True),
            risk=None if risk is None else to_yaml(risk).text,
            fingerprint=fingerprint(plant),
            code_version=code_version(),
            parent=None,
            rows=len(plant),
            start=span[0],
            end=span[-1],
            centre=centre,
            spread=spread,
            landmarks=landmarks(plant),
            measured={},
            measured_on="",
        )

    def recipe(self) -> Recipe:
        return typed_settings("retrain", Recipe, yaml.safe_load(self.config))

    def risk_model(self) -> RiskModel | None:
        return None if self.risk is None else parse_yaml(self.risk, "the model's risk model")
