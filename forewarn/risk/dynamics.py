"""How failures force or forbid each other over time, and what was seen at given times."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Trigger:
    """When `trigger` occurs, one draw with `probability` decides whether all of `fails` follow."""

    trigger: str
    fails: tuple[str, ...]
    probability: float = 1.0

    @property
    def nodes(self) -> tuple[str, ...]:
        return (self.trigger, *self.fails)


@dataclass(frozen=True)
class InSequence:
    """None of the nodes can fail before those ahead of it have."""

    nodes: tuple[str, ...]


@dataclass(frozen=True)
class Exclusive:
    """Once one of the nodes has failed, no other can."""

    nodes: tuple[str, ...]


Dynamic: TypeAlias = Trigger | InSequence | Exclusive


@dataclass(frozen=True)
class Observation:
    time: float
    seen: Mapping[str, bool]
