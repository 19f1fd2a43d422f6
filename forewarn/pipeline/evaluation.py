"""Measure a trained model on a history."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from forewarn.datasets.plant import PlantData
from forewarn.datasets.reading import read_plant
from forewarn.datasets.rules import ReadingRules
from forewarn.errors import InputError
from forewarn.evaluation.metrics.evaluation import Evaluation
from forewarn.evaluation.overlap import rows_seen
from forewarn.evaluation.report.accuracy import (
    accuracy_answer,
    accuracy_headlines,
    accuracy_sections,
)
from forewarn.evaluation.report.formats import percent
from forewarn.evaluation.report.history.alarms import alarm_section
from forewarn.evaluation.report.history.timeline import risk_timeline
from forewarn.evaluation.report.page import Notes, Page, Section
from forewarn.evaluation.scored_history import ScoredHistory
from forewarn.models.chain import Chain
from forewarn.pipeline.train.publishing import load_trained
from forewarn.pipeline.train.record import TrainingRecord
from forewarn.progress import log
from forewarn.wording import listed

_FEW_MISSING = 0.02
_INTERVALS = (
    "Intervals resample whole runs, or 20 blocks of time where there are fewer than 8 runs. "
    "They leave out the luck of the training history."
)


@dataclass(frozen=True, eq=False)
class Evaluated:
    history: ScoredHistory
    evaluation: Evaluation
    training_rows: int  # how many of the history's rows the model was trained on
    cautions: tuple[str, ...]  # what in this history changes the meaning of the figures
    notes: tuple[str, ...]

    def metrics(self) -> dict[str, Any]:
        """What `metrics.json` holds."""
        return {
            **self.evaluation.headline(),
            "training_rows": self.training_rows,
            "notes": [*self.cautions, *self.notes],
            "evaluation": self.evaluation.as_dict(),
        }

    def page(self) -> Page:
        evaluation = self.evaluation
        answer = [*accuracy_answer(evaluation), *self.cautions]
        runs = f" in {evaluation.runs:,} runs" if evaluation.runs > 1 else ""
        sections = [
            *accuracy_sections(evaluation),
            Section("Risk over time", [risk_timeline(self.history)]),
            alarm_section(self.history),
            Section("Method and limits", [Notes([_INTERVALS, *self.notes])]),
        ]
        headlines = accuracy_headlines(evaluation)
        return Page(
            "How good the model is", answer, headlines, sections, f"{evaluation.rows:,} rows{runs}"
        )


def evaluate_model(model: str, history: str, rules: ReadingRules) -> Evaluated:
    """`model` is a folder or a `models:/` name. Files are read as in training, but for `rules`."""
    chain, record = load_trained(model)
    plant = read_as_trained(partial(read_plant, history), chain, rules)
    return evaluate_chain(chain, record, plant)


def evaluate_chain(chain: Chain, record: TrainingRecord, plant: PlantData) -> Evaluated:
    log.info("Scoring %s rows", f"{len(plant):,}")
    scored = ScoredHistory.of(chain, plant)
    seen = sum(rows_seen(run, record.landmarks) for run in scored.plant.runs)
    notes = (*plant.warnings, *chain.detector.notes, *chain.forecaster.caveats)
    for warning in plant.warnings:
        log.warning("%s", warning)
    return Evaluated(scored, scored.evaluation(), seen, tuple(_cautions(scored, seen)), notes)


def _cautions(scored: ScoredHistory, seen: int) -> Iterator[str]:
    plant, chain = scored.plant, scored.chain
    if seen:
        share = percent(seen / len(plant))
        yield f"The model trained on {share} of these rows, which flatters the figures."
    missing = sum(np.isnan(run.values).sum(axis=0) for run in plant.runs) / len(plant)
    shares = dict(zip(plant.tags, np.asarray(missing).tolist(), strict=True))
    watched = [each.tag for each in chain.forecaster.watch]
    if blind := [f"{t} ({percent(shares[t])})" for t in watched if shares[t] > _FEW_MISSING]:
        yield f"Watched tags are missing from rows, where no crossing can be seen: {listed(blind)}."
    needed = compress(plant.tags, chain.layout.informative)
    if absent := [tag for tag in needed if shares[tag] == 1 and tag not in watched]:
        yield f"The model was measured without these of its tags: {listed(absent)}."
    if blank := sum(int(np.isnan(scores["anomaly"]).sum()) for scores in scored.scores):
        yield (
            f"Rows with no usable data count as in alarm, whether faulty or normal: {blank:,} of "
            f"{len(plant):,}."
        )


def read_as_trained(
    read: Callable[[ReadingRules], PlantData], chain: Chain, given: ReadingRules
) -> PlantData:
    """The files need not have the label column of training, nor the columns that it left out."""
    as_trained = chain.reading(given)
    *attempts, last = dict.fromkeys(
        replace(as_trained, label=label, ignore=ignore)
        for label in (as_trained.label, given.label)
        for ignore in (as_trained.ignore, given.ignore)
    )
    for rules in attempts:
        with suppress(InputError):
            return read(rules)
    return read(last)
