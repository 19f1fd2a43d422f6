"""Open-PSA formulas as gates."""

from forewarn.risk.files.mef.definitions import Namespace
from forewarn.risk.files.mef.elements import Element, ElementError, flag, unsupported, whole
from forewarn.risk.gates import And, AtLeast, Gate, Not, Or, Xor

_REFERENCES = frozenset(("gate", "basic-event", "house-event", "event"))
_SIZES = {"not": 1, "null": 1, "imply": 2}
_CONNECTIVES = frozenset(
    ("and", "or", "xor", "nand", "nor", "iff", "atleast", "cardinality", *_SIZES)
)


class Logic:
    """A nested formula becomes a gate of its own, named after the gate that holds it."""

    def __init__(self, events: Namespace) -> None:
        self.gates: dict[str, Gate] = {}
        self.taken = set(events.defined)
        self._events = events
        self._parts: dict[Gate, str] = {}
        self._last_number: dict[str, int] = {}

    def gate(self, formula: Element, scope: str, owner: str) -> Gate:
        tag = formula.tag
        if tag in _REFERENCES:
            return Or((self.node(formula, scope, owner),))
        if tag == "constant":
            return constant(flag(formula))
        if tag not in _CONNECTIVES:
            raise unsupported(formula, "as a formula", [*_CONNECTIVES, *_REFERENCES])
        inputs = tuple([self.node(child, scope, owner) for child in formula])
        if not inputs or len(inputs) != _SIZES.get(tag, len(inputs)):
            needs = _SIZES.get(tag, "some")
            raise ElementError(formula, f"<{tag}> needs {needs} inputs, and has {len(inputs)}.")
        if tag not in ("and", "or", "nand", "nor", "imply") and len(set(inputs)) < len(inputs):
            raise ElementError(formula, f"<{tag}> lists an input twice.")
        return self._connect(formula, inputs, owner)

    def node(self, formula: Element, scope: str, owner: str) -> str:
        if formula.tag not in _REFERENCES:
            return self.part(self.gate(formula, scope, owner), owner)
        name, element, _ = self._events.find(formula, scope)
        wanted = formula.get("type", formula.tag)
        if wanted != "event" and not element.tag.endswith(wanted):
            kind = element.tag.removeprefix("define-")
            raise ElementError(formula, f"{name!r} is a {kind}, not a {wanted}.")
        return name

    def part(self, gate: Gate, owner: str) -> str:
        """The name of a gate that the file leaves unnamed. Equal ones are shared."""
        if gate not in self._parts:
            wish = f"not {gate.inputs[0]}" if isinstance(gate, Not) else f"part of {owner}"
            self._parts[gate] = self.add(wish, gate)
        return self._parts[gate]

    def add(self, wish: str, gate: Gate) -> str:
        name = self.fresh(wish)
        self.gates[name] = gate
        return name

    def fresh(self, wish: str) -> str:
        name = wish
        while name in self.taken:
            self._last_number[wish] = self._last_number.get(wish, 1) + 1
            name = f"{wish} ({self._last_number[wish]})"
        self.taken.add(name)
        return name

    def _connect(self, formula: Element, inputs: tuple[str, ...], owner: str) -> Gate:
        match formula.tag:
            case "and":
                return And(inputs)
            case "or" | "null":
                return Or(inputs)
            case "xor":
                return Xor(inputs)
            case "not":
                return Not((inputs[0],))
            case "nand" | "nor":
                return Not((self.part((And if formula.tag == "nand" else Or)(inputs), owner),))
            case "iff":  # It is associative: true when an even number of inputs are false.
                return Xor(inputs) if len(inputs) % 2 else Not((self.part(Xor(inputs), owner),))
            case "imply":
                return Or((self.part(Not((inputs[0],)), owner), inputs[1]))
            case "atleast":
                return _at_least(formula, inputs)
        return self._cardinality(formula, inputs, owner)

    def _cardinality(self, formula: Element, inputs: tuple[str, ...], owner: str) -> Gate:
        enough, most = _at_least(formula, inputs), whole(formula, "max")
        if most < whole(formula, "min"):
            raise ElementError(formula, "max is less than min.")
        if most >= len(inputs):
            return enough
        too_many = self.part(AtLeast(inputs, most + 1), owner)
        return And((self.part(enough, owner), self.part(Not((too_many,)), owner)))


def constant(state: bool) -> Gate:
    return And(()) if state else Or(())


def _at_least(formula: Element, inputs: tuple[str, ...]) -> Gate:
    if (count := whole(formula, "min")) > len(inputs):
        raise ElementError(formula, f"min={count} is more than its {len(inputs)} inputs.")
    return AtLeast(inputs, count) if count else constant(True)
