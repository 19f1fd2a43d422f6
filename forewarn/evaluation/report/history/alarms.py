"""Alarm episodes and their causes, as a table."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from forewarn.datasets.quality import NO_DATA
from forewarn.datasets.rules import format_duration
from forewarn.evaluation.report.page import Block, Section, Table, Text
from forewarn.evaluation.scored_history import ScoredHistory
from forewarn.models.monitoring.episodes import Episode, spells
from forewarn.wording import counted

_MOST_LISTED = 30
_MOST_CAUSES = 3


def alarm_section(history: ScoredHistory) -> Section:
    total = episode_count(history)
    longest = sorted(history.episodes, key=lambda pair: pair[1].start - pair[1].stop)[:_MOST_LISTED]
    listed = sorted(longest, key=lambda pair: (pair[0], pair[1].start))
    columns = ["Start", "Length", "Highest anomaly", "Tags that contribute most"]
    if history.chain.diagnoser is not None:
        columns.append("Likeliest fault")
    caption = "Contributions are those of an episode's first rows, before the upset spreads."
    if total > len(listed):
        caption = f"The {len(listed)} longest of {total:,} episodes. {caption}"
    block: Block = Text("The alarm never came on.")
    if listed:
        block = Table(columns, [_row(history, *pair) for pair in listed], caption)
    return Section("Alarms and their causes", [block])


def episode_count(history: ScoredHistory) -> int:
    pairs = zip(history.plant.runs, history.scores, strict=True)
    return sum(len(spells(scores["alarm"], run.gaps)) for run, scores in pairs)


def causes_in_words(episode: Episode, tags: Sequence[str]) -> str:
    causes = episode.causes[:_MOST_CAUSES]
    return ", ".join(f"{tags[column]} ({share:.0%})" for column, share in causes) or NO_DATA


def _row(history: ScoredHistory, run: int, episode: Episode) -> list[str | float]:
    rows, step = episode.stop - episode.start, history.plant.step
    cells: list[str | float] = [
        history.moment(run, episode.start),
        counted(rows, "row") if step is None else _length(rows * step),
        episode.peak,
        causes_in_words(episode, history.plant.tags),
    ]
    if history.chain.diagnoser is not None:
        faults = history.scores[run]["fault"][episode.start : episode.stop].strings()
        cells.append(Counter(faults.tolist()).most_common(1)[0][0])
    return cells


def _length(duration: np.timedelta64) -> str:
    hours = duration / np.timedelta64(1, "h")
    return f"{hours:,.1f} h" if hours >= 2 else format_duration(duration)
