"""A section for each study of a surrogate, with the published figures where they apply."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from forewarn.evaluation.report.charts import AMBER, BLUE, GREY, new_figure
from forewarn.evaluation.report.page import Chart, Section, Table
from forewarn.evaluation.surrogate import published
from forewarn.evaluation.surrogate.accuracy import LINEAR
from forewarn.evaluation.surrogate.experiments import Trial
from forewarn.evaluation.surrogate.result import SurrogateResult
from forewarn.evaluation.surrogate.sensitivity import Sensitivity, rank_agreement, ranks

_PROFILES_DRAWN = 6
_EVENTS_DRAWN = 21
Printed = tuple[float | None, float | None]  # the mean and the greatest error, in per cent


def study_sections(result: SurrogateResult) -> Iterator[Section]:
    if (study := result.sensitivity) is not None:
        events = result.surrogate.events
        blocks = _profile_chart(study, events), _ranking_chart(study, events)
        yield Section("Which events matter", [*blocks, _ranking_table(study, result)])
    if result.retraining:
        printed = published.RETRAINING if result.published else {}
        yield _trials_section("Retraining", "retraining", result.retraining, printed)
    if result.missing_event:
        missing = published.MISSING_EVENT if result.published else {}
        yield _trials_section("A missing event", "missing_event", result.missing_event, missing)
    if shapes := result.architectures:
        trials = [trial for row in shapes.values() for trial in row]
        figures = [pair for row in published.ARCHITECTURES.values() for pair in row]
        table = _trials_table(trials, figures if result.published else [])
        yield Section("Architecture against data size", [_architecture_chart(shapes), table])


def _profile_chart(study: Sensitivity, events: Sequence[str]) -> Chart:
    figure, axes = new_figure(height=3.2)
    for index in np.argsort(ranks(study.swing))[:_PROFILES_DRAWN]:
        axes.plot(study.profiles[index], label=events[index])
    axes.set(xlabel="Step, from the event's least to its greatest probability", ylabel="Output")
    axes.set_xticks(range(0, study.profiles.shape[1], 5))
    axes.legend(frameon=False, fontsize=9, loc="center left", bbox_to_anchor=(1, 0.5))
    return Chart(
        "profiles",
        figure,
        "The network's profiles of the events that move it most. Each is a mean over the other "
        "events at their least, their quartiles and their greatest.",
    )


def _ranking_chart(study: Sensitivity, events: Sequence[str]) -> Chart:
    measures = study.measures
    order = np.argsort(ranks(next(iter(measures.values()))))[:_EVENTS_DRAWN]
    figure, axes = new_figure(1, len(measures), 1.2 + 0.19 * len(order), sharey=True)
    for panel, (name, values) in zip(axes, measures.items(), strict=True):
        panel.barh(range(len(order)), values[order], color=AMBER if "exact" in name else BLUE)
        panel.set_xlabel(name.capitalize())
        panel.locator_params(axis="x", nbins=3)
        panel.grid(axis="y", visible=False)
    axes[0].set_yticks(range(len(order)), [events[index] for index in order])
    axes[0].invert_yaxis()
    return Chart(
        "rankings",
        figure,
        "Exact importance is the tree's relative change in the output for a relative change in "
        "the event. The contribution factor is only the event's share of all the probabilities: "
        "it ignores the gates.",
    )


def _ranking_table(study: Sensitivity, result: SurrogateResult) -> Table:
    measures = study.measures
    if result.published:
        for name, order in published.RANKINGS.items():
            measures[f"{name}, published"] = len(order) - np.argsort(order).astype(float)
    columns = [ranks(values).tolist() for values in measures.values()]
    rows = sorted(zip(result.surrogate.events, *columns, strict=True), key=lambda row: row[1])
    if (exact := study.importance) is not None:
        agreements = (rank_agreement(exact, values) for values in measures.values())
        rows.insert(0, ("Agreement with exact (Spearman)", *agreements))
    return Table(["Event", *map(str.capitalize, measures)], rows, "Each event's rank.")


def _trials_section(
    title: str, name: str, trials: Mapping[str, Trial], printed: Mapping[str, Printed]
) -> Section:
    figures = [printed.get(key, (None, None)) for key in trials] if printed else []
    figure, axes = new_figure(height=1.2 + 0.45 * len(trials))
    places = np.arange(len(trials))
    ours = [100 * trial.comparison.mean_error() for trial in trials.values()]
    axes.plot(ours, places, "o", color=BLUE, markersize=11, label="forewarn")
    linear = [_linear_error(trial) for trial in trials.values()]
    axes.plot(np.array(linear, dtype=float), places, "s", color=AMBER, label=LINEAR)
    if figures:
        axes.plot(np.array(figures, dtype=float)[:, 0], places, "D", color=GREY, label="published")
    labels = [t.name + (f" ({t.samples:,} samples)" if t.samples else "") for t in trials.values()]
    axes.set_yticks(places, labels)
    axes.set(xscale="log", xlabel="Mean error, %", ylim=(len(trials) - 0.5, -0.5))
    axes.xaxis.get_major_locator().set_params(subs=(1, 3))
    axes.minorticks_off()
    axes.legend(frameon=False, fontsize=9, loc="center left", bbox_to_anchor=(1, 0.5))
    chart = Chart(name, figure, "Mean relative errors on the test samples.")
    return Section(title, [chart, _trials_table(list(trials.values()), figures)])


def _linear_error(trial: Trial) -> float | None:
    return 100 * trial.comparison.mean_error(LINEAR) if trial.samples else None


def _trials_table(trials: Sequence[Trial], printed: Sequence[Printed]) -> Table:
    columns = ["Case", "Samples", "Mean error, %", "Greatest error, %", "Linear regression, mean"]
    rows: list[list[Any]] = []
    for trial in trials:
        errors = 100 * trial.comparison.errors()
        samples = trial.samples or None
        rows.append([trial.name, samples, errors.mean(), errors.max(), _linear_error(trial)])
    if printed:
        columns += ["Published mean", "Published greatest"]
        rows = [[*row, *figures] for row, figures in zip(rows, printed, strict=True)]
    return Table(columns, rows)


def _architecture_chart(shapes: Mapping[tuple[int, ...], tuple[Trial, ...]]) -> Chart:
    figure, axes = new_figure(height=3.4)
    for trials in shapes.values():
        sizes = [trial.samples for trial in trials]
        errors = [100 * trial.comparison.mean_error() for trial in trials]
        axes.plot(sizes, errors, "o-", label=trials[0].name)
    axes.plot(sizes, [_linear_error(t) for t in trials], "--", color="black", label=LINEAR)
    axes.set(yscale="log", xlabel="Samples", ylabel="Mean error, %", xticks=sizes)
    axes.legend(frameon=False, fontsize=9, loc="center left", bbox_to_anchor=(1, 0.5))
    caption = "A line for each pair of hidden layers. Each point is a new fit, with its own luck."
    return Chart("architectures", figure, caption)
