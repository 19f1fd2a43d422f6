"""What a user may choose about a surrogate."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from forewarn.engines.devices import DeviceName
from forewarn.errors import InputError

Study: TypeAlias = Literal["sensitivity", "retraining", "missing_event", "architectures"]

SAMPLES = 500
FEWEST_SAMPLES = 20
_MOST_SAMPLES = 1_000_000
_MOST_UNITS = 1000


@dataclass(frozen=True)
class SurrogateSettings:
    samples: int | None = None  # None: 500, and more where `tolerance` needs them
    hidden: tuple[int, ...] | None = None  # None: mapped, and wider where `tolerance` needs it
    spread: float = 0.15
    factor: float | None = None
    tolerance: float = 0.002
    precision: float = 0.005
    preset: Literal["paper"] | None = None
    studies: tuple[Study, ...] | None = None  # None: sensitivity, or all with the preset
    seed: int = 0
    device: DeviceName = "auto"

    def __post_init__(self) -> None:
        _check_between("spread", self.spread, 0, 10)
        _check_between("tolerance", self.tolerance, 0, 1)
        _check_between("precision", self.precision, 0, 1)
        if self.factor is not None:
            _check_between("factor", self.factor, 1, math.inf)
        if self.samples is not None and not FEWEST_SAMPLES <= self.samples <= _MOST_SAMPLES:
            raise InputError(
                f"samples={self.samples}: it must be from {FEWEST_SAMPLES} to {_MOST_SAMPLES:,}."
            )
        if self.hidden is not None and not (
            len(self.hidden) == 2 and all(1 <= units <= _MOST_UNITS for units in self.hidden)
        ):
            raise InputError(
                f"hidden={list(self.hidden)}: give two layers of 1 to {_MOST_UNITS} units, "
                "such as [7,4]."
            )
        if self.seed < 0:
            raise InputError(f"seed={self.seed}: it must not be negative.")

    @property
    def chosen_studies(self) -> tuple[Study, ...]:
        if self.studies is not None:
            return self.studies
        return get_args(Study) if self.preset == "paper" else ("sensitivity",)

    @property
    def as_published(self) -> bool:
        chosen = self.preset, self.samples or SAMPLES, self.hidden, self.spread, self.factor
        return chosen == ("paper", SAMPLES, None, SurrogateSettings.spread, None)


def _check_between(key: str, value: float, low: float, high: float) -> None:
    if not low < value < high:
        below = "" if math.isinf(high) else f" and below {high}"
        raise InputError(f"{key}={value:g}: it must be above {low}{below}.")
