"""What the scoring chain asks of a detector and a forecaster.

Each is a frozen dataclass of arrays and plain values, and is called on `values`: consecutive
rows with no gap, one column for each training tag, NaN where a value is missing. A row's result
depends on that row and the `lookback` rows before it, and on nothing else. The first rows of a
call, which lack that history, still get the best result that their past allows.
"""

from dataclasses import dataclass
from math import isfinite
from typing import Protocol

from forewarn.arrays import Bools, Floats, Ints

UNKNOWN = "unknown"


@dataclass(frozen=True, eq=False)
class Detection:
    anomaly: Floats  # distance from normal, where 1 is the limit
    alarm: Bools  # after the on and off delays
    cause: Ints  # the column that contributes most


class Detector(Protocol):
    @property
    def lookback(self) -> int: ...

    @property
    def warm_up(self) -> int:
        """How many rows at the start of a stretch deserve less trust."""

    @property
    def key_columns(self) -> Ints:
        """The tags that carry normal operation's variation, most important first."""

    def detect(self, values: Floats) -> Detection: ...

    def contributions(self, values: Floats) -> Floats:
        """Each tag's share of each row's anomaly: (rows, tags)."""


@dataclass(frozen=True)
class Watch:
    """A tag that deviates when it is below `low` or above `high`. An open side is infinite."""

    tag: str
    column: int
    low: float
    high: float

    @property
    def stated(self) -> tuple[float | None, float | None]:
        """The limits as a user writes them, with None for an open side."""
        return self.low if isfinite(self.low) else None, self.high if isfinite(self.high) else None

    @property
    def stated_text(self) -> tuple[str, ...]:
        return tuple("" if limit is None else f"{limit:.6g}" for limit in self.stated)


@dataclass(frozen=True, eq=False)
class Forecast:
    """Calibrated probabilities of being out of limits in any of the next `horizon` rows."""

    p_any: Floats  # (rows,)
    p_tag: Floats  # (rows, watched tags)
    unfamiliar: Bools  # the row is outside the forecaster's experience


@dataclass(frozen=True, eq=False)
class Extremes:
    """Predicted quantiles of each watched tag's lowest and highest value within the horizon."""

    lowest: Floats  # (rows, watched tags, levels), in the tag's own units
    highest: Floats


class Forecaster(Protocol):
    @property
    def lookback(self) -> int: ...

    @property
    def warm_up(self) -> int: ...

    @property
    def watch(self) -> tuple[Watch, ...]: ...

    @property
    def horizon(self) -> int: ...

    @property
    def caveats(self) -> tuple[str, ...]:
        """How far to trust it, in sentences: a history with few crossings, for example."""

    def forecast(self, values: Floats) -> Forecast: ...

    def extremes(self, values: Floats, levels: Floats) -> Extremes | None:
        """None from a forecaster that predicts crossings only."""
