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
    """A probability for each input pattern: false before true, the last changing fastest."""

    inputs: tuple[str, ...]
    probabilities: tuple[float, ...]


@dataclass(frozen=True)
class PriorityAnd:
    """True once all inputs have failed, from first to last."""

    inputs: tuple[str, ...]


@dataclass(frozen=True)
class PriorityOr:
    """True once the first input has failed, if no other failed before it."""

    inputs: tuple[str, ...]


@dataclass(frozen=True)
class Spare:
    """Uses its first input, then the next that is sound and free. True when none is left."""

    inputs: tuple[str, ...]


DynamicGate: TypeAlias = PriorityAnd | PriorityOr | Spare
Gate: TypeAlias = And | Or | Xor | Not | AtLeast | NoisyOr | NoisyAnd | Table | DynamicGate
