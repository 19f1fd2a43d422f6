"""The zoomable risk timeline. Long histories are thinned to each group of rows' highest values."""

import base64
import math
from typing import Any

import numpy as np

from forewarn.arrays import Ints
from forewarn.datasets.plant import Run
from forewarn.evaluation.report.history.alarms import causes_in_words
from forewarn.evaluation.report.history.panels import timeline_panels
from forewarn.evaluation.report.history.stills import risk_chart
from forewarn.evaluation.report.page import Timeline
from forewarn.evaluation.scored_history import ScoredHistory

_MOST_POINTS = 50_000
_MOST_VIEWS = 40


def risk_timeline(history: ScoredHistory) -> Timeline:
    runs = history.plant.runs
    stride = math.ceil(len(history.plant) / _MOST_POINTS)
    starts = [np.arange(0, len(run), stride) for run in runs]
    offsets = np.cumsum([0, *map(len, starts)]).tolist()
    timed = all(run.time is not None for run in runs)

    def highest(column: str) -> Any:
        pairs = zip(history.scores, starts, strict=True)
        return np.concatenate([np.fmax.reduceat(scores[column], rows) for scores, rows in pairs])

    episodes = [
        {
            "name": f"Alarm at {history.moment(run, episode.start)}",
            "start": offsets[run] + episode.start // stride,
            "stop": offsets[run] + math.ceil(episode.stop / stride),
            "causes": causes_in_words(episode, history.plant.tags),
        }
        for run, episode in history.episodes
    ]
    spans = [
        {"name": run.name, "start": offsets[n], "stop": offsets[n + 1]}
        for n, run in enumerate(runs)
    ]
    views, opening = _views(spans, episodes, history.peak[0])
    step = history.plant.step
    data = {
        "positions": _packed(
            [_positions(*pair, timed) for pair in zip(runs, starts, strict=True)], "<f8"
        ),
        "timed": timed,
        "seconds": step is not None and bool(step < np.timedelta64(1, "m")),
        "alarm": _packed([highest("alarm")], "u1"),
        "causes": _packed(
            [
                scores["cause"].codes[rows]
                for scores, rows in zip(history.scores, starts, strict=True)
            ],
            "<i4",
        ),
        "tags": history.plant.tags,
        "panels": [
            vars(panel) | {"values": _packed([highest(panel.column)], "<f4")}
            for panel in timeline_panels(history)
        ],
        "runs": spans,
        "breaks": sorted(
            {offsets[n] + gap // stride for n, run in enumerate(runs) for gap in (0, *run.gaps)}
        ),
        "episodes": episodes,
        "views": views,
        "opening": opening,
    }
    caption = "Shading marks the alarm." + (
        f" Each point is the highest of {stride:,} rows." if stride > 1 else ""
    )
    return Timeline(data, risk_chart(history, caption))


def _views(spans: list[Any], episodes: list[Any], riskiest: int) -> tuple[list[Any], int]:
    """The places to jump to, and the one to open on."""
    everything = {"name": "All rows", "start": 0, "stop": spans[-1]["stop"]}
    longest = sorted(episodes, key=lambda each: each["start"] - each["stop"])[:_MOST_VIEWS]
    around = []
    for episode in sorted(longest, key=lambda each: each["start"]):
        margin = max(episode["stop"] - episode["start"], 60) // 2
        around.append(
            episode | {"start": episode["start"] - margin, "stop": episode["stop"] + margin}
        )
    if len(spans) == 1:
        return [everything, *around], 0
    return [everything, *spans, *around], 1 + riskiest


def _positions(run: Run, rows: Ints, timed: bool) -> Any:
    if timed and run.time is not None:
        return run.time[rows].astype("datetime64[ms]").astype(np.int64)
    return rows


def _packed(parts: list[Any], dtype: str) -> str:
    with np.errstate(over="ignore"):
        return base64.b64encode(np.concatenate(parts).astype(dtype).tobytes()).decode()
