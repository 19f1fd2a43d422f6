"""What retraining adds to the training report: the contest, and the drift by tag."""

import math
from collections.abc import Sequence
from dataclasses import astuple, replace

import numpy as np

from forewarn.evaluation.contest import Contest
from forewarn.evaluation.drift import TagDrift
from forewarn.evaluation.report.charts import AMBER, GREY, new_figure
from forewarn.evaluation.report.page import Chart, Page, Section, Table
from forewarn.wording import listed

_MOST_DRAWN = 20
_MOST_LISTED = 100


def with_retraining(page: Page, decision: str, contest: Contest, drift: Sequence[TagDrift]) -> Page:
    drifted = [each.tag for each in drift if each.drifted]
    moved = f"These tags have drifted: {listed(drifted, 6)}." if drifted else "No tag has drifted."
    sections = [_contest_section(contest), _drift_section(drift), *page.sections]
    return replace(page, answer=[f"{decision} {moved}", *page.answer], sections=sections)


def _contest_section(contest: Contest) -> Section:
    table = Table(
        ["Error", "Rows", "Champion", "Challenger", "The challenger"],
        [astuple(criterion) for criterion in contest.criteria],
        "On the latest rows, which neither model trained on. Lower is better. The challenger wins "
        "if it is better at something and worse at nothing.",
    )
    return Section("Champion and challenger", [table])


def _drift_section(drift: Sequence[TagDrift]) -> Section:
    drawn = [each for each in drift if math.isfinite(each.shift)][:_MOST_DRAWN][::-1]
    figure, axes = new_figure(height=0.9 + 0.24 * len(drawn))
    places = np.arange(len(drawn))
    colours = [AMBER if each.drifted else GREY for each in drawn]
    axes.barh(places, [each.shift for each in drawn], color=colours)
    axes.set_yticks(places, [each.tag[:40] for each in drawn])
    axes.set_xlabel("Shift of the median, in standard deviations of the champion's training data")
    caption = "Amber tags moved by a standard deviation or more, or halved or doubled their spread."
    table = Table(
        ["Tag", "Median before", "Median now", "Shift", "Spread, now over before"],
        [astuple(each) for each in drift[:_MOST_LISTED]],
    )
    return Section("Drift by tag", [Chart("drift", figure, caption), table])
