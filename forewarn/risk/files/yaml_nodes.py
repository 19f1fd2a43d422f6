"""Events and gates as format 1 spells them."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from forewarn.errors import InputError
from forewarn.risk.events import (
    Beta,
    Event,
    Experts,
    Fixed,
    Gamma,
    Lognormal,
    Marking,
    Previous,
    Rate,
    Signal,
    Weibull,
)
from forewarn.risk.evidence import belief_and_plausibility
from forewarn.risk.files.document import Value, key_hint
from forewarn.risk.files.yaml_net import read_formula
from forewarn.risk.gates import (
    And,
    AtLeast,
    Gate,
    NoisyAnd,
    NoisyOr,
    Not,
    Or,
    PriorityAnd,
    PriorityOr,
    Spare,
    Table,
    Xor,
)
from forewarn.risk.nets.net import Net

T = TypeVar("T")
Fields = Mapping[str, Value]
MAX_TABLE_PARENTS = 20


@dataclass(frozen=True)
class Scope:
    """What the rest of the file says, for a node that refers to it."""

    names: Collection[str]
    mission_time: float | None
    net: Net | None = None


@dataclass(frozen=True)
class Kind(Generic[T]):
    """How to read the nodes that have a certain key, and the other keys that go with it."""

    read: Callable[[Fields, Scope], T]
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()


def read_event(value: Value, scope: Scope) -> tuple[Event, str]:
    """The event and its label."""
    if not value.is_mapping:
        return Fixed(value.probability()), ""
    return _read(value, EVENT_KINDS, scope)


def read_gate(value: Value, scope: Scope) -> tuple[Gate, str]:
    """The gate and its label."""
    return _read(value, GATE_KINDS, scope)


def _read(value: Value, kinds: Mapping[str, Kind[T]], scope: Scope) -> tuple[T, str]:
    keys = {key.name(): key for key, _ in value.entries()}
    named = [name for name in kinds if name in keys]
    # A kind's key may also be another kind's companion, as `probability` is for `signal`.
    companions = {key for name in named for key in kinds[name].required + kinds[name].optional}
    named = [name for name in named if name not in companions]
    if len(named) > 1:
        raise value.error(f"it has both {named[0]!r} and {named[1]!r}. Keep one.")
    if not named:
        known = {
            "label",
            *(key for kind in kinds.values() for key in kind.required + kind.optional),
        }
        for name, key in keys.items():
            if name not in known:
                raise key.error(f"unknown key {name!r}.{key_hint(name, kinds)}")
        raise value.error(f"it needs one of the keys {', '.join(kinds)}.")
    kind = kinds[named[0]]
    fields = value.fields((named[0], *kind.required), (*kind.optional, "label"))
    return kind.read(fields, scope), read_label(fields)


def read_label(fields: Fields) -> str:
    return fields["label"].text().strip() if "label" in fields else ""


def _beta(fields: Fields, _: Scope) -> Beta:
    a, b = (each.positive() for each in fields["beta"].items(2))
    if "observed" not in fields:
        return Beta(a, b)
    failures, demands = (each.whole() for each in fields["observed"].items(2))
    if failures > demands:
        raise fields["observed"].error(f"{failures} failures cannot come from {demands} demands.")
    return Beta(a, b, (failures, demands))


def _lognormal(fields: Fields, _: Scope) -> Lognormal:
    median, factor = fields["lognormal"].items(2)
    median.probability()
    return Lognormal(median.positive(), factor.number(1, what="an error factor"))


def _time(fields: Fields, key: str, scope: Scope) -> float | None:
    if "time" in fields:
        return fields["time"].number(0)
    if scope.mission_time is None:
        raise fields[key].error("it needs a `time` of its own, or the model a `mission_time`.")
    return None


def _rate(fields: Fields, scope: Scope) -> Rate:
    repair = fields["repair"].number(0) if "repair" in fields else None
    interval = fields["test_interval"].positive() if "test_interval" in fields else None
    first = fields["first_test"].number(0) if "first_test" in fields else None
    if first is not None and interval is None:
        raise fields["first_test"].error("it needs a `test_interval`.")
    time = _time(fields, "rate", scope)
    return Rate(fields["rate"].number(0), time, repair, interval, first, _dormancy(fields))


def _weibull(fields: Fields, scope: Scope) -> Weibull:
    shape, scale = (each.positive() for each in fields["weibull"].items(2))
    return Weibull(shape, scale, _time(fields, "weibull", scope), _dormancy(fields))


def _gamma(fields: Fields, scope: Scope) -> Gamma:
    events, exposure = (each.positive() for each in fields["gamma"].items(2))
    return Gamma(events, exposure, _time(fields, "gamma", scope), _dormancy(fields))


def _dormancy(fields: Fields) -> float:
    return fields["dormancy"].number(0, 1) if "dormancy" in fields else 1.0


def _previous(fields: Fields, scope: Scope) -> Previous:
    initially = fields["initially"].probability() if "initially" in fields else 0.0
    return Previous(fields["previous"].among(scope.names), initially)


def _experts(fields: Fields, _: Scope) -> Experts:
    masses = []
    for expert in fields["experts"].items():
        occurs, does_not = (each.probability() for each in expert.items(2))
        if occurs + does_not > 1 + 1e-9:
            raise expert.error(f"an expert's masses add up to {occurs + does_not:g}, above 1.")
        masses.append((occurs, does_not))
    if not masses:
        raise fields["experts"].error("it needs at least one expert.")
    dempster = "rule" in fields and fields["rule"].choice(("yager", "dempster")) == "dempster"
    experts = Experts(tuple(masses), "dempster" if dempster else "yager")
    try:
        belief_and_plausibility(experts)
    except InputError as error:
        raise fields["experts"].error(f"{error}.") from None
    return experts


def _signal(fields: Fields, _: Scope) -> Signal:
    column = fields["signal"].name()
    if not column.startswith("p_deviation_"):
        fields["signal"].among(("p_deviation", "alarm"), "p_deviation, p_deviation_TAG or alarm")
    return Signal(column, fields["probability"].probability())


def _marking(value: Value, scope: Scope, ever: bool) -> Marking:
    if scope.net is None:
        raise value.error("it needs the model to have a `net`.")
    return Marking(read_formula(value, {*scope.net.places, *scope.net.variables}), ever)


def read_inputs(value: Value, scope: Scope, may_repeat: bool = False) -> tuple[str, ...]:
    """A list of one or more nodes."""
    names: dict[str, None] = {}
    for item in value.items():
        name = item.among(scope.names)
        if name in names and not may_repeat:
            raise item.error(f"{name!r} is listed twice.")
        names[name] = None
    if not names:
        raise value.error("the list is empty.")
    return tuple(names)


def _not(fields: Fields, scope: Scope) -> Not:
    value = fields["not"]
    return Not(((value.items(1)[0] if value.is_list else value).among(scope.names),))


def _at_least(fields: Fields, scope: Scope) -> AtLeast:
    inputs = read_inputs(fields["of"], scope)
    return AtLeast(inputs, fields["at_least"].whole(1, len(inputs)))


def _parents(value: Value, scope: Scope) -> dict[str, Value]:
    if not (entries := value.entries()):
        raise value.error("it needs at least one input.")
    return {key.among(scope.names): each for key, each in entries}


def _leak(fields: Fields) -> float:
    return fields["leak"].probability() if "leak" in fields else 0.0


def _noisy_or(fields: Fields, scope: Scope) -> NoisyOr:
    parents = _parents(fields["noisy_or"], scope)
    strengths = tuple(each.probability() for each in parents.values())
    return NoisyOr(tuple(parents), strengths, _leak(fields))


def _noisy_and(fields: Fields, scope: Scope) -> NoisyAnd:
    parents = _parents(fields["noisy_and"], scope)
    pairs = [[each.probability() for each in pair.items(2)] for pair in parents.values()]
    if_true, if_false = zip(*pairs, strict=True)
    return NoisyAnd(tuple(parents), if_true, if_false, _leak(fields))


def _table(fields: Fields, scope: Scope) -> Table:
    inputs = read_inputs(fields["given"], scope)
    if len(inputs) > MAX_TABLE_PARENTS:
        raise fields["given"].error(f"a table can have {MAX_TABLE_PARENTS} parents at most.")
    entries = fields["table"].items(2 ** len(inputs))
    return Table(inputs, tuple(each.probability() for each in entries))


def _constant(fields: Fields, _: Scope) -> And | Or:
    return And(()) if fields["constant"].flag() else Or(())


EVENT_KINDS: Mapping[str, Kind[Event]] = {
    "probability": Kind(lambda fields, _: Fixed(fields["probability"].probability())),
    "beta": Kind(_beta, optional=("observed",)),
    "lognormal": Kind(_lognormal),
    "rate": Kind(_rate, optional=("time", "repair", "test_interval", "first_test", "dormancy")),
    "weibull": Kind(_weibull, optional=("time", "dormancy")),
    "gamma": Kind(_gamma, optional=("time", "dormancy")),
    "experts": Kind(_experts, optional=("rule",)),
    "previous": Kind(_previous, optional=("initially",)),
    "signal": Kind(_signal, required=("probability",)),
    "marking": Kind(lambda fields, scope: _marking(fields["marking"], scope, ever=False)),
    "reached": Kind(lambda fields, scope: _marking(fields["reached"], scope, ever=True)),
}

GATE_KINDS: Mapping[str, Kind[Gate]] = {
    "and": Kind(lambda fields, scope: And(read_inputs(fields["and"], scope, may_repeat=True))),
    "or": Kind(lambda fields, scope: Or(read_inputs(fields["or"], scope, may_repeat=True))),
    "xor": Kind(lambda fields, scope: Xor(read_inputs(fields["xor"], scope))),
    "not": Kind(_not),
    "at_least": Kind(_at_least, required=("of",)),
    "noisy_or": Kind(_noisy_or, optional=("leak",)),
    "noisy_and": Kind(_noisy_and, optional=("leak",)),
    "given": Kind(_table, required=("table",)),
    "constant": Kind(_constant),
    "priority_and": Kind(lambda own, scope: PriorityAnd(read_inputs(own["priority_and"], scope))),
    "priority_or": Kind(lambda own, scope: PriorityOr(read_inputs(own["priority_or"], scope))),
    "spare": Kind(lambda fields, scope: Spare(read_inputs(fields["spare"], scope))),
}
