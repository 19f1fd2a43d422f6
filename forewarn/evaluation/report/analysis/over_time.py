"""The report's sections on time: the profile, and how the dynamic parts were solved."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from forewarn.engines.assessment import Assessment
from forewarn.engines.dynamic.findings import Profile
from forewarn.evaluation.report.charts import GREY, PALETTE, new_figure
from forewarn.evaluation.report.formats import number
from forewarn.evaluation.report.page import Block, Chart, Section, Table, Text
from forewarn.risk.dynamics import InSequence, Trigger
from forewarn.risk.events import Previous
from forewarn.risk.model import RiskModel

_MOST_LINES = len(PALETTE) - 1
_MOST_ROWS = 30


def time_sections(result: Assessment) -> list[Section]:
    return [Section("Over time", _profile(result)), Section("Dynamic parts", _dynamics(result))]


def _profile(result: Assessment) -> list[Block]:
    if (profile := result.dynamic.profile) is None:
        return []
    panels = {"Nodes": _shown_nodes(result, profile), "Outcomes": profile.outcomes}
    panels = {
        title: dict(list(lines.items())[:_MOST_LINES]) for title, lines in panels.items() if lines
    }
    figure, axes = new_figure(len(panels), 1, 0.5 + 2.7 * len(panels), sharex=True, squeeze=False)
    for panel, (title, lines) in zip(axes[:, 0], panels.items(), strict=True):
        _draw(panel, profile, lines, [each.time for each in result.model.evidence])
        panel.set_ylabel(f"Probability of {title.lower()}")
    unit = result.model.domino.time_unit if result.model.domino else "the unit of the rates"
    axes[-1, 0].set_xlabel(f"Time, in {unit}")
    caption = "The probability of being true at each time. Only the marked times were computed."
    if result.model.evidence:
        caption += (
            " Dotted lines mark the evidence: each time takes in all that was seen up to it, so "
            "past the last line the curves are predictions."
        )
    if profile.stderr:
        caption += " Bands are two standard errors."
    if result.dynamic.simulations and result.given:
        caption += " A 0 means only that no simulated history had it true at that time."
    columns = [(name, line) for lines in panels.values() for name, line in lines.items()][:8]
    columns += [("Expected loss", profile.expected_loss)] if profile.expected_loss else []
    rows = list(zip(profile.times, *(line for _, line in columns), strict=True))
    stride = -(-len(rows) // _MOST_ROWS)
    table = Table(
        ["Time", *(name for name, _ in columns)],
        rows[::-stride][::-1],
        "result.json holds every time." if stride > 1 else "",
    )
    return [Chart("profile", figure, caption), table]


def _shown_nodes(result: Assessment, profile: Profile) -> Mapping[str, Sequence[float]]:
    """The top and the dynamic parts; or else whatever changes with time."""
    model = result.model
    remembered = [event.node for event in model.events.values() if isinstance(event, Previous)]
    dynamic = [*remembered, *(name for module in result.dynamic.modules for name in module.nodes)]
    units = model.domino.units if model.domino else {}
    targets = (name for name, unit in units.items() if unit.primary != 1)
    dynamic += sorted(targets, key=lambda name: -result.probability[name])
    changing = [name for name, line in profile.probability.items() if min(line) < max(line)]
    changing.sort(key=lambda name: (name in model.gates, -max(profile.probability[name])))
    names = [*([model.top] if model.top else model.roots), *(dynamic or changing)]
    return {n: profile.probability[n] for n in names or model.events if n in profile.probability}


def _draw(
    panel: Any, profile: Profile, lines: Mapping[str, Sequence[float]], marks: Sequence[float]
) -> None:
    order = np.argsort(profile.times)
    times, handles = np.array(profile.times)[order], []
    peaks = [max(line) for line in lines.values() if max(line) > 0]
    logarithmic = bool(peaks) and max(peaks) > 30 * min(peaks)
    for name, line in lines.items():
        values = np.array(line)[order]
        values = np.where(values > 0, values, np.nan) if logarithmic else values
        handles += panel.plot(times, values, marker="o", markersize=3, linewidth=1.5)
        if name in profile.stderr:
            error = 2 * np.array(profile.stderr[name])[order]
            colour = handles[-1].get_color()
            panel.fill_between(times, values - error, values + error, color=colour, alpha=0.2, lw=0)
    for mark in marks:
        if times[0] <= mark <= times[-1]:
            panel.axvline(mark, color=GREY, linestyle=":", linewidth=1)
    if logarithmic:
        panel.set_yscale("log")
    else:
        panel.yaxis.set_major_formatter(lambda value, _: number(value))
    names = [name[:40] for name in lines]
    panel.legend(handles, names, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)


def _dynamics(result: Assessment) -> list[Block]:
    blocks: list[Block] = []
    if modules := result.dynamic.modules:
        rows: list[tuple[str, int, str]] = [
            (
                ", ".join(module.nodes),
                module.size,
                f"exactly, by a Markov chain of {module.states:,} states"
                if module.states
                else f"by {module.trials:,} simulated histories",
            )
            for module in modules
        ]
        blocks.append(Text("Each module was solved on its own, and the rest as static logic."))
        blocks.append(Table(["Module", "Nodes", "Solved"], rows))
    if rules := _rules(result.model):
        blocks.append(
            Table(["Rule that the drawing of the tree does not show"], [[r] for r in rules])
        )
    return blocks


def _rules(model: RiskModel) -> list[str]:
    rules = []
    for rule in model.dynamics:
        if isinstance(rule, Trigger):
            chance = f", with probability {number(rule.probability)}" * (rule.probability < 1)
            rules.append(f"{rule.trigger} fails {', '.join(rule.fails)}{chance}.")
        elif isinstance(rule, InSequence):
            rules.append(f"These can fail only in this order: {', '.join(rule.nodes)}.")
        else:
            rules.append(f"Only one of these can fail: {', '.join(rule.nodes)}.")
    return rules + [
        f"{name} is true when {event.node} was in the slice before."
        for name, event in model.events.items()
        if isinstance(event, Previous)
    ]
