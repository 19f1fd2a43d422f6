"""Reads dynamic fault trees in the Galileo format."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from forewarn.errors import InputError, UnsupportedError, did_you_mean
from forewarn.risk.dynamics import Dynamic, Exclusive, InSequence, Trigger
from forewarn.risk.events import Event, Fixed, Rate
from forewarn.risk.files.document import Value
from forewarn.risk.gates import And, AtLeast, Gate, Or, PriorityAnd, PriorityOr, Spare
from forewarn.risk.model import RiskModel
from forewarn.risk.structure import gate_order

_TOKEN = re.compile(
    r"""(?P<skip> \s+ | //[^\n]* | \#[ ][^\n]* | /\*.*?\*/ )
      | ["“”] (?P<quoted> [^"“”\n]* ) ["“”]
      | (?P<word> ; | = | (?: pand | por ) <= | (?: [^\s;="“”/] | /(?![/*]) )+ )
      | (?P<stray> . )""",
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)
_VOTE = re.compile(r"vot([0-9]{1,9})|([0-9]{1,9})of([0-9]{1,9})")
_GATES: Mapping[str, type[And | Or | PriorityAnd | PriorityOr | Spare]] = {
    "and": And,
    "or": Or,
    **dict.fromkeys(("pand", "pand-incl", "pand<="), PriorityAnd),
    **dict.fromkeys(("por", "por-incl", "por<="), PriorityOr),
    **dict.fromkeys(("csp", "wsp", "hsp", "spare"), Spare),
}
_RULES = ("fdep", "pdep", "seq", "mutex")
_UNSUPPORTED_GATES = re.compile(r"(pand|por)(-excl|<)|[0-9]*insp.*|ru|inh")
_UNSUPPORTED = ("cov", "res", "repl", "repair", "interval", "phases")
_OTHER_LIFETIMES = ("rate", "shape", "mean", "stddev")
# For spares that have no `dorm` of their own.
_IMPLIED_DORMANCY = {"csp": 0.0, "hsp": 1.0}


@dataclass(frozen=True)
class _Statement:
    """A name, its type (none for a basic event), its inputs and its `key=value` attributes."""

    name: Value
    kind: str
    inputs: tuple[Value, ...]
    attributes: Mapping[str, Value]


def parse_galileo(text: str, source: str, mission_time: float | None) -> RiskModel:
    top, statements = _statements(text, source)
    rules = {name: each for name, each in statements.items() if each.kind in _RULES}
    nodes = statements.keys() - rules.keys()
    gates = {
        name: _gate(each, statements, rules)
        for name, each in statements.items()
        if each.kind and name in nodes
    }
    implied = {
        spare.name(): _IMPLIED_DORMANCY[each.kind]
        for each in statements.values()
        if each.kind in _IMPLIED_DORMANCY
        for spare in each.inputs[1:]
    }
    events = {
        name: _event(each, implied.get(name, 1.0))
        for name, each in statements.items()
        if not each.kind
    }
    model = RiskModel(
        name=Path(source).stem,
        events=events,
        gates=gates,
        top=top.among(nodes),
        mission_time=mission_time,
        dynamics=tuple(_rule(each, nodes, events) for each in rules.values()),
        notes=_contradictions(events, implied),
        source=source,
    )
    gate_order(model, lambda name: statements[name].name.place)
    if mission_time is None:
        raise InputError(f"{source}: a Galileo file has no mission time. Give mission_time=T.")
    return model


def _statements(text: str, source: str) -> tuple[Value, dict[str, _Statement]]:
    top, statements = None, dict[str, _Statement]()
    for first, *rest in _sentences(text, source):
        keyword = first.value.text().lower() if first.is_word else ""
        if keyword == "param":
            raise UnsupportedError(f"{first.value.place}: parameters are not supported.")
        if keyword == "toplevel":
            if top is not None or len(rest) != 1:
                raise first.value.error('expected one line of the form: toplevel "NAME";')
            top = rest[0].value
        elif (name := first.value.name()) in statements:
            line = statements[name].name.line
            raise first.value.error(f"{name!r} is a duplicate: see line {line}.")
        else:
            statements[name] = _statement(first.value, rest)
    if top is None:
        raise InputError(f'{source}: the line toplevel "NAME"; is missing.')
    return top, statements


@dataclass(frozen=True)
class _Token:
    value: Value
    is_word: bool  # else it was quoted

    @property
    def is_equals(self) -> bool:
        return self.is_word and self.value.text() == "="


def _sentences(text: str, source: str) -> Iterator[list[_Token]]:
    """The tokens up to each semicolon."""
    line, tokens = 1, list[_Token]()
    for match in _TOKEN.finditer(text):
        if match.lastgroup == "stray":
            raise InputError(f"{source}, line {line}: a quotation or a comment is never closed.")
        if match["word"] == ";":
            yield from [tokens] if tokens else []
            tokens = []
        elif match.lastgroup != "skip":
            value = Value(match["word"] or match["quoted"], False, source, line)
            tokens.append(_Token(value, match.lastgroup == "word"))
        line += match[0].count("\n")
    if tokens:
        raise tokens[-1].value.error("expected a semicolon. Is the file cut short?")


def _statement(name: Value, tokens: list[_Token]) -> _Statement:
    words: list[Value] = []
    attributes: dict[str, Value] = {}
    pending = [replace(token, value=replace(token.value, key=name.name())) for token in tokens][
        ::-1
    ]
    while pending:
        word = pending.pop().value
        if not (pending and pending[-1].is_equals):
            words.append(word)
        elif len(pending) < 2 or (key := word.name().lower()) in attributes:
            raise word.error(
                f"{word.text()}= needs exactly one value.{_semicolon_hint(name, word)}"
            )
        else:
            attributes[key] = pending[-2].value
            del pending[-2:]
    if "pdep" in attributes:
        return _only_attributes(_Statement(name, "pdep", tuple(words), attributes), ["pdep"])
    if words and attributes:
        mixed = max((words[0], *attributes.values()), key=lambda value: value.line)
        raise words[0].error(
            f"expected a gate, or only attributes such as lambda=0.1.{_semicolon_hint(name, mixed)}"
        )
    if not words:
        return _only_attributes(_Statement(name, "", (), attributes), ["lambda", "prob", "dorm"])
    return _Statement(name, words[0].name().lower(), tuple(words[1:]), {})


def _semicolon_hint(name: Value, later: Value) -> str:
    return f" Does line {name.line} lack its semicolon?" if later.line > name.line else ""


def _only_attributes(statement: _Statement, supported: Collection[str]) -> _Statement:
    for key, value in statement.attributes.items():
        if key in supported:
            continue
        if key in _UNSUPPORTED + _OTHER_LIFETIMES:
            hint = " Tools disagree on its meaning: use `weibull` in a YAML risk model."
            raise UnsupportedError(
                f"{value.place}: {value.key}: the attribute {key!r} is not supported."
                + (hint if key in ("rate", "shape") else "")
            )
        raise value.error(f"unknown attribute {key!r}.{did_you_mean(key, supported)}")
    return statement


def _event(statement: _Statement, dormancy: float) -> Event:
    attributes = statement.attributes
    if ("lambda" in attributes) == ("prob" in attributes):
        raise statement.name.error(f"{statement.name.name()!r} needs either lambda= or prob=.")
    if "dorm" in attributes:
        dormancy = attributes["dorm"].number(0, 1, "a dormancy factor")
    if "prob" in attributes:
        return Fixed(attributes["prob"].probability())
    return Rate(attributes["lambda"].number(0, what="a rate"), dormancy=dormancy)


def _inputs(statement: _Statement, names: Collection[str]) -> tuple[str, ...]:
    found: dict[str, None] = {}
    for item in statement.inputs:
        if item.name() not in names and "," in item.name():
            raise item.error("separate the inputs with spaces, not commas.")
        if item.name() not in names and (hint := _semicolon_hint(statement.name, item)):
            raise item.error(f"{item.name()!r} is not an event or a gate.{hint}")
        if (name := item.among(names)) in found and statement.kind not in ("and", "or"):
            raise item.error(f"{name!r} is listed twice.")
        found[name] = None
    return tuple(found)


def _gate(statement: _Statement, names: Collection[str], rules: Collection[str]) -> Gate:
    kind, place = statement.kind, statement.name
    if _UNSUPPORTED_GATES.fullmatch(kind):
        raise UnsupportedError(f"{place.place}: {place.name()}: {kind!r} gates are not supported.")
    if not (vote := _VOTE.fullmatch(kind)) and kind not in _GATES:
        raise place.error(f"unknown gate type {kind!r}.{did_you_mean(kind, [*_GATES, *_RULES])}")
    listed = _inputs(statement, names)
    # Dependencies hang in the tree only so that they are drawn: they never fail.
    inputs = tuple(name for name in listed if name not in rules)
    if not inputs:
        raise place.error(f"the gate {place.name()!r} has no inputs.")
    if not vote:
        return _GATES[kind](inputs)
    count = int(vote[1] or vote[2])
    if not 1 <= count <= len(inputs) or int(vote[3] or len(listed)) != len(listed):
        raise place.error(f"{kind!r} does not fit the {len(inputs)} inputs of {place.name()!r}.")
    return AtLeast(inputs, count)


def _rule(statement: _Statement, nodes: Collection[str], events: Collection[str]) -> Dynamic:
    names = _inputs(statement, nodes)
    if len(names) < 2:
        raise statement.name.error(f"{statement.kind} needs at least two inputs.")
    if statement.kind in ("seq", "mutex"):
        return InSequence(names) if statement.kind == "seq" else Exclusive(names)
    for dependent in statement.inputs[1:]:
        dependent.among(events, "a basic event, which is all that a dependency can fail")
    if statement.kind == "fdep":
        return Trigger(names[0], names[1:])
    if "pdep" not in statement.attributes:
        raise statement.name.error("pdep needs its probability, as in pdep=0.2.")
    return Trigger(names[0], names[1:], statement.attributes["pdep"].probability())


def _contradictions(events: Mapping[str, Event], implied: Mapping[str, float]) -> tuple[str, ...]:
    return tuple(
        f"{name!r} is a {'hot' if dormancy else 'cold'} spare by its gate, but has "
        f"dorm={event.dormancy:g}, which was used."
        for name, dormancy in implied.items()
        if isinstance(event := events.get(name), Rate) and event.dormancy != dormancy
    )
