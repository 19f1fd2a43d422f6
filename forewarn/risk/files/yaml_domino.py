"""The section `domino` of format 1: a layout of tanks."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import fields as dataclass_fields
from math import dist
from typing import Any

from forewarn.risk.files.document import Value
from forewarn.risk.files.yaml_net import read_when, when_keys
from forewarn.risk.files.yaml_nodes import read_label
from forewarn.risk.nets.layout import SECONDS, Layout, Loads, Probit, Protection, Unit
from forewarn.risk.nets.net import When

MAX_UNITS = 300
# Far past anything real, and short of where the correlations overflow.
_HUGE, _TINY, _LARGEST_VOLUME = 1e12, 1e-6, 1e6
_CLOSEST = 0.1  # m
_EFFECTS = {"heat": 1, "overpressure": 1, "delay": _HUGE}  # of a barrier, and the most of each
_SECTIONS = ("time_unit", "units"), ("heat", "overpressure", "barriers")


def unit_entries(value: Value) -> list[tuple[Value, Value]]:
    """Each unit is an event of the model."""
    return [] if value.is_empty else value.fields(*_SECTIONS)["units"].entries()


def read_layout(value: Value, nodes: Collection[str]) -> tuple[Layout | None, dict[str, str]]:
    """The layout, and the labels of its units."""
    if value.is_empty:
        return None, {}
    fields = value.fields(*_SECTIONS)
    entries = {key.name(): each for key, each in fields["units"].entries()}
    if not 0 < len(entries) <= MAX_UNITS:
        raise fields["units"].error(f"a layout has from 1 to {MAX_UNITS} units.")
    labelled = {name: _unit(each, nodes) for name, each in entries.items()}
    units = {name: unit for name, (unit, _) in labelled.items()}
    barriers = fields["barriers"].entries() if "barriers" in fields else []
    layout = Layout(
        fields["time_unit"].choice(SECONDS),
        units,
        _loads(fields.get("heat"), units),
        _loads(fields.get("overpressure"), units),
        {key.name(): _barrier(each, units, nodes) for key, each in barriers},
    )
    _check_positions(layout, entries)
    _check_blasts(layout, entries)
    if not any(unit.primary for unit in units.values()):
        raise fields["units"].error("no unit is `primary`. Give the first to burn `primary: 1`.")
    if not (layout.heat or layout.overpressure or any(each.radiates for each in units.values())):
        raise value.error("it needs `heat` or `overpressure`, or a unit that `radiates`.")
    return layout, {name: label for name, (_, label) in labelled.items() if label}


def layout_keys(layout: Layout | None, labels: Mapping[str, str]) -> dict[str, Any] | None:
    """The inverse of `read_layout`."""
    if layout is None:
        return None
    return {
        "time_unit": layout.time_unit,
        "units": {n: _own_keys(e) | {"label": labels.get(n)} for n, e in layout.units.items()},
        "heat": layout.heat or None,
        "overpressure": layout.overpressure or None,
        "barriers": {name: _own_keys(each) for name, each in layout.barriers.items()} or None,
    }


def _own_keys(part: Unit | Protection) -> dict[str, Any]:
    values = ((each, getattr(part, each.name)) for each in dataclass_fields(part))
    return {each.name: when_keys(value) for each, value in values if value != each.default}


def _chance(value: Value, nodes: Collection[str]) -> float | When:
    return read_when(value, nodes) if value.is_mapping else value.probability()


def _pair(value: Value) -> tuple[float, float]:
    first, second = (each.number(-_HUGE, _HUGE) for each in value.items(2))
    return first, second


def _probit(value: Value, rises: bool) -> Probit:
    a, b = _pair(value)
    if rises and b <= 0:
        raise value.error("its slope must be above 0: a stronger blast does more harm.")
    if not rises and b >= 0:
        raise value.error("its slope must be below 0: a longer time to failure is safer.")
    return a, b


UNIT_KEYS: Mapping[str, Callable[[Value], Any]] = {
    "volume": lambda value: value.number(_TINY, _LARGEST_VOLUME),
    "at": _pair,
    "radiates": lambda value: value.number(0, _HUGE),
    "burns_for": Value.positive,
    "explodes": Value.probability,
    "threshold": lambda value: value.number(_TINY, _HUGE),
    "probit": lambda value: _probit(value, rises=False),
    "blast_threshold": lambda value: value.number(0, _HUGE),
    "blast_probit": lambda value: _probit(value, rises=True),
}


def _unit(value: Value, nodes: Collection[str]) -> tuple[Unit, str]:
    fields = value.fields(("volume",), (*[*UNIT_KEYS][1:], "primary", "label"))
    keys = {key: read(fields[key]) for key, read in UNIT_KEYS.items() if key in fields}
    primary = _chance(fields["primary"], nodes) if "primary" in fields else 0.0
    return Unit(**keys, primary=primary), read_label(fields)


def _loads(value: Value | None, units: Collection[str]) -> Loads:
    loads: dict[str, dict[str, float]] = {}
    for key, targets in value.entries() if value else ():
        source = key.among(units, "a unit")
        for target, load in targets.entries():
            if (name := target.among(units, "a unit")) == source:
                raise target.error(f"{name!r} cannot load itself.")
            loads.setdefault(source, {})[name] = load.number(0, _HUGE)
    return loads


def _barrier(value: Value, units: Collection[str], nodes: Collection[str]) -> Protection:
    fields = value.fields(("protects", "fails"), _EFFECTS)
    effects = {key: fields[key].number(0, most) for key, most in _EFFECTS.items() if key in fields}
    if not effects:
        raise value.error("it does nothing: give it `heat`, `overpressure` or `delay`.")
    protected = tuple(dict.fromkeys(e.among(units, "a unit") for e in fields["protects"].items()))
    if not protected:
        raise fields["protects"].error("the list is empty.")
    return Protection(protected, _chance(fields["fails"], nodes), **effects)


def _check_positions(layout: Layout, entries: Mapping[str, Value]) -> None:
    placed: dict[str, tuple[float, float]] = {}
    radiating = next((name for name, unit in layout.units.items() if unit.radiates), None)
    for name, unit in layout.units.items():
        if radiating and unit.radiates is None and name not in layout.heat:
            raise entries[name].error(
                f"{radiating!r} `radiates`, and this does not say. Write `radiates: 0` if its "
                "fire heats nothing."
            )
        if unit.at is None:
            if radiating:
                raise entries[name].error(
                    f"it needs a position, `at`, as {radiating!r} `radiates`."
                )
            continue
        for other, position in placed.items():
            if dist(position, unit.at) < _CLOSEST:
                raise entries[name].error(f"it stands in the same place as {other!r}.")
        placed[name] = unit.at


def _check_blasts(layout: Layout, entries: Mapping[str, Value]) -> None:
    for source, targets in layout.overpressure.items():
        for name in targets:
            if layout.units[name].blast_probit is None:
                raise entries[name].error(
                    f"it needs a `blast_probit`, for the blast of {source!r}."
                )
    for name, unit in layout.units.items():
        is_stated = any(key.name() == "explodes" for key, _ in entries[name].entries())
        if is_stated and unit.explodes and name not in layout.overpressure:
            raise entries[name].error("it `explodes`, but `overpressure` gives no blast for it.")
