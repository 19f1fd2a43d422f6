"""What a user may choose about the forecaster."""

import math
from dataclasses import dataclass

from forewarn.errors import InputError, did_you_mean

METHODS = ("mlp", "source_mlp", "tan")


@dataclass(frozen=True)
class ForecasterSettings:
    """Every key but `method` concerns `mlp` alone: the other two are fixed by their source."""

    method: str = "mlp"
    width: int = 24  # units in each hidden layer of each member
    epochs: int = 60
    learning_rate: float = 0.003
    dropout: float = 0.1
    weight_decay: float = 0.1

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(
                f"The forecaster's method is {self.method!r}; the choices are "
                f"{', '.join(METHODS)}.{did_you_mean(str(self.method), METHODS)}"
            )
        for key, valid, wanted in (
            ("width", 1 <= self.width <= 1024, "from 1 to 1024"),
            ("epochs", self.epochs >= 1, "at least 1"),
            ("learning_rate", 0 < self.learning_rate <= 1, "above 0 and at most 1"),
            ("dropout", 0 <= self.dropout < 1, "at least 0 and below 1"),
            ("weight_decay", 0 <= self.weight_decay < math.inf, "at least 0"),
        ):
            if not valid:
                raise InputError(
                    f"The forecaster's {key} is {getattr(self, key)}; it must be {wanted}."
                )
