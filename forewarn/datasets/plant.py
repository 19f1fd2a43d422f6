"""Plant history as every later stage sees it: runs of evenly spaced rows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forewarn.arrays import Bools, Floats, Strings, Times

NORMAL = "normal"


@dataclass(frozen=True, eq=False)
class Run:
    """One file's rows, oldest first. A missing value is NaN."""

    name: str
    values: Floats  # (rows, tags)
    time: Times | None = None
    labels: Strings | None = None  # NORMAL or a fault's name, for each row
    gaps: tuple[int, ...] = ()  # the rows that follow a gap in time
    utc: bool = False  # otherwise the times are the plant's own clock, as written

    def __len__(self) -> int:
        return len(self.values)

    def rows(self, start: int, stop: int) -> "Run":
        """The rows from `start` up to `stop`, both counted from the first."""
        return replace(
            self,
            values=self.values[start:stop],
            time=None if self.time is None else self.time[start:stop],
            labels=None if self.labels is None else self.labels[start:stop],
            gaps=tuple(gap - start for gap in self.gaps if start < gap < stop),
        )

    def where(self, keep: Bools) -> "Run":
        """The chosen rows. Their gaps are for the caller to find."""
        return replace(
            self,
            values=self.values[keep],
            time=None if self.time is None else self.time[keep],
            labels=None if self.labels is None else self.labels[keep],
            gaps=(),
        )

    def followed_by(self, *chunks: "Run") -> "Run":
        """These rows and then the chunks'. A gap at a chunk's row 0 lies just before it."""
        parts = [part for part in (self, *chunks) if len(part)] or [self]
        if len(parts) == 1:
            return parts[0]
        starts = accumulate(map(len, parts), initial=0)
        return replace(
            parts[0],
            values=np.concatenate([part.values for part in parts]),
            time=_joined([part.time for part in parts]),
            labels=_joined([part.labels for part in parts]),
            gaps=tuple(g + at for part, at in zip(parts, starts, strict=False) for g in part.gaps),
        )

    def stretches(self) -> Iterator["Run"]:
        """The parts between gaps. No feature may reach from one into the next."""
        for start, stop in pairwise((0, *(gap for gap in self.gaps if gap), len(self))):
            yield self.rows(start, stop)


@dataclass(frozen=True, eq=False)
class PlantData:
    """Runs that share their tags and their sampling interval."""

    tags: tuple[str, ...]
    runs: tuple[Run, ...]
    step: np.timedelta64 | None = None  # None where the rows carry no times
    units: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # what the reader decided, in sentences
    warnings: tuple[str, ...] = ()  # what it distrusts or left out
    # For each tag, how often each status word or sentinel stood in place of a value.
    words: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    date_order: str | None = None  # as the files showed it, where dates could be read two ways

    def __len__(self) -> int:
        return sum(len(run) for run in self.runs)

    @property
    def labelled(self) -> bool:
        return any(run.labels is not None for run in self.runs)

    def stretches(self) -> Iterator[Run]:
        for run in self.runs:
            yield from run.stretches()

    def select(self, tags: Sequence[str]) -> "PlantData":
        """These tags, in this order. One that is not here is missing throughout."""
        if tuple(tags) == self.tags:
            return self
        position = {tag: index for index, tag in enumerate(self.tags)}
        columns = [position.get(tag) for tag in tags]
        return replace(
            self,
            tags=tuple(tags),
            runs=tuple(replace(run, values=take_columns(run.values, columns)) for run in self.runs),
            units={tag: self.units[tag] for tag in tags if tag in self.units},
        )


def take_columns(values: Floats, columns: Sequence[int | None]) -> Floats:
    """The columns at these positions, with NaN for None."""
    if list(columns) == list(range(values.shape[1])):
        return values
    if not values.shape[1]:
        return np.full((len(values), len(columns)), np.nan)
    taken = values.take([column or 0 for column in columns], axis=1)
    taken[:, [column is None for column in columns]] = np.nan
    return taken


def _joined(parts: list[NDArray[Any] | None]) -> NDArray[Any] | None:
    present = [part for part in parts if part is not None]
    return np.concatenate(present) if len(present) == len(parts) else None
