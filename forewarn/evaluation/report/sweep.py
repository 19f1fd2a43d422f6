"""What a sweep adds to the training report: its trials, and what they gained."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from forewarn.evaluation.report.charts import BLUE, GREY, new_figure
from forewarn.evaluation.report.formats import percent
from forewarn.evaluation.report.page import Chart, Page, Section, Table


@dataclass(frozen=True)
class TrialRow:
    number: int
    choices: Mapping[str, Any]
    score: float | None  # the validation loss; None if it was pruned, or failed
    result: str


def sweep_gain(trials: Sequence[TrialRow]) -> float:
    """The share of the first finished trial's loss that the best one saves."""
    scores = [trial.score for trial in trials if trial.score is not None]
    return 1 - min(scores) / scores[0] if scores[0] else 0.0


def with_sweep(page: Page, trials: Sequence[TrialRow]) -> Page:
    numbers, scores = np.array([(t.number, t.score) for t in trials if t.score is not None]).T
    sentence = (
        f"Of {len(trials)} trials, number {numbers[scores.argmin()]:.0f} was best. Its validation "
        f"loss is {percent(sweep_gain(trials))} below that of trial {numbers[0]:.0f}. The best "
        "of many looks better than it is, so judge it by the figures measured below."
    )
    figure, axes = new_figure(height=2.8)
    axes.plot(numbers, scores, "o", color=GREY, label="finished trial")
    axes.step(numbers, np.minimum.accumulate(scores), where="post", color=BLUE, label="best so far")
    axes.set(xlabel="Trial", ylabel="Validation loss")
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.legend(frameon=False)
    keys = list(trials[0].choices)
    table = Table(
        ["Trial", *keys, "Result"],
        [[t.number, *(t.choices[key] for key in keys), t.result] for t in trials],
    )
    section = Section("The sweep", [Chart("sweep", figure, "Lower is better."), table])
    return replace(page, answer=[sentence, *page.answer], sections=[section, *page.sections])
