"""Writes a risk model as a Bayesian network in the BIF format, at full precision."""

from collections.abc import Callable, Sequence
from itertools import product

from forewarn.errors import UnsupportedError
from forewarn.risk.circuit import Node, Op
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.events import Fixed
from forewarn.risk.files.written import Identifiers, Written, note, require_static
from forewarn.risk.gates import NoisyAnd, NoisyOr
from forewarn.risk.model import RiskModel

_WIDEST = 8  # A wider gate becomes a chain, since its table doubles with each input.
_KEYWORDS = (
    "network",
    "variable",
    "probability",
    "property",
    "type",
    "discrete",
    "table",
    "default",
)


def to_bif(model: RiskModel) -> Written:
    """Each event, gate and outcome is a variable with the states `false` and `true`."""
    require_static(model, "BIF")
    noisy = [gate for gate in model.gates.values() if isinstance(gate, NoisyOr | NoisyAnd)]
    circuit = compile_circuit(model, tables=all(len(gate.inputs) <= _WIDEST for gate in noisy))
    named = {index: name for name, index in circuit.names.items()}
    for name, index in circuit.outcomes.items():
        named[index] = f"outcome {name}" if name in circuit.names else name
    identifiers = Identifiers([*named.values()], r"[A-Za-z][A-Za-z0-9_]*", _KEYWORDS)
    network = _Network(identifiers)
    names: list[str] = []
    for index, node in enumerate(circuit.nodes):
        helper = circuit.captions.get(index, "helper")
        names.append(identifiers.of[named[index]] if index in named else identifiers.fresh(helper))
        network.add(names[-1], node, [names[each] for each in node.inputs])
    varying = [name for name, event in model.events.items() if not isinstance(event, Fixed)]
    notes = identifiers.notes() + note("BIF holds only the point probability of", varying)
    notes += note("BIF does not hold the losses of", list(model.losses))
    header = f"network {identifiers.fresh(model.name)} {{\n}}\n"
    return Written("".join([header, *network.variables, *network.tables]), tuple(notes))


class _Network:
    def __init__(self, identifiers: Identifiers) -> None:
        self.variables: list[str] = []
        self.tables: list[str] = []
        self._identifiers = identifiers

    def add(self, name: str, node: Node, inputs: list[str]) -> None:
        if len(set(inputs)) < len(inputs):
            raise UnsupportedError(f"BIF cannot hold {name!r}, which has one input twice.")
        if node.op is Op.RANDOM:
            self._write(name, inputs, node.probabilities)
        elif len(inputs) <= _WIDEST:
            self._logic(name, inputs, lambda states: _holds(node, sum(states), len(states)))
        elif node.op is Op.AT_LEAST:
            self._counter(name, inputs, node.count)
        else:
            while len(inputs) > _WIDEST:
                part = self._identifiers.fresh(f"{name} part")
                self.add(part, node, inputs[:_WIDEST])
                inputs = [part, *inputs[_WIDEST:]]
            self.add(name, node, inputs)

    def _counter(self, name: str, inputs: list[str], count: int) -> None:
        """`reached[k]` is true when at least k of the inputs so far are."""
        reached: dict[int, str] = {}
        for seen, each in enumerate(inputs, 1):
            before, reached = reached, {}
            for k in range(max(1, count - (len(inputs) - seen)), min(seen, count) + 1):
                last = seen == len(inputs)
                reached[k] = name if last else self._identifiers.fresh(f"{name} {k} of {seen}")
                needs = [each, before[k - 1]] if k > 1 else [each]
                if k in before:
                    self._logic(reached[k], [before[k], *needs], lambda s: s[0] or all(s[1:]))
                else:
                    self._logic(reached[k], needs, all)

    def _logic(self, name: str, inputs: list[str], rule: Callable[[Sequence[bool]], bool]) -> None:
        patterns = product((False, True), repeat=len(inputs))
        self._write(name, inputs, [float(rule(states)) for states in patterns])

    def _write(self, name: str, inputs: list[str], probabilities: Sequence[float]) -> None:
        self.variables.append(f"variable {name} {{\n  type discrete [ 2 ] {{ false, true }};\n}}\n")
        patterns = product(("false", "true"), repeat=len(inputs))
        rows = [
            f"  {'(' + ', '.join(states) + ')' if states else 'table'} {1.0 - p!r}, {float(p)!r};\n"
            for states, p in zip(patterns, probabilities, strict=True)
        ]
        given = f" | {', '.join(inputs)}" if inputs else ""
        self.tables.append(f"probability ( {name}{given} ) {{\n{''.join(rows)}}}\n")


def _holds(node: Node, true: int, size: int) -> bool:
    if node.op in (Op.XOR, Op.NOT):
        return true % 2 == (node.op is Op.XOR)
    return true >= {Op.AND: size, Op.OR: 1}.get(node.op, node.count)
