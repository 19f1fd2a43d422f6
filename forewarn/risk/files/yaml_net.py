"""The section `net` of format 1: a stochastic Petri net."""

import keyword
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from forewarn.errors import InputError, did_you_mean
from forewarn.risk.files.document import Value
from forewarn.risk.nets.formulas import CONSTANTS, Formula, parse_formula
from forewarn.risk.nets.net import (
    ONE,
    Delay,
    Exponential,
    Immediate,
    LognormalDelay,
    Net,
    Timing,
    Transition,
    UniformDelay,
    WeibullDelay,
    When,
)

MAX_TOKENS = 1_000_000_000
MAX_TRANSITIONS = 10_000
MAX_FORMULA = 10_000  # characters
COMMON_KEYS = ("from", "to", "unless", "guard", "set")
# The key that says when a transition fires, and the others that go with it.
TIMING_KEYS = {
    "weight": ("priority",),
    "rate": (),
    **dict.fromkeys(("delay", "weibull", "lognormal", "uniform"), ("speed", "memory")),
}
_QUOTE = "Within braces, quote a formula that holds a comma."


def read_net(value: Value, nodes: Collection[str]) -> Net | None:
    if value.is_empty:
        return None
    fields = value.fields(("places", "transitions"), ("variables",))
    places = {_symbol(key): _tokens(each, nodes) for key, each in fields["places"].entries()}
    variables = {}
    for key, each in fields["variables"].entries() if "variables" in fields else ():
        if (name := _symbol(key)) in places:
            raise key.error(f"{name!r} is a duplicate: it is a place too.")
        variables[name] = _initial(each)
    entries = fields["transitions"].entries()
    if not 0 < len(entries) <= MAX_TRANSITIONS:
        raise fields["transitions"].error(f"a net has from 1 to {MAX_TRANSITIONS:,} transitions.")
    transitions = {key.name(): _transition(each, places, variables) for key, each in entries}
    return Net(places, transitions, variables)


def read_formula(value: Value, symbols: Collection[str]) -> Formula:
    if len(text := value.text("a formula")) > MAX_FORMULA:
        raise value.error(f"a formula is limited to {MAX_FORMULA:,} characters.")
    try:
        formula = parse_formula(text)
    except InputError as error:
        hint = f" {_QUOTE}" if text.count("(") > text.count(")") else ""
        raise value.error(f"{error}{hint}") from None
    for name in formula.names:
        if name not in symbols:
            hint = did_you_mean(name, symbols)
            raise value.error(f"{name!r} is not a place or a variable of the `net`.{hint}")
    return formula


def read_when(value: Value, nodes: Collection[str]) -> When:
    return When(value.fields(("when",))["when"].among(nodes))


def net_keys(net: Net | None) -> dict[str, Any] | None:
    """The inverse of `read_net`."""
    if net is None:
        return None
    return {
        "places": {name: when_keys(tokens) for name, tokens in net.places.items()},
        "variables": net.variables or None,
        "transitions": {name: transition_keys(each) for name, each in net.transitions.items()},
    }


def when_keys(value: float | When) -> float | dict[str, str]:
    return {"when": value.node} if isinstance(value, When) else value


def transition_keys(transition: Transition) -> dict[str, Any]:
    keys = {
        **_timing_keys(transition.timing),
        "speed": None if transition.speed == ONE else _spelled(transition.speed),
        "memory": "resume" if transition.resumes else None,
        "from": transition.inputs or None,
        "to": transition.outputs or None,
        "unless": transition.inhibitors or None,
        "guard": transition.guard and transition.guard.text,
        "set": {name: _spelled(each) for name, each in transition.assignments} or None,
    }
    return {key: value for key, value in keys.items() if value is not None}


def _symbol(key: Value) -> str:
    name = key.name()
    is_word = name.isidentifier() and name == unicodedata.normalize("NFKC", name)
    if not is_word:
        raise key.error(
            f"formulas cannot refer to {name!r}. Use a letter, then letters, digits or _."
        )
    if keyword.iskeyword(name) or name in CONSTANTS:
        raise key.error(f"{name!r} is a reserved word in formulas. Choose another name.")
    return name


