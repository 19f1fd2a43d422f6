"""A case study: computed values, each beside what its source prints."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import Any

import yaml

import forewarn
from forewarn import conf

FILES = Path(conf.__file__).parent / "cases"


class Kind(StrEnum):
    ERRATUM = "Error in the source"
    ROUNDING = "The source's rounding"
    SAMPLING = "The source's sampling noise"
    RECONSTRUCTION = "Inputs not published"
    TRAINING = "Another training run"


@dataclass(frozen=True)
class Reason:
    kind: Kind
    text: str


@dataclass(frozen=True)
class Value:
    name: str
    value: float
    published: str = ""  # as printed, since its digits say how close is equal
    reason: Reason | None = None  # why it may differ

    @property
    def agrees(self) -> bool:
        """Whether it rounds to the published figure. A tie may go either way."""
        if not self.published:
            return False
        last_digit = 10.0 ** int(Decimal(self.published).as_tuple().exponent)
        return abs(self.value - float(self.published)) <= 0.5 * last_digit * (1 + 1e-9)

    @property
    def differs(self) -> bool:
        return bool(self.published) and not self.agrees


@dataclass(frozen=True)
class Case:
    name: str
    title: str
    source: str
    about: str
    values: list[Value]


def beside(
    computed: Mapping[str, float],
    published: str,
    reasons: Mapping[str, Reason] | Reason | None = None,
    suffix: str = "",
) -> list[Value]:
    """`published` is `name=figure name=figure …`. One reason stands for all the names."""
    printed = dict(pair.split("=") for pair in published.split())
    why = dict.fromkeys(printed, reasons) if isinstance(reasons, Reason) else reasons or {}
    return [Value(n + suffix, computed[n], figure, why.get(n)) for n, figure in printed.items()]


def row(names: str, figures: str) -> str:
    """A row of a published table, as `beside` takes it."""
    return " ".join(map("=".join, zip(names.split(), figures.split(), strict=True)))


def risk(name: str) -> dict[str, Any]:
    """A case's risk model, to be varied."""
    return yaml.safe_load((FILES / f"{name}.yaml").read_text(encoding="utf-8"))


def solve(model: str | Mapping[str, Any], **keys: Any) -> dict[str, float]:
    """The probabilities of a case's nodes and outcomes."""
    given = FILES / f"{model}.yaml" if isinstance(model, str) else model
    analysis = forewarn.analyze(given, studies=[], device="cpu", **keys)
    return analysis.probability | analysis.outcomes
