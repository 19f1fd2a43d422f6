"""How likely a basic event is: one type for each spelling in the risk-model format."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from forewarn.risk.nets.formulas import Formula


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
    test_interval: float | None = None  # where a failure stays hidden until the next test
    first_test: float | None = None  # by default, after one interval
    dormancy: float = 1.0  # the share of the rate that applies while it waits as a spare


@dataclass(frozen=True)
class Weibull:
    shape: float
    scale: float
    time: float | None = None
    dormancy: float = 1.0  # how fast it ages while it waits as a spare


@dataclass(frozen=True)
class Gamma:
    """An uncertain constant rate, as well known as from `events` failures in `exposure` time."""

    events: float
    exposure: float
    time: float | None = None
    dormancy: float = 1.0


@dataclass(frozen=True)
class Experts:
    """Each expert's masses on (occurs, does not occur). The rest is ignorance."""

    masses: tuple[tuple[float, float], ...]
    rule: Literal["yager", "dempster"] = "yager"


@dataclass(frozen=True)
class Signal:
    """In scoring, each row's value of `column`; anywhere else, `probability`."""

    column: str
    probability: float


@dataclass(frozen=True)
class Previous:
    """True when `node` was in the slice before. At time 0 that has the probability `initially`."""

    node: str
    initially: float = 0.0


@dataclass(frozen=True)
class Marking:
    """True when a formula holds of the model's Petri net; with `ever`, once it has held."""

    formula: Formula
    ever: bool = False


@dataclass(frozen=True)
class Burning:
    """True once the layout's unit of the same name has caught fire."""


@dataclass(frozen=True)
class Step:
    """An Open-PSA operator, applied to earlier steps."""

    operator: str
    arguments: tuple[int, ...] = ()
    value: float = 0.0  # a constant's value, or the number of a deviate, which events may share


@dataclass(frozen=True)
class Computed:
    """An imported expression of time and of uncertain parameters. Its last step is its value."""

    steps: tuple[Step, ...]


Event: TypeAlias = (
    Fixed
    | Beta
    | Lognormal
    | Rate
    | Weibull
    | Gamma
    | Experts
    | Signal
    | Previous
    | Computed
    | Marking
    | Burning
)
