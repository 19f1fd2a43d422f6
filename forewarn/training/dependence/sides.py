"""Which way is bad for a tag.

A node of a risk model is true when its uniform is low. So each tag is turned into a margin,
which is low where the tag is at its worst, before any copula is fitted.
"""

import math
from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats
from forewarn.errors import InputError


@dataclass(frozen=True)
class TagLimits:
    """A tag with no limit at all counts as bad when it is low."""

    tag: str
    low: float | None = None
    high: float | None = None

    def __post_init__(self) -> None:
        limits = [limit for limit in (self.low, self.high) if limit is not None]
        if not all(map(math.isfinite, limits)):
            raise InputError(f"watch: a limit of {self.tag} is not finite; null leaves it open.")
        if len(limits) == 2 and limits[0] >= limits[1]:
            raise InputError(
                f"watch: the low limit of {self.tag} ({self.low:g}) must be below "
                f"the high one ({self.high:g})."
            )

    @property
    def limited(self) -> bool:
        return self.low is not None or self.high is not None

    @property
    def event(self) -> str:
        """What it means for this tag's node to be true."""
        if self.low is None:
            return f"{self.tag} is " + ("low" if self.high is None else f"above {self.high:g}")
        if self.high is None:
            return f"{self.tag} is below {self.low:g}"
        return f"{self.tag} is outside {self.low:g} to {self.high:g}"

    def margin(self, values: Floats) -> Floats:
        """The distance to the nearer limit, which is negative beyond it."""
        if self.high is None:
            return values - (self.low or 0)
        if self.low is None:
            return self.high - values
        return np.minimum(values - self.low, self.high - values)
