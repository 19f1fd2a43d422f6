"""The trained chain: everything between a plant's rows and their risk."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.datasets.layout import Conformed, Layout
from forewarn.datasets.plant import Run
from forewarn.datasets.quality import OK, RowQuality, assess_rows
from forewarn.datasets.rules import ReadingRules
from forewarn.datasets.streaming import conform_frame
from forewarn.models.consequences import Consequences
from forewarn.models.forecast.kinds import AnyForecaster
from forewarn.models.forecast.network import NetworkForecaster
from forewarn.models.monitoring.diagnoser import FaultDiagnoser
from forewarn.models.monitoring.joint import JointMonitor
from forewarn.models.monitoring.monitor import Monitor
from forewarn.models.scores import Names, Scores, deviation_column
from forewarn.models.tag_losses import Pricer

if TYPE_CHECKING:
    import pandas as pd

WARM_UP = "warm-up"
UNFAMILIAR = "outside the forecaster's experience"


@dataclass(frozen=True, eq=False)
class Chain:
    rules: ReadingRules
    layout: Layout
    detector: Monitor
    diagnoser: FaultDiagnoser | None
    forecaster: AnyForecaster
    consequences: Consequences | None

    @property
    def warm_up(self) -> int:
        return max(self.detector.warm_up, self.forecaster.warm_up)

    @property
    def lookback(self) -> int:
        """How many earlier rows a row's result depends on."""
        parts = (self.detector, self.diagnoser, self.forecaster)
        longest = max(part.lookback for part in parts if part is not None)
        # The parts see tags that are blanked where frozen, which itself takes a look back.
        return max(longest + self.layout.look_back, self.warm_up)

    def reading(self, given: ReadingRules) -> ReadingRules:
        """The rules of training, with whatever keys are given for this input."""
        stated = {key: value for key, value in vars(given).items() if value not in (None, ())}
        return replace(self.rules, **stated)

    def predict(self, frame: "pd.DataFrame") -> "pd.DataFrame":
        """Score a table of one run's rows."""
        rows = conform_frame(frame, self.rules, self.layout)
        return self.score_after(None, rows).to_frame(rows)

    def score(self, run: Run) -> Scores:
        """Score a run that has the layout's tags and step."""
        return Scores.joined([self._score_stretch(part.values) for part in run.stretches()])

    def score_after(self, past: Run | None, chunk: Conformed) -> Scores:
        """One result for each row that was read, given the rows that came just before."""
        run = chunk.run if past is None else self._look_back(past).followed_by(chunk.run)
        scores = self.score(run).take(slice(len(run) - len(chunk.run), None))
        if chunk.source is not None:
            scores = scores.take(chunk.source)
        return scores if chunk.empty is None else scores.blanked(chunk.empty)

    def with_pasts(self, chunks: Iterable[Conformed]) -> Iterator[tuple[Run | None, Conformed]]:
        """Each chunk of a run with the look-back before it, so that it can be scored alone."""
        past = None
        for chunk in chunks:
            yield past, chunk
            run = chunk.run
            if past is not None and len(run) <= self.lookback:
                run = past.followed_by(run)
            past = self._look_back(run)

    @cached_property
    def _pricer(self) -> Pricer | None:
        if self.consequences is None or not self.consequences.tag_losses:
            return None
        assert isinstance(self.forecaster, NetworkForecaster), "Training refuses the other kinds."
        ranges = self.layout.high - self.layout.low
        return Pricer(self.forecaster, self.consequences.tag_losses, ranges)

    @cached_property
    def _joint(self) -> JointMonitor | None:
        return None if self.diagnoser is None else JointMonitor(self.detector, self.diagnoser)

    def _look_back(self, run: Run) -> Run:
        return run.rows(max(len(run) - self.lookback, 0), len(run))

    def _score_stretch(self, values: Floats) -> Scores:
        quality = assess_rows(self.layout, values)
        if self._joint is None:
            detection, faults = self.detector.detect(quality.values), None
        else:
            detection, named = self._joint(values, quality.values)
            faults = Names(named, self._joint.diagnoser.classes)
        if self._pricer is None:
            forecast, prices = self.forecaster.forecast(quality.values), None
        else:
            forecast, prices = self._pricer.forecast(quality.values)
        cause = np.where(np.isnan(detection.anomaly), -1, detection.cause)
        columns: dict[str, Any] = {
            "anomaly": detection.anomaly.astype(float),
            "alarm": detection.alarm,
            "cause": Names(cause, self.layout.tags),
        }
        if faults is not None:
            columns["fault"] = faults
        columns[deviation_column()] = forecast.p_any.astype(float)
        for watched, probability in zip(self.forecaster.watch, forecast.p_tag.T, strict=True):
            columns[deviation_column(watched.tag)] = probability.astype(float)
        if self.consequences is not None:
            columns |= self.consequences.columns(columns, len(values), prices)
        columns["quality"] = self._quality(quality, forecast.unfamiliar)
        return Scores(columns).blanked(~quality.usable)

    def _quality(self, quality: RowQuality, unfamiliar: Bools) -> Names:
        warming = np.arange(len(unfamiliar)) < self.warm_up
        states = 4 * quality.codes + 2 * (unfamiliar & quality.usable) + warming
        texts = [
            "; ".join(filter(None, (first, "" if text == OK else text, last))) or OK
            for text in quality.texts
            for last in ("", UNFAMILIAR)
            for first in ("", WARM_UP)
        ]
        return Names(states, tuple(texts))
