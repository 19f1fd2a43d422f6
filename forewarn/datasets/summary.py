"""A summary of each tag, and what is wrong with the data."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats
from forewarn.datasets.cadence import intervals
from forewarn.datasets.cells.words import plain
from forewarn.datasets.plant import PlantData, Run
from forewarn.datasets.rules import format_duration
from forewarn.wording import counted, listed

_DOUBTFUL = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 32767, 32768, 65535, 2**31)
_LABEL_NAMES = ("label", "fault", "anomaly", "class", "fault number", "faultnumber", "target")
_RUN_NAMES = ("run", "run id", "simulationrun", "simulation run", "batch", "batch id")
_FROZEN_ROWS = 8
_FROZEN_MARGIN = 10  # times the standstills that the tag usually has
_MOSTLY_MISSING = 0.5


@dataclass(frozen=True)
class TagSummary:
    name: str
    unit: str
    recorded: float  # the share of rows with a value
    low: float
    median: float
    high: float
    switch: bool
    words: Mapping[str, int]  # status words and sentinels, which were read as missing
    frozen_rows: int = 0  # the longest standstill, if the tag otherwise moves
    frozen_from: str = ""
    doubtful: float | None = None  # an extreme value that looks like a sentinel

    @property
    def constant(self) -> bool:
        return self.low == self.high

    @property
    def remark(self) -> str:
        remarks = {
            "never recorded": not self.recorded,
            "constant": self.constant,
            "on/off": self.switch and not self.constant,
            "frozen at times": self.frozen_rows,
        }
        return ", ".join(remark for remark, applies in remarks.items() if applies)


@dataclass(frozen=True, eq=False)
class Inspection:
    plant: PlantData
    tags: tuple[TagSummary, ...]
    problems: tuple[str, ...]  # each with its remedy


def inspect_plant(plant: PlantData) -> Inspection:
    tags = tuple(_summarise(plant, column) for column in range(len(plant.tags)))
    return Inspection(plant, tags, (*plant.warnings, *_gaps(plant), *_tag_problems(plant, tags)))


def _summarise(plant: PlantData, column: int) -> TagSummary:
    name = plant.tags[column]
    unit, words = plant.units.get(name, ""), plant.words.get(name, {})
    values = np.concatenate([run.values[:, column] for run in plant.runs])
    seen = values[~np.isnan(values)] + 0.0  # Turns −0 into 0.
    if not len(seen):
        return TagSummary(name, unit, 0, np.nan, np.nan, np.nan, False, words)
    switch = bool(((seen == 0) | (seen == 1)).all())
    start, rows = (0, 0) if switch else _standstill(values)
    return TagSummary(
        name,
        unit,
        recorded=len(seen) / len(values),
        low=float(seen.min()),
        median=float(np.median(seen)),
        high=float(seen.max()),
        switch=switch,
        words=words,
        frozen_rows=rows,
        frozen_from=_place(plant, start) if rows else "",
        doubtful=_doubtful(seen),
    )


def _standstill(values: Floats) -> tuple[int, int]:
    """The start and length of a run of equal values far longer than the tag's usual ones."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    lengths = np.diff(starts, append=len(values))
    longest = int(lengths.argmax())
    if len(starts) < 4 or lengths[longest] < _FROZEN_ROWS:
        return 0, 0
    usual = np.quantile(np.delete(lengths, longest), 0.95)
    frozen = lengths[longest] >= _FROZEN_MARGIN * usual - 2
    return (int(starts[longest]), int(lengths[longest])) if frozen else (0, 0)


def _doubtful(seen: Floats) -> float | None:
    for extreme in (seen.min(), seen.max()):
        others = seen[seen != extreme] if abs(extreme) in _DOUBTFUL else seen[:0]
        if len(others) and np.abs(others - extreme).min() > np.ptp(others):
            return float(extreme)
    return None


def _place(plant: PlantData, row: int) -> str:
    for run in plant.runs:
        if row < len(run):
            return moment(run, row) + (f" in {run.name}" if len(plant.runs) > 1 else "")
        row -= len(run)
    raise IndexError(row)


def moment(run: Run, row: int) -> str:
    if run.time is None:
        return f"row {row + 1:,}"
    return str(run.time[row].astype("datetime64[s]")).replace("T", " ") + " UTC" * run.utc


def _gaps(plant: PlantData) -> Iterator[str]:
    gaps = [
        (int(intervals(run.time[row - 1 : row + 1])[0]), run, row)
        for run in plant.runs
        for row in run.gaps
        if run.time is not None
    ]
    if gaps:
        length, run, row = max(gaps, key=lambda gap: gap[0])
        spring = (
            plant.step is not None
            and not run.utc
            and np.timedelta64(length, "us") == (plant.step + np.timedelta64(1, "h"))
        )
        yield (
            f"{counted(len(gaps), 'gap')} in time. The longest is "
            f"{format_duration(np.timedelta64(length, 'us'))}, after {moment(run, row - 1)}"
            f"{f' in {run.name}' if len(plant.runs) > 1 else ''}"
            f"{', which may be a clock change' if spring else ''}. "
            "No feature reaches across a gap, so the rows after each are a warm-up."
        )


def _tag_problems(plant: PlantData, tags: tuple[TagSummary, ...]) -> Iterator[str]:
    if never := [tag.name for tag in tags if not tag.recorded]:
        yield f"{listed(never, 20)}: never recorded. Check the export's list of tags."
    if len(plant) > 1 and (constant := [tag.name for tag in tags if tag.constant]):
        yield f"{listed(constant, 20)}: constant. It may be frozen or off scan."
    if sparse := [tag.name for tag in tags if 0 < tag.recorded < _MOSTLY_MISSING]:
        yield f"{listed(sparse, 20)}: missing in most rows. Consider data.ignore."
    frozen = sorted((tag for tag in tags if tag.frozen_rows), key=lambda tag: -tag.frozen_rows)
    for tag in frozen[:5]:
        yield f"{tag.name}: frozen for {tag.frozen_rows:,} rows from {tag.frozen_from}."
    if frozen[5:]:
        yield f"{listed([tag.name for tag in frozen[5:]], 20)}: also frozen at times."
    for tag in tags:
        if tag.doubtful is not None:
            yield (
                f"{tag.name}: {tag.doubtful:.10g} looks like a sentinel for a missing value, "
                f"and was kept. If it is one, use data.missing=[{tag.doubtful:.10g}]."
            )
        if not plant.labelled and plain(tag.name) in _LABEL_NAMES:
            yield f"{tag.name}: read as a tag. If it marks faults, use data.label={tag.name}."
        if tag.high > tag.low and not tag.switch and plain(tag.name) in _RUN_NAMES:
            yield f"{tag.name}: read as a tag. If it numbers runs, save each as its own file."
