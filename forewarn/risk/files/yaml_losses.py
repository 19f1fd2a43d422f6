"""Outcomes' losses and risk levels as format 1 spells them."""

from collections.abc import Mapping
from dataclasses import astuple
from typing import Any

from forewarn.risk.files.document import Value
from forewarn.risk.loss.amounts import (
    CATEGORIES,
    Amount,
    LognormalAmount,
    Loss,
    Product,
    Sum,
    Triangular,
    Uniform,
    is_uncertain,
    mean,
)

AMOUNT_KINDS: dict[str, type[Amount]] = {
    "lognormal": LognormalAmount,
    "uniform": Uniform,
    "triangular": Triangular,
    "sum": Sum,
    "product": Product,
}
LARGEST = 1e30  # Keeps every sum and square of losses finite.
_LARGEST_ERROR_FACTOR = 1e6


def read_loss(value: Value) -> Loss:
    """A plain number may be negative, which is a gain."""
    if not value.is_mapping:
        return value.number()
    fields = value.fields((), (*CATEGORIES, *AMOUNT_KINDS))
    if not fields:
        raise value.error(f"give a number, an uncertain amount, or any of {', '.join(CATEGORIES)}.")
    categories = [name for name in fields if name in CATEGORIES]
    if not categories:
        return _amount(value)
    if loose := [name for name in fields if name not in categories]:
        raise value.error(f"beside {categories[0]!r}, put {loose[0]!r} under a category too.")
    return {name: _amount(each) for name, each in fields.items()}


def _amount(value: Value) -> Amount:
    if not value.is_mapping:
        return value.number(0, LARGEST)
    fields = value.fields((), AMOUNT_KINDS)
    if len(fields) != 1:
        raise value.error(f"it needs exactly one of the keys {', '.join(AMOUNT_KINDS)}.")
    ((kind, content),) = fields.items()
    if kind == "lognormal":
        median, factor = content.items(2)
        error_factor = factor.number(1, _LARGEST_ERROR_FACTOR, "an error factor")
        amount: Amount = LognormalAmount(median.positive(), error_factor)
    elif kind in ("uniform", "triangular"):
        ends = [each.number(0, LARGEST) for each in content.items(2 if kind == "uniform" else 3)]
        if ends != sorted(ends):
            raise content.error("the numbers must rise, from the lowest to the highest.")
        amount = Uniform(*ends) if kind == "uniform" else Triangular(*ends)
    else:
        parts = tuple(map(_amount, content.items()))
        if not parts:
            raise content.error("the list is empty.")
        if kind == "product" and sum(map(is_uncertain, parts)) > 1:
            raise content.error(
                "only one factor can be uncertain. Give the uncertainty of their product instead."
            )
        amount = Sum(parts) if kind == "sum" else Product(parts)
    if not mean(amount) <= LARGEST:
        raise content.error(f"it comes to more than {LARGEST:g}.")
    return amount


def loss_keys(loss: Loss | None) -> Any:
    if isinstance(loss, Mapping):
        return {name: loss_keys(amount) for name, amount in loss.items()}
    if loss is None or isinstance(loss, int | float):
        return loss
    kind = next(name for name, each in AMOUNT_KINDS.items() if isinstance(loss, each))
    return {
        kind: [*map(loss_keys, loss.parts)] if isinstance(loss, Sum | Product) else astuple(loss)
    }


def read_levels(value: Value, has_losses: bool) -> dict[str, float]:
    levels: dict[str, float] = {}
    for key, start in value.entries():
        if not has_losses:
            raise value.error("levels are bands of expected loss, and the model states no loss.")
        if key.name() == "unknown":
            raise key.error("'unknown' is the level of a row with no usable data. Rename this one.")
        number = start.number(0)
        if not levels and number:
            raise start.error("the first level starts at 0, as in {low: 0, high: 1e6}.")
        if levels and number <= max(levels.values()):
            raise start.error(f"each level starts above the one before, {max(levels.values()):g}.")
        levels[key.name()] = number
    return levels
