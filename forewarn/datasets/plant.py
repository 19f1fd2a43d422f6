"""Plant history as every later stage sees it: runs of evenly spaced rows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from forewarn.arrays import Floats, Strings, Times

NORMAL = "normal"


@dataclass(frozen=True, eq=False)
class Run:
    """One file's rows, oldest first. A missing value is NaN."""

    name: str
    values: Floats  # (rows, tags)
    time: Times | None = None
    labels: Strings | None = None  # NORMAL or a fault's name, for each row
    gaps: tuple[int, ...] = ()  # the rows that follow a gap in time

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

    def stretches(self) -> Iterator["Run"]:
        """The parts between gaps. No feature may reach from one into the next."""
        for start, stop in pairwise((0, *self.gaps, len(self))):
            yield self.rows(start, stop)


@dataclass(frozen=True, eq=False)
class PlantData:
    """Runs that share their tags and their sampling interval."""

    tags: tuple[str, ...]
    runs: tuple[Run, ...]
    step: np.timedelta64 | None = None  # None where the rows carry no times
    units: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # what the reader decided or distrusts, in sentences

    def __len__(self) -> int:
        return sum(len(run) for run in self.runs)

    @property
    def labelled(self) -> bool:
        return any(run.labels is not None for run in self.runs)

    def stretches(self) -> Iterator[Run]:
        for run in self.runs:
            yield from run.stretches()
