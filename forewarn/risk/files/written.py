"""What the writers share: their result, and how they own up to what a format cannot hold."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

from forewarn.errors import UnsupportedError
from forewarn.risk.model import RiskModel
from forewarn.wording import listed

_STATIC = (
    "name", "events", "gates", "top", "outcomes", "overlapping", "mission_time", "labels", "notes",
    "source",
)  # fmt: skip


@dataclass(frozen=True)
class Written:
    text: str
    notes: tuple[str, ...] = ()


class Identifiers:
    """Distinct names that a stricter format accepts. Those that it accepts already are kept."""

    def __init__(self, names: Sequence[str], valid: str, reserved: Sequence[str] = ()) -> None:
        kept = [name for name in names if re.fullmatch(valid, name) and name not in reserved]
        self._taken = {*kept, *reserved}
        self.of = dict(zip(kept, kept, strict=True))
        self.of |= {name: self.fresh(name) for name in names if name not in self.of}

    def fresh(self, wish: str) -> str:
        plain = unicodedata.normalize("NFKD", wish).encode("ascii", "ignore").decode()
        stem = re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")
        name = stem = stem if stem[:1].isalpha() else f"n{stem}"
        while name in self._taken:
            name = f"{stem}_{len(self._taken)}" if name == stem else f"{name}_"
        self._taken.add(name)
        return name

    def notes(self) -> list[str]:
        changed = [f"{name} as {new}" for name, new in self.of.items() if name != new]
        return note("Names are written in the form that the format allows", changed)


def note(what: str, names: Sequence[str]) -> list[str]:
    return [f"{what}: {listed(names, 5)}."] if names else []


def with_plain_losses(model: RiskModel) -> tuple[RiskModel, list[str]]:
    """For the formats that know at most one number for each outcome."""
    means = model.losses
    detailed = [name for name, loss in model.stated_losses.items() if loss != means[name]]
    notes = note("Only YAML holds the categories and uncertainty of the losses of", detailed)
    notes += note("Only YAML holds the loss functions of", list(model.loss_functions))
    notes += note("Only YAML holds the risk levels", list(model.risk_levels))
    outcomes = tuple(replace(rule, loss=means.get(rule.name)) for rule in model.outcomes)
    return replace(model, outcomes=outcomes, loss_functions={}, risk_levels={}), notes


def require_static(model: RiskModel, format_name: str) -> None:
    """Refuses the parts of a model that live outside its events, gates and outcomes."""
    source = model.source or model.name
    if model.dependence:
        raise UnsupportedError(
            f"{source}: {format_name} has no copulas, and so cannot hold `dependence`. "
            "independent=true exports the model without it."
        )
    for key in (each.name for each in fields(model) if each.name not in _STATIC):
        if getattr(model, key):
            raise UnsupportedError(f"{source}: {format_name} cannot hold `{key}`.")
