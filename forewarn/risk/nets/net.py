"""A generalised stochastic Petri net, with guards and assignments."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from forewarn.risk.nets.formulas import Formula, parse_formula

ONE = parse_formula("1")


@dataclass(frozen=True)
class When:
    """1 where a node of the model is true, and otherwise 0."""

    node: str


@dataclass(frozen=True)
class Immediate:
    """Of those enabled, one of the highest priority fires, chosen in proportion to its weight."""

    weight: Formula = ONE
    priority: int = 0


@dataclass(frozen=True)
class Exponential:
    rate: Formula


@dataclass(frozen=True)
class Delay:
    time: float


@dataclass(frozen=True)
class WeibullDelay:
    shape: float
    scale: float


@dataclass(frozen=True)
class LognormalDelay:
    median: float
    error_factor: float


@dataclass(frozen=True)
class UniformDelay:
    low: float
    high: float


Timing: TypeAlias = Immediate | Exponential | Delay | WeibullDelay | LognormalDelay | UniformDelay


@dataclass(frozen=True)
class Transition:
    timing: Timing
    inputs: Mapping[str, int] = field(default_factory=dict)
    outputs: Mapping[str, int] = field(default_factory=dict)
    inhibitors: Mapping[str, int] = field(default_factory=dict)  # disabled from this many tokens
    guard: Formula | None = None
    assignments: tuple[tuple[str, Formula], ...] = ()  # in order, after the tokens have moved
    speed: Formula = ONE  # at which its delay is used up
    resumes: bool = False  # whether it keeps the rest of its delay while it is disabled


@dataclass(frozen=True)
class Net:
    places: Mapping[str, int | When]  # with their tokens at time 0
    transitions: Mapping[str, Transition]
    variables: Mapping[str, float] = field(default_factory=dict)

    @property
    def causes(self) -> tuple[str, ...]:
        """The nodes of the model that decide how it starts."""
        return tuple(dict.fromkeys(e.node for e in self.places.values() if isinstance(e, When)))
