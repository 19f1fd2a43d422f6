"""Charts of probabilities by name, which span many powers of ten."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from forewarn.evaluation.report.charts import BLUE, GREY, RED, new_figure
from forewarn.evaluation.report.drawings.canvas import shortened
from forewarn.evaluation.report.formats import number
from forewarn.evaluation.report.page import Chart

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_ROWS = 25
_VISIBLE = 0.005  # the least relative error that shows on a log scale


def outcome_chart(
    outcomes: Mapping[str, float], stderr: Mapping[str, float] | None = None
) -> Chart:
    names = list(outcomes)[:MAX_ROWS]
    values = [outcomes[name] for name in names]
    errors = [2 * (stderr or {}).get(name, 0.0) for name in names]
    figure, axes = row_figure(names)
    low = log_axis(axes, [*values, *(v + e for v, e in zip(values, errors, strict=True))])
    for row, (value, error) in enumerate(zip(values, errors, strict=True)):
        if value > 0:
            axes.barh(row, value - low, left=low, height=0.55, color=BLUE)
        if error > _VISIBLE * value:
            axes.plot([max(value - error, low), value + error], [row, row], "-|", color=RED)
        annotate(axes, max(value + error, low), row, number(value))
    caption = "The probability of each outcome, on a log scale."
    if any(error > _VISIBLE * value for value, error in zip(values, errors, strict=True)):
        caption += " Red bars span two standard errors each way."
    if len(outcomes) > len(names):
        caption += f" These are the first {len(names)} of {len(outcomes):,}."
    return Chart("outcomes", figure, caption)


def paired_figure(rows: Sequence[tuple[str, float, float]], first: str, second: str) -> "Figure":
    """Each name's probability under two conditions."""
    names, before, after = zip(*rows, strict=True)
    figure, axes = row_figure(names, extra_height=0.3)
    low = log_axis(axes, [*before, *after])
    before, after = (tuple(max(value, low) for value in each) for each in (before, after))
    positions = range(len(names))
    axes.hlines(positions, before, after, color=GREY, linewidth=1)
    axes.plot(before, positions, "o", color=GREY, mfc="white", ms=8, label=first, clip_on=False)
    axes.plot(after, positions, "o", color=BLUE, label=second, clip_on=False)
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    return figure


def row_figure(
    names: Sequence[str], columns: int = 1, extra_height: float = 0
) -> tuple["Figure", Any]:
    """Axes with one row for each name, from the top down."""
    figure, axes = new_figure(1, columns, 0.75 + 0.27 * len(names) + extra_height, sharey=True)
    figure.axes[0].set_yticks(range(len(names)), [shortened(name, 44) for name in names])
    figure.axes[0].set_ylim(len(names) - 0.4, -0.6)
    for panel in figure.axes:
        panel.grid(visible=False, axis="y")
        panel.tick_params(axis="y", length=0)
    return figure, axes


def log_axis(axes: Any, values: Iterable[float]) -> float:
    """Sets a log scale with room for the values and their figures. Returns its lower end."""
    positive = [max(value, 1e-300) for value in values if value > 0] or [1.0]
    low = min(min(positive) / 3, max(positive) / 12)
    axes.set_xscale("log")
    high = max(positive) * (max(positive) / low) ** 0.1
    axes.set_xlim(low, high)
    if high < 100 * low:  # Powers of ten alone may leave one tick, which is no scale.
        least = math.floor(math.log10(low))
        ticks = [step * 10.0**power for power in range(least, least + 3) for step in (1, 2, 5)]
        ticks = [tick for tick in ticks if low <= tick <= high]
        axes.set_xticks(ticks, [number(tick) for tick in ticks])
    axes.minorticks_off()
    axes.set_xlabel("Probability")
    return low


def annotate(axes: Any, x: float, row: int, text: str) -> None:
    label = axes.annotate(text, (x, row), (5, 0), textcoords="offset points", va="center", size=9)
    label.set_in_layout(False)
