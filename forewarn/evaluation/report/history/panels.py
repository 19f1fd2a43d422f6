"""The series that both the zoomable and the still timeline show."""

import math
from dataclasses import dataclass

import numpy as np

from forewarn.evaluation.report.charts import BLUE, GREEN, RED
from forewarn.evaluation.scored_history import ScoredHistory
from forewarn.models.scores import deviation_column


@dataclass(frozen=True)
class Panel:
    column: str
    name: str
    title: str
    colour: str
    ticks: tuple[float, ...]  # the first and the last bound the axis
    log: bool = False
    marks: tuple[tuple[str, float], ...] = ()


def timeline_panels(history: ScoredHistory) -> list[Panel]:
    within = f"within {history.horizon}"
    decades = math.ceil(math.log10(np.clip(_highest(history, "anomaly"), 10, 1e4)))
    panels = [
        Panel(
            deviation_column(),
            "probability of deviation",
            f"Probability of deviation {within}",
            BLUE,
            (0, 0.5, 1),
        ),
        Panel(
            "anomaly",
            "anomaly",
            "Distance from normal operation",
            GREEN,
            tuple(10.0**power for power in range(-1, decades + 1)),
            log=True,
            marks=(("limit", 1.0),),
        ),
    ]
    consequences = history.chain.consequences
    if consequences is not None:
        name = measure_name(history)
        marks = tuple(zip(consequences.levels[1:], consequences.thresholds, strict=True))
        ticks = _ticks_up_to(_highest(history, history.measure))
        marks = tuple(mark for mark in marks if mark[1] <= ticks[-1])
        title = f"{name[0].upper()}{name[1:]} {within}"
        panels.insert(0, Panel(history.measure, name, title, RED, ticks, marks=marks))
    return panels


def measure_name(history: ScoredHistory) -> str:
    if history.measure == "expected_loss":
        return "expected loss"
    return f"probability of {history.measure.removeprefix('p_')}"


def _highest(history: ScoredHistory, column: str) -> float:
    return max(float(np.fmax.reduce(scores[column], initial=0)) for scores in history.scores)


def _ticks_up_to(highest: float) -> tuple[float, ...]:
    from matplotlib.ticker import MaxNLocator

    return tuple(map(float, MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(0, highest or 1.0)))
