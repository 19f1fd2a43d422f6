"""What the outcomes' probabilities and losses come to: categories, exceedance and a risk level."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from forewarn.arrays import Floats
from forewarn.risk.files.yaml_loss_functions import loss_function_keys
from forewarn.risk.loss import amounts
from forewarn.risk.model import RiskModel

_SIZES_IN_A_DECADE = 20
_CURVE_SCORES = np.array([-3.09, 4.753])  # from 1 in 1,000 below to 1 in a million above


@dataclass(frozen=True)
class LossDistribution:
    """The loss of whichever outcome comes about. One with no loss, or none at all, costs 0."""

    model: RiskModel
    outcomes: Mapping[str, float]

    @property
    def mean(self) -> float:
        return sum(self.outcomes[name] * loss for name, loss in self.model.losses.items())

    @property
    def by_category(self) -> dict[str, float]:
        """The expected loss."""
        found: dict[str, float] = {}
        for name, loss in self.model.stated_losses.items():
            for category, amount in amounts.by_category(loss).items():
                found[category] = found.get(category, 0) + self.outcomes[name] * amounts.mean(
                    amount
                )
        return {category: found[category] for category in amounts.CATEGORIES if category in found}

    @property
    def risk_level(self) -> str | None:
        """A gain is in the first level."""
        levels, loss = self.model.risk_levels, max(self.mean, 0)
        reached = [name for name, start in levels.items() if start <= loss]
        return reached[-1] if reached and self.model.losses else None

    @property
    def sizes(self) -> Floats:
        """The losses worth a point on the curve: each fixed one, and a grid over the others.

        There are none where outcomes may overlap, since their probabilities then do not add.
        """
        sizes: set[float] = set()
        for name, loss in self.model.stated_losses.items():
            if self.outcomes[name] > 0 and not self.model.overlapping:
                low, high = amounts.quantiles(amounts.total(loss), _CURVE_SCORES).tolist()
                sizes |= {low} if low == high else _grid(low, high)
        return np.array(sorted(size for size in sizes if size > 0))

    def exceedance(self, sizes: Floats) -> Floats:
        """The probability of losing at least each of these, which are above 0."""
        chances = np.zeros(len(sizes))
        for name, loss in self.model.stated_losses.items():
            chances += self.outcomes[name] * amounts.chance_of_at_least(amounts.total(loss), sizes)
        return np.minimum(chances, 1)

    def as_json(self) -> dict[str, Any]:
        """Its part of result.json."""
        found: dict[str, Any] = {}
        if self.model.losses:
            found["by_category"] = self.by_category
        if len(sizes := self.sizes):
            chances = self.exceedance(sizes)
            found["exceedance"] = {"loss": sizes.tolist(), "probability": chances.tolist()}
        if functions := self.model.loss_functions:
            found["functions"] = {tag: loss_function_keys(each) for tag, each in functions.items()}
        level = {} if self.risk_level is None else {"risk_level": self.risk_level}
        return level | ({"loss": found} if found else {})


def _grid(low: float, high: float) -> set[float]:
    """Round numbers that span the range, with enough points across even a narrow one."""
    first = math.floor(_SIZES_IN_A_DECADE * math.log10(max(low, high * 1e-12)))
    last = math.ceil(_SIZES_IN_A_DECADE * math.log10(high))
    if last - first < _SIZES_IN_A_DECADE:
        return set(np.linspace(low, high, _SIZES_IN_A_DECADE + 1).tolist())
    return {float(f"{10 ** (step / _SIZES_IN_A_DECADE):.2g}") for step in range(first, last + 1)}
