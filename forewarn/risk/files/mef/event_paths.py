"""Walks an Open-PSA event tree, gathering what each path collects on its way to a sequence."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from forewarn.errors import UnsupportedError, did_you_mean
from forewarn.risk.files.mef.definitions import Definition, Definitions
from forewarn.risk.files.mef.elements import (
    MAX_NESTING,
    Element,
    ElementError,
    attribute,
    body,
    flag,
    only_child,
    unsupported,
)
from forewarn.risk.files.mef.logic import Logic
from forewarn.risk.files.mef.quantities import Quantities

MAX_STEPS = 1_000_000
_PARTS = ("define-functional-event", "define-sequence", "define-branch", "initial-state")
Houses = tuple[tuple[str, bool], ...]


@dataclass
class Stretch:
    """What is collected from one fork to the next, and then its paths or its sequence."""

    name: str
    element: Element
    formulas: list[tuple[str, Houses]] = field(default_factory=list)
    weights: list[int] = field(default_factory=list)
    paths: list["Stretch"] = field(default_factory=list)
    sequence: Element | None = None

    def walk(self) -> Iterator["Stretch"]:
        yield self
        for path in self.paths:
            yield from path.walk()


@dataclass(frozen=True)
class _Context:
    tree: Element
    states: Mapping[str, str] = field(default_factory=dict)
    houses: Mapping[str, bool] = field(default_factory=dict)


class Walker:
    def __init__(
        self, initiator: Definition, definitions: Definitions, logic: Logic, quantities: Quantities
    ) -> None:
        self._initiator = initiator
        self._definitions = definitions
        self._logic = logic
        self._quantities = quantities
        self._parts: dict[Element, dict[tuple[str, str], Element]] = {}
        self._steps = 0

    def walk(self) -> Stretch:
        name, element, _ = self._initiator
        tree = self._definitions.event_trees.find(element, key="event-tree").element
        root = Stretch(name, element)
        self._follow(self._initial_state(tree), root, _Context(tree), 0)
        return root

    def _follow(self, branch: Element, stretch: Stretch, context: _Context, depth: int) -> None:
        children = body(branch)
        if not children or children[-1].tag not in ("fork", "sequence", "branch"):
            raise ElementError(
                branch, f"<{branch.tag}> must end in a fork, a sequence or a branch."
            )
        *instructions, end = children
        self._count(end, depth)
        for instruction in instructions:
            context = self._obey(instruction, stretch, context, depth)
        if end.tag == "fork":
            self._fork(end, stretch, context, depth)
        elif end.tag == "branch":
            self._follow(self._part(context.tree, "branch", end), stretch, context, depth + 1)
        else:
            self._finish(self._part(context.tree, "sequence", end), stretch, context, depth)

    def _fork(self, fork: Element, stretch: Stretch, context: _Context, depth: int) -> None:
        self._part(context.tree, "functional-event", fork, key="functional-event")
        event = attribute(fork, "functional-event")
        states = [attribute(path, "state") if path.tag == "path" else "" for path in fork]
        if not states or "" in states or len(set(states)) < len(states):
            raise ElementError(fork, "<fork> needs <path> elements, each with a state of its own.")
        for path, state in zip(fork, states, strict=True):
            stretch.paths.append(Stretch(f"{event} {state}", path))
            onward = replace(context, states={**context.states, event: state})
            self._follow(path, stretch.paths[-1], onward, depth + 1)

    def _finish(self, sequence: Element, stretch: Stretch, context: _Context, depth: int) -> None:
        instructions = body(sequence)
        link = instructions.pop() if instructions and instructions[-1].tag == "event-tree" else None
        for instruction in instructions:
            context = self._obey(instruction, stretch, context, depth)
        if link is None:
            stretch.sequence = sequence
        else:
            tree = self._definitions.event_trees.find(link).element
            self._follow(self._initial_state(tree), stretch, replace(context, tree=tree), depth + 1)

    def _obey(self, order: Element, stretch: Stretch, context: _Context, depth: int) -> _Context:
        self._count(order, depth)
        inner: list[Element] = []
        match order.tag:
            case "collect-formula":
                node = self._logic.node(only_child(order, "formula"), "", stretch.name)
                stretch.formulas.append((node, tuple(sorted(context.houses.items()))))
            case "collect-expression":
                stretch.weights.append(self._quantity(only_child(order, "expression"), context))
            case "set-house-event" if order.get("direction", "forward") == "forward":
                name, element, _ = self._definitions.events.find(order)
                if element.tag != "define-house-event":
                    raise ElementError(order, f"{name!r} is not a house event.")
                state = flag(only_child(order, "constant"))
                return replace(context, houses={**context.houses, name: state})
            case "block":
                inner = list(order)
            case "rule":
                inner = body(self._definitions.rules.find(order).element)
            case "if" if len(order) in (2, 3):
                holds = self._quantities.values[self._quantity(order[0], context)]
                inner = order[1:2] if holds else order[2:]
            case _:
                raise unsupported(order, "in this form as an instruction")
        for instruction in inner:
            context = self._obey(instruction, stretch, context, depth + 1)
        return context

    def _quantity(self, expression: Element, context: _Context) -> int:
        def test(element: Element) -> bool:
            if element.tag == "test-initiating-event":
                return attribute(element, "name") == self._initiator.name
            return context.states.get(attribute(element, "name")) == attribute(element, "state")

        return self._quantities.read(expression, "", test)

    def _initial_state(self, tree: Element) -> Element:
        if tree not in self._parts:
            parts = self._parts[tree] = {}
            for child in body(tree):
                if child.tag not in _PARTS:
                    raise unsupported(child)
                key = child.tag.removeprefix("define-"), child.get("name", "").strip()
                if parts.setdefault(key, child) is not child:
                    raise ElementError(child, f"this <{child.tag}> is a duplicate.")
        if ("initial-state", "") not in self._parts[tree]:
            raise ElementError(tree, "an event tree needs an <initial-state>.")
        return self._parts[tree]["initial-state", ""]

    def _part(self, tree: Element, kind: str, reference: Element, key: str = "name") -> Element:
        name = attribute(reference, key)
        if (kind, name) in self._parts[tree]:
            return self._parts[tree][kind, name]
        if kind == "sequence":  # Sequences alone are shared among trees.
            for _, other, _ in self._definitions.event_trees.defined.values():
                for sequence in other.xpath("define-sequence[@name=$name]", name=name):
                    return sequence
        hint = did_you_mean(name, [known for each, known in self._parts[tree] if each == kind])
        raise ElementError(reference, f"the {kind} {name!r} is not defined.{hint}")

    def _count(self, element: Element, depth: int) -> None:
        self._steps += 1
        if depth > MAX_NESTING:
            cause = f"branches, rules or links form a cycle, or nest beyond {MAX_NESTING} levels."
            raise ElementError(element, cause)
        if self._steps > MAX_STEPS:
            cause = f"an event tree is limited to {MAX_STEPS:,} steps along all its paths."
            raise ElementError(element, cause, UnsupportedError)
