"""The question that every engine is asked, and the form of its answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from forewarn.arrays import Floats


@dataclass(frozen=True)
class Query:
    """The probabilities of the `targets`, given that other nodes are true or false."""

    targets: tuple[int, ...]
    given: Mapping[int, bool] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Estimates:
    """One entry for each target of a query."""

    probability: Floats
    stderr: Floats  # of sampling or of numerical integration; 0 where the answer is exact
    method: str  # such as "decision diagrams" or "fused kernel on the CPU"
    trials: int = 0
    notes: tuple[str, ...] = ()
    engine: str = ""  # "exact" or "simulate", and
    reason: str = ""  # why: both are filled in by `choice.solve`
