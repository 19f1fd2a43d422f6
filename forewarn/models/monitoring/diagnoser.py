"""The fitted diagnoser."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class FaultDiagnoser:
    classes: tuple[str, ...]
    weights: Floats
    offsets: Floats
    notes: tuple[str, ...] = ()

    @property
    def lookback(self) -> int:
        return 0

    def diagnose(self, values: Floats) -> Ints:
        return (np.nan_to_num(values) @ self.weights + self.offsets).argmax(axis=1)
