"""Each study's picture and table."""

from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

from forewarn.engines.assessment import Assessment
from forewarn.engines.studies.dependence import SweepPoint
from forewarn.engines.studies.importance import Importance
from forewarn.engines.studies.uncertainty import EXPECTED_LOSS
from forewarn.evaluation.report.charts import AMBER, BLUE, GREY, PALETTE, RED, new_figure
from forewarn.evaluation.report.drawings.canvas import shortened
from forewarn.evaluation.report.drawings.fault_tree import fault_tree
from forewarn.evaluation.report.formats import Below, number, percent
from forewarn.evaluation.report.page import Block, Chart, Drawing, Section, Table, Text
from forewarn.evaluation.report.risk_charts import (
    MAX_ROWS,
    annotate,
    log_axis,
    paired_figure,
    row_figure,
)

_CHARTED, _LISTED = 12, 200


def study_sections(result: Assessment) -> list[Section]:
    return [
        Section(
            "What to fix first", [*_barriers(result), *_loss_shares(result), *_importance(result)]
        ),
        Section("Minimal cut sets", _cut_sets(result)),
        Section("Most probable explanation", _explanation(result)),
        Section("Sensitivity", _tornado(result)),
        Section("Dependence", [*_comparison(result), *_sweep(result.findings.sweep)]),
        Section("Uncertainty", _uncertainty(result)),
    ]


def _barriers(result: Assessment) -> list[Block]:
    """Where there are losses, their own section has the ranking."""
    if result.model.losses or not (rows := result.findings.barriers[:MAX_ROWS]):
        return []
    figure, axes = row_figure([_name(result, row.barrier) for row in rows])
    _shares(axes, [row.share for row in rows])
    harm = f"probability of {result.worst_outcome}"
    axes.set_xlabel(f"Fall in the {shortened(harm, 70)} (%)")
    caption = (
        "What would be saved if each node that the outcomes branch on were never true. "
        "Give the outcomes losses to rank the barriers by all of them together."
    )
    return [Chart("barriers", figure, caption)]


def _loss_shares(result: Assessment) -> list[Block]:
    rows = result.findings.loss_shares[:_CHARTED]
    if {row.event for row in rows} <= {row.barrier for row in result.findings.barriers}:
        return []
    figure, axes = row_figure([_name(result, row.event) for row in rows])
    _shares(axes, [row.share for row in rows])
    axes.set_xlabel("Fall in the expected loss (%)")
    return [Chart("loss_shares", figure, "What would be saved if each basic event never occurred.")]


def _importance(result: Assessment) -> list[Block]:
    if not (rows := result.findings.importance):
        return []
    columns = ["Event", "Probability", "Birnbaum", "Fussell-Vesely"]
    table = Table(
        [*columns, "Achievement worth", "Reduction worth"],
        [
            (_name(result, row.event), _own(result, row), *astuple(row)[2:])
            for row in rows[:_LISTED]
        ],
        "Birnbaum is the difference that the event makes. Reduction worth is the factor by which "
        f"{result.subject} would fall without it: infinite for an event in every cut set.",
    )
    if (result.before or result).subject_probability == 0:
        return [table]
    first = rows[:_CHARTED]
    figure, (left, right) = row_figure([_name(result, row.event) for row in first], columns=2)
    _shares(left, [row.fussell_vesely for row in first])
    left.set_xlabel("Fall if it never occurred (%)")
    worths = [min(row.achievement_worth, 1e300) for row in first]
    bars = right.barh(range(len(first)), worths, height=0.55, color=AMBER)
    right.bar_label(bars, [f"×{number(worth)}" for worth in worths], padding=4, size=9)
    right.margins(x=0.25)
    right.set_xticks([])
    right.set_xlabel("Rise if it were certain")
    caption = f"How {result.subject} depends on each event: Fussell-Vesely and achievement worth."
    return [Chart("importance", figure, caption), table]


def _own(result: Assessment, row: Importance) -> float:
    shown = result.probability.get(row.event)
    return shown if isinstance(shown, Below) and not result.given else row.probability


def _shares(axes: Any, shares: Sequence[float]) -> None:
    bars = axes.barh(range(len(shares)), [100 * share for share in shares], 0.55, color=BLUE)
    axes.bar_label(bars, [percent(share) for share in shares], padding=4, size=9)
    axes.margins(x=0.22)
    low, high = axes.get_xlim()
    axes.set_xticks([tick for tick in axes.get_xticks() if low <= tick <= min(high, 100)])


def _cut_sets(result: Assessment) -> list[Block]:
    if (found := result.findings.cut_sets) is None:
        return []
    text = (
        f"A minimal cut set is a least combination of events that brings {result.subject} about. "
        f"There {'is' if found.count == 1 else 'are'} {found.count:,}."
    )
    if not found.coherent:
        text += " As some events can also prevent it, each set does so while no other event occurs."
    if not found.largest:
        return [Text(text)]
    names = [" & ".join(each.events) or "no event at all" for each in found.largest]
    values = [each.probability for each in found.largest]
    figure, axes = row_figure(names[:_CHARTED])
    low = log_axis(axes, values[:_CHARTED])
    for row, value in enumerate(values[:_CHARTED]):
        axes.barh(row, max(value - low, 0), left=low, height=0.55, color=BLUE)
        annotate(axes, max(value, low), row, number(value))
    rows = [
        (n, len(each.events), each.probability)
        for n, each in zip(names, found.largest, strict=True)
    ]
    chart = Chart("cut_sets", figure, "The most probable minimal cut sets.")
    return [Text(text), chart, Table(["Events", "Order", "Probability"], rows)]


