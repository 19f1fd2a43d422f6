"""The report on copulas fitted to plant tags."""

from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import ndtri

from forewarn.evaluation.report.charts import BLUE, GREY, PALETTE, RED, new_figure
from forewarn.evaluation.report.formats import number, percent
from forewarn.evaluation.report.page import Chart, Headline, Notes, Page, Section, Table
from forewarn.risk.copulas import Clayton, Copula, Gumbel, Student
from forewarn.training.dependence.fit import CopulaFit
from forewarn.training.dependence.formulas import all_below
from forewarn.training.dependence.tags import TagDependence, Window
from forewarn.wording import listed

_COLOURS = dict(zip(("gaussian", "student", "clayton", "gumbel"), PALETTE, strict=False))
_MOST_POINTS = 2000


def answer(result: TagDependence) -> list[str]:
    fit = result.whole
    kind = "Kendall's tau" if len(result.tags) == 2 else "The mean Kendall's tau"
    sentences = [
        f"A {fit.chosen.name.title()} copula fits {listed(result.tags)} best. "
        f"{kind} is {number(fit.mean_tau)} ({_span(fit.mean_tau_interval)})."
    ]
    if fit.joint_interval is not None:
        events = " and ".join(each.event for each in result.limits if each.limited)
        sentences.append(
            f"The probability that, in one row, {events} is {number(fit.chosen.joint)} "
            f"({_span(fit.joint_interval)}). The history shows {number(fit.observed_joint)}, "
            f"and independent tags would give {number(fit.independent_joint)}."
        )
    return sentences


def dependence_page(result: TagDependence, source: str) -> Page:
    fit = result.whole
    headlines = [
        Headline(
            "Copula", fit.chosen.name.title(), f"in {percent(fit.chosen.support)} of resamples"
        ),
        Headline("Kendall's tau", number(fit.mean_tau), _span(fit.mean_tau_interval)),
        Headline("Rows", f"{fit.rows:,}", f"worth {fit.independent_rows:,.0f} independent ones"),
    ]
    if fit.joint_interval is not None:
        joint = number(fit.chosen.joint)
        headlines.insert(2, Headline("All out of limits", joint, _span(fit.joint_interval)))
    sections = [
        Section("Families", [_families_table(fit), _shape_chart(result)]),
        Section("Tags", [_tags_table(result), _pairs_table(result)]),
    ]
    if any(window.fit for window in result.windows):
        sections.append(Section("Windows", [_windows_chart(result), _windows_table(result)]))
    if result.notes:
        sections.insert(0, Section("Read this first", [Notes(result.notes)]))
    return Page("Dependence among tags", answer(result), headlines, sections, source)


def _span(interval: tuple[float, float]) -> str:
    return f"95% interval {number(interval[0])} to {number(interval[1])}"


def _shape(copula: Copula) -> str:
    if isinstance(copula, Clayton | Gumbel):
        return f"theta {number(copula.theta)}"
    return f"{number(copula.df)} degrees of freedom" if isinstance(copula, Student) else ""


def _families_table(fit: CopulaFit) -> Table:
    return Table(
        ["Family", "Shape", "Log-likelihood", "Share of resamples won", "All out of limits"],
        [
            [each.name.title(), _shape(each.copula), each.log_likelihood, each.support, each.joint]
            for each in fit.families
        ],
        "The best comes first, by the likelihood of the independent rows, less a charge for each "
        "parameter. "
        f"Rows are resampled in blocks of {fit.block_length:,}.",
    )


def _tags_table(result: TagDependence) -> Table:
    shares = zip(result.limits, result.whole.crossing.tolist(), strict=True)
    rows: list[list[Any]] = [[each.event, p if each.limited else None] for each, p in shares]
    return Table(["A node is true when", "Share of rows"], rows)


def _pairs_table(result: TagDependence) -> Table:
    fit, tags = result.whole, result.tags
    return Table(
        ["Tag", "Tag", "Tau", "From", "To"],
        [
            [tags[i], tags[j], fit.tau[i, j], *fit.tau_interval[:, i, j]]
            for i, j in combinations(range(len(tags)), 2)
        ],
        "Tau is positive where the two tend to be at their worst together.",
    )


