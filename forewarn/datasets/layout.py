"""What a trained model remembers of its data, and new data made to fit it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from forewarn.arrays import Bools, Floats, Ints, Times
from forewarn.datasets.cadence import gaps_in, intervals, same_step
from forewarn.datasets.names import match_names, units_differ
from forewarn.datasets.plant import NORMAL, PlantData, Run, take_columns
from forewarn.datasets.rules import format_duration
from forewarn.errors import InputError
from forewarn.wording import listed

_Array = TypeVar("_Array", bound=NDArray[Any])

FROZEN_SPANS = (8, 16, 32, 64, 128, 256)
_FROZEN_MARGIN = 4  # times the longest standstill of normal operation
_MOST_MISSING = 0.4
_USUAL_PERCENTILES = (1, 99)


@dataclass(frozen=True, eq=False)
class Conformed:
    """Rows as the models need them, and the way back to the rows that were read."""

    run: Run
    time: Times | None  # of the rows that were read
    # Where the file is finer than the model, for each row that was read:
    source: Ints | None = None  # the latest row of `run` at or before it
    empty: Bools | None = None  # whether it holds no value itself

    def __len__(self) -> int:
        return len(self.run if self.source is None else self.source)

    def spread(self, results: _Array) -> _Array:
        """A result for each row that was read, from one for each row of `run`."""
        return results if self.source is None else results[self.source]  # type: ignore[return-value]


@dataclass(frozen=True, eq=False)
class Layout:
    """The tags, their sampling interval, and how each behaved in training."""

    tags: tuple[str, ...]
    units: dict[str, str]
    step_seconds: float | None
    date_order: str | None
    switches: tuple[str, ...]  # tags that were only ever 0 or 1, for which "On" is a value
    low: Floats  # the training range; NaN for a tag that was never recorded
    high: Floats
    usual_low: Floats  # where normal operation spent nearly all its time
    usual_high: Floats
    frozen_after: Ints  # this many equal values in a row are a frozen tag; 0 for never

    @classmethod
    def learn(cls, plant: PlantData) -> "Layout":
        normal = np.concatenate([_normal_rows(run) for run in plant.runs])
        tags = [
            _learn_tag(np.concatenate([run.values[:, index] for run in plant.runs]), normal)
            for index in range(len(plant.tags))
        ]
        low, high, usual_low, usual_high, frozen_after, switch = np.array(tags).T.copy()
        return cls(
            tags=plant.tags,
            units=dict(plant.units),
            step_seconds=None if plant.step is None else float(plant.step / np.timedelta64(1, "s")),
            date_order=plant.date_order,
            switches=tuple(tag for tag, is_one in zip(plant.tags, switch, strict=True) if is_one),
            low=low,
            high=high,
            usual_low=usual_low,
            usual_high=usual_high,
            frozen_after=frozen_after.astype(np.int64),
        )

    @property
    def step(self) -> np.timedelta64 | None:
        seconds = self.step_seconds
        return None if seconds is None else np.timedelta64(round(seconds * 1e6), "us")

    @property
    def look_back(self) -> int:
        """How many earlier rows a row's quality depends on."""
        return max(int(self.frozen_after.max(initial=0)) - 1, 0)

    @property
    def informative(self) -> Bools:
        """The tags that moved in training. The others tell a model nothing."""
        moved = self.high > self.low
        return moved if moved.any() else ~np.isnan(self.low)

    @property
    def most_missing(self) -> int:
        """How many informative tags may be missing before a result means nothing."""
        count = int(self.informative.sum())
        return min(max(int(_MOST_MISSING * count), 1), count - 1)

    def conform(self, plant: PlantData) -> tuple[Conformed, ...]:
        """Each run with this layout's tags and step."""
        name = listed([run.name for run in plant.runs], most=2)
        columns = self.locate(name, plant.tags, plant.units)
        return tuple(
            self.at_own_step(replace(run, values=take_columns(run.values, columns)), plant.step)
            for run in plant.runs
        )

    def locate(self, name: str, tags: Sequence[str], units: Mapping[str, str]) -> list[int | None]:
        """Where each of the layout's tags is among a file's, if enough are there."""
        columns = match_names(self.tags, tags)
        self.require(name, np.array([column is not None for column in columns]), found=tags)
        for tag, column in zip(self.tags, columns, strict=True):
            unit = "" if column is None else units.get(tags[column], "")
            if units_differ(unit, self.units.get(tag, "")):
                raise InputError(
                    f"{name}: {tag} is in {unit}, and the model was trained on {self.units[tag]}. "
                    "Export it in the same unit, or leave it out with data.ignore."
                )
        return columns

    def require(self, name: str, present: Bools, found: Sequence[str] = ()) -> None:
        """Refuse data that lacks too many of the tags."""
        absent = [self.tags[index] for index in np.flatnonzero(self.informative & ~present)]
        if len(absent) > self.most_missing:
            raise InputError(
                f"{name}: {len(absent)} of the model's {self.informative.sum()} tags are missing "
                f"or empty, and it can do without {self.most_missing}: {listed(absent, 60)}."
                + (f" The data has: {listed(found)}." if found else "")
            )

    def at_own_step(self, run: Run, step: np.timedelta64 | None) -> Conformed:
        """Rows that are `step` apart, thinned to the first in each of the layout's steps."""
        own = self.step
        if own is None or step is None or run.time is None or same_step(step, own):
            return Conformed(run, run.time)
        if step > own:
            raise InputError(
                f"{run.name}: the rows are {format_duration(step)} apart, and the model was "
                f"trained on a step of {format_duration(own)}. Export at that sampling interval "
                f"or a finer one, or train with data.step={format_duration(step).replace(' ', '')}."
            )
        opens = opens_step(run.time, own)
        thinned = replace(run.where(opens), gaps=gaps_in(intervals(run.time[opens]), own))
        empty = np.asarray(np.isnan(run.values).all(axis=1))
        return Conformed(thinned, run.time, opens.cumsum() - 1, empty)


def opens_step(time: Times, step: np.timedelta64) -> Bools:
    """Whether each row is the first of its step, with steps counted from midnight."""
    number = (time - np.datetime64(0, "us")) // step
    return np.diff(number, prepend=number[:1] - 1) != 0


def _normal_rows(run: Run) -> Bools:
    return np.ones(len(run), bool) if run.labels is None else run.labels == NORMAL


def _learn_tag(values: Floats, normal: Bools) -> tuple[float, ...]:
    recorded = ~np.isnan(values)
    if not recorded.any():
        return (np.nan, np.nan, np.nan, np.nan, 0, False)
    seen = values[recorded]
    usual = values[recorded & normal] if (recorded & normal).any() else seen
    switch = bool(((seen == 0) | (seen == 1)).all())
    changes = np.flatnonzero(np.diff(usual))
    standstill = np.diff(changes, prepend=-1, append=len(usual) - 1).max()
    spans = [span for span in FROZEN_SPANS if span >= _FROZEN_MARGIN * standstill]
    frozen_after = spans[0] if spans and len(changes) and not switch else 0
    return (seen.min(), seen.max(), *np.percentile(usual, _USUAL_PERCENTILES), frozen_after, switch)