def _explanation(result: Assessment) -> list[Block]:
    if (found := result.findings.explanation) is None:
        return []
    what = "the evidence" if result.given else result.subject
    text = f"Given {what}, the most probable state of all the nodes has the probability "
    text += (
        f"{number(found.probability)}. In it, {'these are' if found.occurred else 'none is'} true."
    )
    if not found.occurred:
        return [Text(text)]
    prior = (result.before or result).probability
    drawing = fault_tree(result.model, prior, only=dict.fromkeys(found.occurred))
    caption = "The nodes that are true in that state, with their probabilities beforehand."
    return [Text(text), Drawing(drawing.svg, caption)]


def _tornado(result: Assessment) -> list[Block]:
    base = (result.before or result).subject_probability
    if not (rows := result.findings.tornado[:_CHARTED]) or base == 0:
        return []
    figure, axes = row_figure([_name(result, row.event) for row in rows], extra_height=0.3)
    for values, colour, label in (
        ([row.lowered for row in rows], BLUE, "Its probability 20% lower"),
        ([row.raised for row in rows], RED, "20% higher"),
    ):
        changes = [100 * (value / base - 1) for value in values]
        axes.barh(range(len(rows)), changes, 0.55, color=colour, label=label)
    axes.axvline(0, color=GREY, linewidth=1)
    axes.set_xlabel(f"Change in the probability of {shortened(result.subject, 50)} (%)")
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    return [Chart("tornado", figure, "One event at a time moves by a fifth, and the rest stay.")]


def _comparison(result: Assessment) -> list[Block]:
    if not (found := result.findings.dependence):
        return []
    rows = [(row.name, row.independent, row.dependent) for row in found]
    figure = paired_figure(rows[:MAX_ROWS], "Independent", "With the copulas")
    factors = [
        (name, alone, coupled, coupled / alone if alone else None) for name, alone, coupled in rows
    ]
    return [
        Chart("dependence", figure, "The result with and without dependence."),
        Table(["Node or outcome", "Independent", "With the copulas", "Factor"], factors),
    ]


def _sweep(points: Sequence[SweepPoint]) -> list[Block]:
    drawn = [point for point in points if point.probability > 0]
    if not drawn:
        return []
    figure, axes = new_figure(height=3.6)
    names = list(dict.fromkeys(point.name for point in drawn))[: len(PALETTE)]
    lines = [
        axes.plot(
            *zip(*[(p.correlation, p.probability) for p in drawn if p.name == name], strict=True),
            "o-",
            ms=4,
        )[0]
        for name in names
    ]
    axes.set(yscale="log", xlabel="Correlation within every group", ylabel="Probability")
    labels = [shortened(name, 28) for name in names]
    figure.legend(lines, labels, loc="outside right upper", frameon=False)
    caption = (
        "The result if every pair in every group had one correlation. Clayton and Gumbel copulas "
        "take the Kendall's tau of that, and a Student copula is dependent even at 0. "
        "A line stops where its probability is 0."
    )
    return [Chart("sweep", figure, caption)]


def _uncertainty(result: Assessment) -> list[Block]:
    unmet = {name for each in result.dynamic.simulations for name in each.unseen}
    found = [row for row in result.findings.uncertainty if row.mean or row.name not in unmet]
    if not (rows := [row for row in found if row.name != EXPECTED_LOSS][:MAX_ROWS]):
        return []
    figure, axes = row_figure([row.name for row in rows])
    low = log_axis(axes, [value for row in rows for value in (row.p05, row.mean, row.p95)])
    for position, row in enumerate(rows):
        p05, p25, median, p75, p95 = (max(value, low) for value in astuple(row)[3:])
        axes.plot([p05, p95], [position] * 2, color=BLUE, linewidth=1.2)
        axes.barh(position, p75 - p25, 0.5, left=p25, color=BLUE, alpha=0.35)
        axes.plot(median, position, "|", color=BLUE, ms=12, mew=2)
        axes.plot(max(row.mean, low), position, "D", color=RED, ms=4)
    caption = (
        "Lines run from the 5th to the 95th percentile, and boxes from the 25th to the 75th. "
        "The tick is the median, and the red diamond the mean."
    )
    table = Table(
        ["Result", "Mean", "Standard deviation", "5%", "Median", "95%"],
        [(row.name, row.mean, row.deviation, row.p05, row.median, row.p95) for row in found],
    )
    return [Chart("uncertainty", figure, caption), table]


def _name(result: Assessment, name: str) -> str:
    return f"{name}: {result.model.labels[name]}" if name in result.model.labels else name
