"""A plant's rows together with what a trained chain says about them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forewarn.datasets.plant import PlantData
from forewarn.datasets.rules import format_duration
from forewarn.evaluation.metrics.evaluation import Evaluation, evaluate
from forewarn.evaluation.metrics.predictions import RunPredictions
from forewarn.models.chain import Chain
from forewarn.models.monitoring.episodes import Episode, find_episodes
from forewarn.models.scores import Scores, deviation_column
from forewarn.wording import counted

_MOST_EPISODES = 500


@dataclass(frozen=True, eq=False)
class ScoredHistory:
    chain: Chain
    plant: PlantData  # with the chain's tags and step
    scores: tuple[Scores, ...]  # for each run

    @classmethod
    def of(cls, chain: Chain, plant: PlantData) -> "ScoredHistory":
        layout = chain.layout
        runs = tuple(conformed.run for conformed in layout.conform(plant))
        step = plant.step if layout.step is None else layout.step
        conformed = PlantData(layout.tags, runs, step, layout.units)
        return cls(chain, conformed, tuple(chain.score(run) for run in runs))

    @property
    def measure(self) -> str:
        """The column that best stands for risk."""
        consequences = self.chain.consequences
        return deviation_column() if consequences is None else consequences.measure

    @property
    def horizon(self) -> str:
        """How far ahead each probability looks, in words."""
        rows, step = self.chain.forecaster.horizon, self.plant.step
        return counted(rows, "row") if step is None else format_duration(rows * step)

    @cached_property
    def peak(self) -> tuple[int, int]:
        """The run and the row in which risk first comes within 1% of its highest value."""
        risks = [np.nan_to_num(scores[self.measure], nan=-1) for scores in self.scores]
        highest = max(risk.max(initial=-1) for risk in risks)
        reached = [risk >= min(highest, 0.99 * highest) for risk in risks]
        run = next(index for index, rows in enumerate(reached) if rows.any())
        return run, int(reached[run].argmax())

    @cached_property
    def episodes(self) -> tuple[tuple[int, Episode], ...]:
        """The longest alarm episodes in order of time, each with the index of its run."""
        limit = max(_MOST_EPISODES // len(self.scores), 1)
        return tuple(
            (index, episode)
            for index, (run, scores) in enumerate(zip(self.plant.runs, self.scores, strict=True))
            for episode in find_episodes(
                self.chain.detector, run, scores["anomaly"], scores["alarm"], limit
            )
        )

    def moment(self, run: int, row: int) -> str:
        """A row's time or number, after its run's name where there are several."""
        rows = self.plant.runs[run]
        when = f"row {row:,}"
        if rows.time is not None:
            clock = np.datetime_as_string(rows.time[row], "s").replace("T", " ")
            when = clock.removesuffix(":00") + " UTC" * rows.utc
        return f"{rows.name}, {when}" if len(self.plant.runs) > 1 else when

    def evaluation(self, forecast_only: frozenset[str] = frozenset()) -> Evaluation:
        """How right the scores were. The named runs count for the forecast alone."""
        predictions = [
            self._predictions(scores, run.name in forecast_only)
            for run, scores in zip(self.plant.runs, self.scores, strict=True)
        ]
        forecaster, diagnoser = self.chain.forecaster, self.chain.diagnoser
        classes = None if diagnoser is None else diagnoser.classes
        return evaluate(self.plant, predictions, forecaster.watch, forecaster.horizon, classes)

    def _predictions(self, scores: Scores, forecast_only: bool) -> RunPredictions:
        p_any = scores[deviation_column()]
        p_tag = np.column_stack(
            [scores[deviation_column(w.tag)] for w in self.chain.forecaster.watch]
        )
        if forecast_only:
            return RunPredictions(p_any=p_any, p_tag=p_tag)
        fault = scores["fault"].strings() if "fault" in scores.columns else None
        return RunPredictions(scores["anomaly"], scores["alarm"], fault, p_any, p_tag)
