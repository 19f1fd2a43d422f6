"""The report of a trained model: risk over time, its causes, and how good the model is."""

from collections.abc import Sequence

import numpy as np

from forewarn.evaluation.metrics.evaluation import Evaluation
from forewarn.evaluation.quantification import Quantification
from forewarn.evaluation.report.accuracy.summary import (
    accuracy_answer,
    accuracy_headlines,
    accuracy_sections,
)
from forewarn.evaluation.report.analysis import analysis_page
from forewarn.evaluation.report.analysis.answer import what_to_fix
from forewarn.evaluation.report.formats import number, percent
from forewarn.evaluation.report.history.alarms import alarm_section, causes_in_words, episode_count
from forewarn.evaluation.report.history.loss import loss_parts
from forewarn.evaluation.report.history.panels import measure_name
from forewarn.evaluation.report.history.stills import watched_tags_chart, with_unit
from forewarn.evaluation.report.history.timeline import risk_timeline
from forewarn.evaluation.report.page import Block, Headline, Notes, Page, Section, Table, Text
from forewarn.evaluation.scored_history import ScoredHistory
from forewarn.models.scores import deviation_column

# The sections of a risk analysis that bear on a plant's history.
_RISK_SECTIONS = ("Outcomes", "Fault tree", "What to fix first", "Loss")
_METHOD = (
    "The detector measures each row's distance from normal operation, by PCA. The forecaster gives "
    "the probability that a watched tag leaves its limits within the horizon. That probability "
    "starts the risk model's event tree, which gives the outcomes and the expected loss."
)
_HORIZONS = (
    "Each probability and loss holds for the {horizon} after its row. Those spans overlap, so the "
    "rows must not be added up."
)


def history_page(
    name: str,
    history: ScoredHistory,
    quantified: Quantification | None,
    evaluation: Evaluation | None,
    measured_on: str,
    notes: Sequence[str],
) -> Page:
    quality = [measured_on, *(accuracy_answer(evaluation) if evaluation else ())]
    answer = [_what_is_at_risk(history), _why(history), " ".join(quality)]
    if quantified is not None:
        assessment = quantified.assessment
        answer.insert(
            2, " ".join([*what_to_fix(assessment), f"Risk model: {assessment.model.name}."])
        )
    limits = Notes([_HORIZONS.format(horizon=history.horizon), *notes])
    sections = [
        Section("Risk over time", [risk_timeline(history)]),
        alarm_section(history),
        Section("Watched tags", [watched_tags_chart(history), _limits_table(history)]),
        *(_risk_sections(history, quantified) if quantified else ()),
        *(accuracy_sections(evaluation) if evaluation else ()),
        Section("Method and limits", [Text(_METHOD), limits]),
    ]
    plant = history.plant
    runs = f" in {len(plant.runs)} runs" if len(plant.runs) > 1 else ""
    return Page(
        f"Early warnings: {name}",
        answer,
        [*_headlines(history), *(accuracy_headlines(evaluation) if evaluation else ())],
        sections,
        f"{len(plant):,} rows of {len(plant.tags):,} tags{runs}",
    )


def _what_is_at_risk(history: ScoredHistory) -> str:
    run, row = history.peak
    scores, watch = history.scores[run], history.chain.forecaster.watch
    likeliest = max(watch, key=lambda watched: scores[deviation_column(watched.tag)][row]).tag
    sentence = (
        f"Risk is highest at {history.moment(run, row)}. A watched tag, most likely {likeliest}, "
        f"is then {percent(scores[deviation_column()][row])} likely to be out of its limits within "
        f"{history.horizon}."
    )
    if history.chain.consequences is not None:
        sentence += (
            f" The {measure_name(history)} is {number(scores[history.measure][row])}, against "
            f"{number(_typical(history))} in a typical row."
        )
    return sentence


def _why(history: ScoredHistory) -> str:
    run, row = history.peak
    horizon, count = history.chain.forecaster.horizon, episode_count(history)
    total = (
        f"There {'is 1 alarm episode' if count == 1 else f'are {count:,} alarm episodes'} in all."
    )
    for index, episode in history.episodes:
        if index == run and episode.start - horizon <= row < episode.stop:
            causes = causes_in_words(episode, history.plant.tags)
            start = history.moment(run, episode.start)
            return f"The alarm behind it starts at {start}, from {causes}. {total}"
    return total if history.scores[run]["alarm"][row] else f"The alarm is off at that time. {total}"


def _typical(history: ScoredHistory) -> float:
    values = np.concatenate([scores[history.measure] for scores in history.scores])
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else np.nan


def _headlines(history: ScoredHistory) -> list[Headline]:
    run, row = history.peak
    peak = history.scores[run][history.measure][row]
    return [Headline(f"Peak {measure_name(history)}", number(peak), f"within {history.horizon}")]


def _limits_table(history: ScoredHistory) -> Table:
    rows = [
        [with_unit(history, watched.tag), *watched.stated_text]
        for watched in history.chain.forecaster.watch
    ]
    return Table(["Tag", "Low limit", "High limit"], rows)


def _risk_sections(history: ScoredHistory, quantified: Quantification) -> list[Section]:
    check = Table(
        ["Outcome", "In the scores", "Simulated", "Standard error"],
        [[each.outcome, each.scored, each.simulated, each.stderr] for each in quantified.checks],
        f"A check on the scores, by {quantified.trials:,} trials ({quantified.method}).",
    )
    moment = Text(f"The risk model as it stands at {history.moment(*history.peak)}.")
    borrowed = analysis_page(quantified.assessment).sections
    blocks: dict[str, list[Block]] = {"Outcomes": []}
    blocks |= {each.title: list(each.blocks) for each in borrowed if each.title in _RISK_SECTIONS}
    blocks["Outcomes"] = [moment, *blocks["Outcomes"], check]
    if "Loss" in blocks:
        blocks["Loss"] = [*loss_parts(history), *blocks["Loss"]]
    return [Section(title, content) for title, content in blocks.items()]
