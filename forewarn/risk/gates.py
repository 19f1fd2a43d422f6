"""How a node follows from others: one type for each gate in the risk-model format."""

from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class And:
    inputs: tuple[str, ...]


@dataclass(frozen=True)
class Or:
    inputs: tuple[str, ...]


@dataclass(frozen=True)
class Xor:
    """True when an odd number of inputs are."""

    inputs: tuple[str, ...]


@dataclass(frozen=True)
class Not:
    inputs: tuple[str]


@dataclass(frozen=True)
class AtLeast:
    inputs: tuple[str, ...]
    count: int


@dataclass(frozen=True)
class NoisyOr:
    """True with probability 1 − (1 − leak) ∏ (1 − strength) over the true inputs."""

    inputs: tuple[str, ...]
    strengths: tuple[float, ...]
    leak: float = 0.0


@dataclass(frozen=True)
class NoisyAnd:
    """True with probability (1 − leak) ∏ (`if_true` or `if_false`, as each input is)."""

    inputs: tuple[str, ...]
    if_true: tuple[float, ...]
    if_false: tuple[float, ...]
    leak: float = 0.0


@dataclass(frozen=True)
class Table:
    """A probability for each pattern of the inputs: false before true, the last changing fastest."""

    inputs: tuple[str, ...]
    probabilities: tuple[float, ...]


Gate: TypeAlias = And | Or | Xor | Not | AtLeast | NoisyOr | NoisyAnd | Table
