"""Writes a risk model in Open-PSA XML, keeping to the part of it that every tool reads."""

import math
import re
from collections.abc import Sequence
from itertools import product

from lxml import etree
from lxml.builder import E

from forewarn.risk.circuit import Circuit, Node, Op
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.events import Beta, Computed, Event, Fixed, Lognormal, Rate, Weibull
from forewarn.risk.expressions import CONSTANT, MISSION_TIME
from forewarn.risk.files.mef.elements import LOSS_MARK, TIME_MARK, TOP_MARK, Element
from forewarn.risk.files.written import Identifiers, Written, note, require_static
from forewarn.risk.model import RiskModel
from forewarn.risk.probabilities import log_deviation

_VALID = r"[A-Za-z_][A-Za-z0-9_]*(-[A-Za-z0-9_]+)*"


def to_mef(model: RiskModel) -> Written:
    require_static(model, "Open-PSA")
    writer = _Writer(model, compile_circuit(model))
    root = writer.document()
    text = etree.tostring(root, encoding="unicode", pretty_print=True)
    return Written(f'<?xml version="1.0" encoding="UTF-8"?>\n{text}', writer.notes())


class _Writer:
    def __init__(self, model: RiskModel, circuit: Circuit) -> None:
        self._model, self._circuit = model, circuit
        self._names = Identifiers(list(circuit.names), _VALID)
        self._outcomes = Identifiers(list(circuit.outcomes), _VALID)
        self._tree = E("define-fault-tree", name=self._names.fresh(f"{model.name} tree"))
        self._data = E("model-data")
        self._kinds: dict[str, str] = {}
        self._parameters: dict[str, str] = {}  # by their XML, so that equal ones are shared
        self._frozen: list[str] = []

    def document(self) -> Element:
        named = {index: name for name, index in self._circuit.names.items()}
        wishes = {i: f"outcome {name}" for name, i in self._circuit.outcomes.items()}
        wishes |= self._circuit.captions
        if self._model.top is not None:
            self._tree.append(_attributes(TOP_MARK, self._names.of[self._model.top]))
        ids: list[str] = []
        for index, node in enumerate(self._circuit.nodes):
            name = named.get(index, "")
            ids.append(self._names.of.get(name) or self._names.fresh(wishes.get(index, "part")))
            self._node(ids[-1], name, node, [ids[each] for each in node.inputs])
        outcomes = {name: ids[index] for name, index in self._circuit.outcomes.items()}
        event_tree = self._event_tree(outcomes) if outcomes else []
        return E("opsa-mef", *_label(self._model.name), *event_tree, self._tree, self._data)

    def notes(self) -> tuple[str, ...]:
        frozen = note("Open-PSA holds only the point probability of", self._frozen)
        return (*self._names.notes(), *self._outcomes.notes(), *frozen)

    def _node(self, key: str, name: str, node: Node, inputs: list[str]) -> None:
        label = self._model.labels.get(name) or (name if name != key else "")
        if name in self._model.events:
            expression = self._expression(self._model.events[name], node)
            if expression is None:
                self._frozen.append(name)
                expression = _float(node.probabilities[0])
            self._define("basic-event", key, expression, label)
        elif node.op is Op.RANDOM and not inputs:
            self._define("basic-event", key, _float(node.probabilities[0]), label)
        elif node.op is Op.RANDOM:
            self._gate(key, "or", self._rows(key, node, inputs), label)
        elif node.op is Op.AT_LEAST and 1 < node.count < len(inputs):
            formula = E("atleast", *map(self._reference, inputs), min=str(node.count))
            self._define("gate", key, formula, label)
        elif node.op is Op.AT_LEAST:
            self._gate(key, "or" if node.count == 1 else "and", inputs, label)
        else:
            while node.op is Op.XOR and len(inputs) > 2:
                inputs = [self._gate(self._names.fresh(key), "xor", inputs[:2]), *inputs[2:]]
            self._gate(key, node.op.name.lower(), inputs, label)

    def _rows(self, key: str, node: Node, inputs: list[str]) -> list[str]:
        """A table as one gate for each row: its pattern, and an event of its probability."""
        states = [(self._gate(self._names.fresh(f"not {n}"), "not", [n]), n) for n in inputs]
        rows = []
        for row, (pattern, chance) in enumerate(
            zip(product(*states), node.probabilities, strict=True)
        ):
            event = self._names.fresh(f"{key} given row {row + 1}")
            self._define("basic-event", event, _float(chance))
            rows.append(
                self._gate(self._names.fresh(f"{key} row {row + 1}"), "and", [*pattern, event])
            )
        return rows

    def _gate(self, key: str, connective: str, inputs: Sequence[str], label: str = "") -> str:
        references = [self._reference(each) for each in inputs]
        if not inputs:
            value = "true" if connective == "and" else "false"
            return self._define("house-event", key, E("constant", value=value), label)
        alone = len(inputs) == 1 and connective != "not"
        return self._define(
            "gate", key, references[0] if alone else E(connective, *references), label
        )

    def _define(self, kind: str, key: str, content: Element, label: str = "") -> str:
        self._kinds[key] = kind
        container = self._tree if kind == "gate" else self._data
        container.append(E(f"define-{kind}", *_label(label), content, name=key))
        return key

    def _reference(self, key: str) -> Element:
        return E(self._kinds[key], name=key)

    def _expression(self, event: Event, node: Node) -> Element | None:
        match node.uncertain if isinstance(event, Beta) else event:
            case Fixed(probability):
                return _float(probability)
            case Beta(a, b):
                return _capped(E("beta-deviate", _float(a), _float(b)))
            case Lognormal() as lognormal:
                mean = lognormal.median * math.exp(min(log_deviation(lognormal) ** 2 / 2, 700))
                # Open-PSA takes the mean before the cap, which must therefore be immaterial.
                if math.isclose(mean, node.probabilities[0], rel_tol=1e-4):
                    arguments = node.probabilities[0], lognormal.error_factor, 0.95
                    return _capped(E("lognormal-deviate", *map(_float, arguments)))
            case Rate(rate, time, None, test_interval=None):
                return E("exponential", _float(rate), self._time(time))
            case Rate(rate, time, repair, test_interval=None) if repair is not None:
                return E("GLM", _float(0), _float(rate), _float(repair), self._time(time))
            case Weibull(shape, scale, time):
                return E("Weibull", _float(scale), _float(shape), _float(0), self._time(time))
            case Computed() as computed:
                return self._computed(computed)
        return None

    def _computed(self, event: Computed) -> Element:
        """Every operation is a parameter, which keeps shared deviates shared."""
        names: dict[int, str] = {}

        def reference(index: int) -> Element:
            step = event.steps[index]
            if step.operator == MISSION_TIME:
                return self._time(None)
            return (
                _float(step.value) if step.operator == CONSTANT else E.parameter(name=names[index])
            )

        for index, step in enumerate(event.steps):
            if step.operator not in (CONSTANT, MISSION_TIME):
                element = _operation(step.operator, [reference(each) for each in step.arguments])
                names[index] = self._parameter(element, step.operator, step.value)
        return reference(len(event.steps) - 1)

    def _time(self, own: float | None) -> Element:
        """The format has no place for the mission time, so it is a parameter of ours."""
        if own is not None:
            return _float(own)
        if TIME_MARK not in self._parameters:
            name = self._parameters[TIME_MARK] = self._names.fresh("mission time")
            content = _attributes(TIME_MARK, "true"), _float(self._model.mission_time or 0)
            self._data.append(E("define-parameter", *content, name=name))
        return E.parameter(name=self._parameters[TIME_MARK])

    def _parameter(self, expression: Element, wish: str, deviate: float) -> str:
        key = f"{deviate} {etree.tostring(expression, encoding='unicode')}"
        if key not in self._parameters:
            self._parameters[key] = self._names.fresh(wish)
            self._data.append(E("define-parameter", expression, name=self._parameters[key]))
        return self._parameters[key]

    def _event_tree(self, outcomes: dict[str, str]) -> list[Element]:
        """One fork, with a path for each outcome."""
        tree = E("define-event-tree", E("define-functional-event", name="outcome"), name="outcomes")
        fork = E("fork", {"functional-event": "outcome"})
        for outcome, gate in outcomes.items():
            name, loss = self._outcomes.of[outcome], self._model.losses.get(outcome)
            extras = [] if loss is None else [_attributes(LOSS_MARK, repr(float(loss)))]
            tree.append(E("define-sequence", *extras, name=name))
            collected = E("collect-formula", self._reference(gate))
            fork.append(E("path", collected, E("sequence", name=name), state=name))
        tree.append(E("initial-state", fork))
        return [E("define-initiating-event", {"name": "start", "event-tree": "outcomes"}), tree]


def _operation(operator: str, arguments: list[Element]) -> Element:
    if operator == "switch":
        cases = zip(arguments[:-1:2], arguments[1::2], strict=True)
        return E(operator, *(E("case", *case) for case in cases), arguments[-1])
    if operator == "histogram":
        bins = zip(arguments[1::2], arguments[2::2], strict=True)
        return E(operator, arguments[0], *(E("bin", *pair) for pair in bins))
    return E(operator, *arguments)


def _capped(deviate: Element) -> Element:
    """SCRAM refuses a probability unless it can see that no draw exceeds 1."""
    return E("min", deviate, _float(1))


def _float(value: float) -> Element:
    return E("float", value=repr(float(value)))


def _label(text: str) -> list[Element]:
    text = re.sub(r"[\s\x00-\x1f\ud800-\udfff\ufffe\uffff]+", " ", text).strip()
    return [E("label", text)] if text else []


def _attributes(name: str, value: str) -> Element:
    return E("attributes", E("attribute", name=name, value=value))