def _shape_chart(result: TagDependence) -> Chart:
    figure, (cloud, tail) = new_figure(1, 2, height=3.8)
    _draw_strongest_pair(cloud, result)
    fit = result.whole
    levels = np.geomspace(0.005, 0.5, 15)
    for family in fit.families:
        size = len(result.tags)
        curve = [all_below(family.copula, np.full(size, q), 2**10) / q for q in levels]
        width = 2.5 if family is fit.chosen else 1.2
        tail.plot(levels, curve, color=_COLOURS[family.name], lw=width, label=family.name.title())
    observed = (fit.uniforms.max(axis=1)[:, None] <= levels).mean(axis=0) / levels
    tail.plot(levels, observed, "o", color="black", markersize=4, label="history")
    tail.set(xscale="log", xlabel="Worst share of each tag's rows")
    tail.set(ylabel="Chance that all are there, if one is", ylim=(0, None))
    tail.legend(frameon=False, fontsize=9)
    return Chart(
        "copula",
        figure,
        "Left: the most dependent pair, with the worst values at the lower left and any limits in "
        "red. Right: how each family treats the bad tail, beside the history.",
    )


def _draw_strongest_pair(axes: Any, result: TagDependence) -> None:
    fit = result.whole
    pair = max(combinations(range(len(result.tags)), 2), key=lambda pair: abs(fit.tau[pair]))
    scores = ndtri(fit.uniforms[:: 1 + len(fit.uniforms) // _MOST_POINTS, list(pair)])
    axes.scatter(*scores.T, s=6, alpha=0.35, color=BLUE, linewidths=0, rasterized=True)
    for index, line in zip(pair, (axes.axvline, axes.axhline), strict=True):
        if 0 < fit.crossing[index] < 1:
            line(ndtri(fit.crossing[index]), color=RED, lw=1)
    first, second = (f"{result.tags[index]} (normal score)" for index in pair)
    axes.set(xlabel=first, ylabel=second)


def _windows_chart(result: TagDependence) -> Chart:
    has_joint = any(window.fit and window.fit.joint_interval for window in result.windows)
    figure, axes = new_figure(1 + has_joint, 1, 2.4 + 2 * has_joint, sharex=True, squeeze=False)
    taus, joints = axes[0, 0], axes[-1, 0]
    for place, window in enumerate(result.windows, 1):
        if fit := window.fit:
            _draw_estimate(taus, place, fit.mean_tau, fit.mean_tau_interval)
            if fit.joint_interval and fit.chosen.joint is not None:
                _draw_estimate(joints, place, fit.chosen.joint, fit.joint_interval)
    taus.axhline(result.whole.mean_tau, color=GREY, linestyle="--")
    taus.set_ylabel("Kendall's tau")
    if has_joint:
        joints.axhline(result.whole.chosen.joint, color=GREY, linestyle="--")
        joints.set_ylabel("All out of limits")
    joints.set_xlabel("Window")
    joints.xaxis.get_major_locator().set_params(integer=True)
    return Chart("windows", figure, "Each window with its 95% interval; dashed: the whole history.")


def _draw_estimate(axes: Any, place: int, value: float, interval: tuple[float, float]) -> None:
    axes.vlines(place, *interval, color=BLUE, alpha=0.5)
    axes.plot(place, value, "o", color=BLUE, markersize=4)


def _windows_table(result: TagDependence) -> Table:
    def cells(window: Window) -> list[Any]:
        if (fit := window.fit) is None:
            return ["not fitted", None, None, None]
        return [fit.chosen.name.title(), fit.rows, fit.mean_tau, fit.chosen.joint]

    return Table(
        ["Window", "Run", "Start", "Copula", "Rows", "Tau", "All out of limits"],
        [[n, each.run, each.start, *cells(each)] for n, each in enumerate(result.windows, 1)],
    )
