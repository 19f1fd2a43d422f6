"""The chance that any of several dependent limits is crossed."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Overlaps:
    """Pairs of limits that are crossed by common shocks (the Cuadras-Augé copula).

    A hazard is −log(1 − p). Hazards of independent events add, and a pair that shares shocks
    counts the shared part once. The pairs form a forest, so the union is at least its largest part.
    """

    first: Ints
    second: Ints
    share: Floats  # of the smaller hazard: 0 for independent limits, 1 for duplicates

    def shared(self, hazards: Floats) -> Floats:
        """(limits, rows) to (pairs, rows)."""
        return self.share[:, None] * np.minimum(hazards[self.first], hazards[self.second])

    def union(self, hazards: Floats) -> Floats:
        # Python's sum adds in one order; NumPy's depends on the number of rows.
        return np.asarray(sum(hazards) - sum(self.shared(hazards)))
