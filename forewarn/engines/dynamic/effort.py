"""How the dynamic parts of a model are to be solved."""

from dataclasses import dataclass
from typing import Literal

from forewarn.engines.choice import EngineSettings


@dataclass(frozen=True)
class Effort:
    engine: Literal["auto", "exact", "simulate"] = "auto"
    trials: int = 200_000
    precision: float | None = None  # a relative standard error to reach after the first `trials`
    seed: int = 0
    states: int = 500_000  # the largest Markov chain to build

    @classmethod
    def of(cls, settings: EngineSettings) -> "Effort":
        return cls(
            settings.engine, settings.trials or cls.trials, settings.precision, settings.seed
        )