def _tokens(value: Value, nodes: Collection[str]) -> int | When:
    return read_when(value, nodes) if value.is_mapping else value.whole(0, MAX_TOKENS)


def _initial(value: Value) -> float:
    word = value.text("a number").strip().lower()
    return CONSTANTS[word] if word in CONSTANTS else value.number()


def _transition(value: Value, places: Collection[str], variables: Collection[str]) -> Transition:
    symbols = {*places, *variables}
    for part, _ in value.entries():
        if ")" in part.name():
            raise part.error(f"a formula was cut before {part.name()[:60]!r}. {_QUOTE}")
    companions = dict.fromkeys(key for keys in TIMING_KEYS.values() for key in keys)
    fields = value.fields((), (*TIMING_KEYS, *companions, *COMMON_KEYS))
    kinds = [key for key in TIMING_KEYS if key in fields]
    if len(kinds) > 1:
        raise value.error(f"it has both {kinds[0]!r} and {kinds[1]!r}. Keep one.")
    if not kinds:
        timed = ", ".join([*TIMING_KEYS][1:])
        raise value.error(f"it needs a `weight`, to fire at once, or one of {timed}.")
    for key in companions:
        if key in fields and key not in TIMING_KEYS[kinds[0]]:
            raise fields[key].error(f"it does not go with `{kinds[0]}`.")
    inputs, outputs, inhibitors = (
        _arcs(fields[key], places) if key in fields else {} for key in ("from", "to", "unless")
    )
    assignments = tuple(
        (key.among(variables, "a variable"), read_formula(each, symbols))
        for key, each in (fields["set"].entries() if "set" in fields else ())
    )
    return Transition(
        _timing(kinds[0], fields, symbols),
        inputs,
        outputs,
        inhibitors,
        read_formula(fields["guard"], symbols) if "guard" in fields else None,
        assignments,
        _not_negative(fields["speed"], symbols) if "speed" in fields else ONE,
        "memory" in fields and fields["memory"].choice(("restart", "resume")) == "resume",
    )


def _timing(kind: str, fields: Mapping[str, Value], symbols: Collection[str]) -> Timing:
    value = fields[kind]
    if kind == "weight":
        priority = fields["priority"].whole(-MAX_TOKENS, MAX_TOKENS) if "priority" in fields else 0
        return Immediate(_not_negative(value, symbols), priority)
    if kind == "rate":
        return Exponential(_not_negative(value, symbols))
    if kind == "delay":
        return Delay(value.number(0))
    first, second = value.items(2)
    if kind == "weibull":
        return WeibullDelay(first.positive(), second.positive())
    if kind == "lognormal":
        return LognormalDelay(first.positive(), second.number(1, what="an error factor"))
    return UniformDelay(first.number(0), second.number(first.number(0)))


def _not_negative(value: Value, symbols: Collection[str]) -> Formula:
    if ((formula := read_formula(value, symbols)).constant or 0) < 0:
        raise value.error(f"expected 0 or more, and found {formula.text}.")
    return formula


def _arcs(value: Value, places: Collection[str]) -> dict[str, int]:
    """A place, a list of them, or each with its number of tokens."""
    if value.is_mapping:
        return {key.among(places, "a place"): n.whole(1, MAX_TOKENS) for key, n in value.entries()}
    items = value.items() if value.is_list else [value]
    return dict(Counter(item.among(places, "a place") for item in items))


def _timing_keys(timing: Timing) -> dict[str, Any]:
    match timing:
        case Immediate():
            return {"weight": _spelled(timing.weight), "priority": timing.priority or None}
        case Exponential():
            return {"rate": _spelled(timing.rate)}
        case Delay():
            return {"delay": timing.time}
        case WeibullDelay():
            return {"weibull": [timing.shape, timing.scale]}
        case LognormalDelay():
            return {"lognormal": [timing.median, timing.error_factor]}
        case UniformDelay():
            return {"uniform": [timing.low, timing.high]}


def _spelled(formula: Formula) -> float | str:
    return formula.text if formula.constant is None else formula.constant
