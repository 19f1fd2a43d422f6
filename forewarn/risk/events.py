"""How likely a basic event is: one type for each spelling in the risk-model format."""

from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Fixed:
    probability: float


@dataclass(frozen=True)
class Beta:
    """An uncertain probability, before the update by `observed` (failures, demands)."""

    a: float
    b: float
    observed: tuple[int, int] | None = None


@dataclass(frozen=True)
class Lognormal:
    """An uncertain probability, capped at 1. The error factor is the 95th percentile / median."""

    median: float
    error_factor: float


@dataclass(frozen=True)
class Rate:
    """A constant failure rate, over `time` or else the mission time, with or without repair."""

    rate: float
    time: float | None = None
    repair: float | None = None


@dataclass(frozen=True)
class Weibull:
    shape: float
    scale: float
    time: float | None = None


@dataclass(frozen=True)
class Experts:
    """Each expert's masses on (occurs, does not occur). The rest is ignorance."""

    masses: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Signal:
    """In scoring, each row's value of `column`; anywhere else, `probability`."""

    column: str
    probability: float


Event: TypeAlias = Fixed | Beta | Lognormal | Rate | Weibull | Experts | Signal
