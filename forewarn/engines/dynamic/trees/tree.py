"""One dynamic module, indexed, with the layout of its states."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from forewarn.engines.dynamic.graphs import inputs_first
from forewarn.engines.dynamic.trees.modules import Module, Split
from forewarn.errors import UnsupportedError
from forewarn.risk.dynamics import Exclusive, Trigger
from forewarn.risk.events import Fixed, Previous, Rate
from forewarn.risk.gates import And, AtLeast, Or, PriorityAnd, PriorityOr, Spare
from forewarn.risk.lifetimes import Lifetime
from forewarn.risk.model import RiskModel
from forewarn.risk.structure import ancestry


class Kind(Enum):
    DRAW = auto()  # has failed at time 0, or never does
    EVENT = auto()
    VOTE = auto()
    PRIORITY_AND = auto()
    PRIORITY_OR = auto()
    SPARE = auto()


@dataclass(frozen=True)
class Element:
    kind: Kind
    inputs: tuple[int, ...] = ()
    count: int = 0  # for VOTE
    chance: float = 0.0  # for DRAW
    lifetime: Lifetime | None = None  # for an EVENT that can fail on its own


@dataclass(frozen=True)
class Restriction:
    members: tuple[int, ...]
    exclusive: bool  # else a sequence
    events: tuple[int, ...]  # those that it can hold back


@dataclass(frozen=True)
class Tree:
    """Elements come after their inputs. A state is a column of bytes, one row for each element.

    Further rows say which input each spare gate is `using` (from 1; 0 for none), and whether
    each such input is `free` to be claimed and has `woken`.
    """

    names: tuple[str, ...]
    elements: tuple[Element, ...]
    forced: tuple[tuple[int, int], ...]  # (trigger, event), in the order in which they act
    restrictions: tuple[Restriction, ...]
    wakers: Mapping[int, tuple[int, ...]]  # of the elements that start dormant

    def of_kind(self, kind: Kind) -> list[int]:
        return [index for index, element in enumerate(self.elements) if element.kind is kind]

    @cached_property
    def lifetimes(self) -> dict[int, Lifetime]:
        return {i: item.lifetime for i, item in enumerate(self.elements) if item.lifetime}

    @cached_property
    def triggers(self) -> dict[int, list[int]]:
        found: dict[int, list[int]] = {event: [] for event in self.of_kind(Kind.EVENT)}
        for trigger, event in self.forced:
            found[event].append(trigger)
        return found

    @cached_property
    def users(self) -> dict[int, list[int]]:
        """The spare gates of each element that is an input to any."""
        found: dict[int, list[int]] = {}
        for gate in self.using:
            for source in self.elements[gate].inputs:
                found.setdefault(source, []).append(gate)
        return found

    @cached_property
    def using(self) -> dict[int, int]:
        return {gate: row for row, gate in enumerate(self.of_kind(Kind.SPARE), len(self.elements))}

    @cached_property
    def free(self) -> dict[int, int]:
        first = len(self.elements) + len(self.using)
        return {source: row for row, source in enumerate(self.users, first)}

    @cached_property
    def woken(self) -> dict[int, int]:
        return {source: row + len(self.free) for source, row in self.free.items()}

    @property
    def rows(self) -> int:
        return len(self.elements) + len(self.using) + 2 * len(self.users)


def index_module(split: Split, module: Module) -> Tree:
    model = split.model
    names = inputs_first(model, module.members)
    index = {name: number for number, name in enumerate(names)}
    forced, restrictions = [], []
    for rule in model.dynamics:
        if rule.nodes[0] not in index:
            continue
        members = tuple(index[name] for name in rule.nodes)
        if isinstance(rule, Trigger):
            forced += [(members[0], event) for event in members[1:]]
        else:
            exclusive = isinstance(rule, Exclusive)
            held = ancestry(model, rule.nodes if exclusive else rule.nodes[1:])
            events = sorted(index[name] for name in held if name in model.events)
            restrictions.append(Restriction(members, exclusive, tuple(events)))
    wakers = {
        index[name]: tuple(index[waker] for waker in split.standby[name] if waker in index)
        for name in names
        if name in split.standby
    }
    elements = tuple(
        _event(model, name, name in module.causes)
        if name in model.events
        else _gate(model, name, index)
        for name in names
    )
    return Tree(tuple(names), elements, tuple(forced), tuple(restrictions), wakers)


def _event(model: RiskModel, name: str, is_cause: bool) -> Element:
    event = model.events[name]
    if isinstance(event, Previous):
        raise _refusal(model, name, "the state of the slice before")
    if not isinstance(event, Lifetime):
        # A cause needs only both of its branches: its true probability stays in the circuit.
        chance = event.probability if isinstance(event, Fixed) and not is_cause else 0.5
        return Element(Kind.DRAW, chance=chance)
    if is_cause:
        raise _refusal(model, name, "a lifetime that a copula couples")
    if event.time is not None:
        raise _refusal(model, name, "a rate with a `time` of its own")
    if isinstance(event, Rate) and (event.repair or event.test_interval):
        raise _refusal(model, name, "repair or periodic testing")
    never = isinstance(event, Rate) and event.rate == 0
    return Element(Kind.EVENT, lifetime=None if never else event)


def _gate(model: RiskModel, name: str, index: Mapping[str, int]) -> Element:
    gate = model.gates[name]
    inputs = tuple(index[source] for source in gate.inputs)
    match gate:
        case And():
            return Element(Kind.VOTE, inputs, count=len(inputs))
        case Or():
            return Element(Kind.VOTE, inputs, count=1)
        case AtLeast():
            return Element(Kind.VOTE, inputs, count=gate.count)
        case PriorityAnd():
            return Element(Kind.PRIORITY_AND, inputs)
        case PriorityOr():
            return Element(Kind.PRIORITY_OR, inputs)
        case Spare() if len(inputs) < 256:
            return Element(Kind.SPARE, inputs)
        case Spare():
            raise _refusal(model, name, "a spare gate of more than 255 inputs")
        case _:
            raise _refusal(model, name, "a NOT, XOR, noisy or table gate")


def _refusal(model: RiskModel, name: str, what: str) -> UnsupportedError:
    return UnsupportedError(
        f"{model.source or model.name}: {name!r} is part of a dynamic module (it feeds a priority "
        f"gate, a spare or a restriction), which cannot hold {what}"
    )
