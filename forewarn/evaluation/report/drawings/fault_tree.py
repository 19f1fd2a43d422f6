"""A fault tree, drawn from left to right so that every label has room."""

import re
from collections import Counter, deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from forewarn.evaluation.report.drawings.canvas import BOX_HEIGHT, Canvas, box_title
from forewarn.evaluation.report.formats import number
from forewarn.evaluation.report.page import Drawing
from forewarn.risk.gates import And, AtLeast, Gate, NoisyAnd, NoisyOr, Not, Or, Xor
from forewarn.risk.model import RiskModel

MAX_NODES, MAX_DEPTH, MAX_INPUTS = 300, 6, 30
_BOX, _COLUMN, _ROW = 136, 196, 21
_ONE_SCREEN = 32  # rows; in a taller tree a gate stays beside its first input, and so in view

_AND = "M24-11H11a11 11 0 0 0 0 22H24z"
_OR = "M26-11Q8-11 0 0Q8 11 26 11Q20 0 26-11z"
_OTHER = "M0 0 6-11H26V11H6z"
_EVENT = "M0 0a5.5 5.5 0 1 0 11 0a5.5 5.5 0 1 0-11 0"
_TRANSFER = "M0 0 11-6V6z"


@dataclass
class _Node:
    name: str
    depth: int
    inputs: list["_Node"] = field(default_factory=list)
    hidden: int = 0  # the inputs that there is no room for
    y: float = 0


def fault_tree(
    model: RiskModel, probability: Mapping[str, float], only: Collection[str] | None = None
) -> Drawing:
    """The top first, then any other tree. `probability` need not hold every node.

    With `only`, all other nodes are left out.
    """
    tree = _Tree(model, probability, only)
    caption = "Each node shows its probability. Circles are basic events."
    if tree.shows_shared:
        caption += " Amber ones feed several gates."
    if tree.shows_transfers:
        caption += (
            " A triangle is a gate that is drawn elsewhere, or that there is no room to open."
        )
    if only is None and len(tree.opened) < len(model.gates):
        caption += f" {len(tree.opened):,} of the {len(model.gates):,} gates are opened."
    return Drawing(tree.canvas.svg(), caption)


class _Tree:
    def __init__(
        self, model: RiskModel, probability: Mapping[str, float], only: Collection[str] | None
    ) -> None:
        self.canvas = Canvas()
        self.opened: set[str] = set()
        self.shows_shared = self.shows_transfers = False
        self._model, self._probability = model, probability
        gates = {n: g.inputs for n, g in model.gates.items() if only is None or n in only}
        self._inputs = {
            name: [each for each in dict.fromkeys(inputs) if only is None or each in only]
            for name, inputs in gates.items()
        }
        self._uses = Counter(name for inputs in self._inputs.values() for name in inputs)
        names = [name for name in (*gates, *(only or ())) if not self._uses[name]]
        first = [model.top] if model.top in gates else []
        roots = [_Node(name, 0) for name in dict.fromkeys([*first, *names])][:MAX_INPUTS]
        self._centred = self._open(roots) <= _ONE_SCREEN * 1.5
        bottom = 8.0
        for root in roots:
            bottom = self._place(root, bottom) + 6
            self._draw(root)

    def _open(self, roots: list[_Node]) -> int:
        """Level by level, the likeliest first, until the page is full. Returns the nodes shown."""
        waiting, shown = deque(roots), len(roots)
        while waiting:
            node = waiting.popleft()
            inputs = self._inputs.get(node.name, [])
            fits = node.depth < MAX_DEPTH and shown + len(inputs[:MAX_INPUTS]) <= MAX_NODES
            if node.name in self._inputs and node.name not in self.opened and fits:
                self.opened.add(node.name)
                if isinstance(self._model.gates[node.name], And | Or | Xor | AtLeast | NoisyOr):
                    inputs = sorted(inputs, key=lambda name: -self._probability.get(name, 1))
                node.inputs = [_Node(name, node.depth + 1) for name in inputs[:MAX_INPUTS]]
                node.hidden = len(inputs) - len(node.inputs)
                shown += len(node.inputs)
                waiting.extend(node.inputs)
        return shown

    def _place(self, node: _Node, top: float) -> float:
        """Sets the heights of a subtree that starts at `top`, and returns where it ends."""
        if not node.inputs:
            node.y = top + _ROW / 2
            return top + _ROW
        bottom = top + (BOX_HEIGHT + 4 - _ROW) / 2 * (len(node.inputs) == 1 or not self._centred)
        for each in node.inputs:
            bottom = self._place(each, bottom)
        first, last = node.inputs[0].y, node.inputs[-1].y
        node.y = (first + last) / 2 if self._centred else first
        return max(bottom + _ROW * bool(node.hidden), node.y + BOX_HEIGHT / 2) + 4

    def _draw(self, node: _Node) -> None:
        x = 10 + node.depth * _COLUMN
        figure = number(self._probability[node.name]) if node.name in self._probability else ""
        if not node.inputs:
            self._leaf(node, x, figure)
            return
        outline, mark, words = _symbol(self._model.gates[node.name])
        title = box_title(node.name, self._model.labels)
        self.canvas.box(x, node.y, _BOX, (title, figure), "top" * (node.name == self._model.top))
        self.canvas.text(x + _BOX - 5, node.y + 7.5, words, 80, "soft end")
        bus = x + _COLUMN - 14
        ends = [each.y for each in node.inputs]
        stubs = "".join(f"M{bus} {y:g}h14" for y in ends)
        self.canvas.path(f"M{x + _BOX} {node.y:g}H{bus}M{bus} {ends[0]:g}V{ends[-1]:g}{stubs}")
        self.canvas.path(outline, "symbol", (x + _BOX + 8, node.y))
        if mark:
            self.canvas.text(x + _BOX + 22, node.y, mark, 30, "soft middle")
        for each in node.inputs:
            self._draw(each)
        if node.hidden:
            y = self._lowest(node) + _ROW
            self.canvas.text(x + _COLUMN, y, f"and {node.hidden:,} more inputs", 200, "soft")

    def _lowest(self, node: _Node) -> float:
        return self._lowest(node.inputs[-1]) if node.inputs else node.y

    def _leaf(self, node: _Node, x: float, figure: str) -> None:
        gate = self._model.gates.get(node.name)
        is_transfer = gate is not None and bool(self._inputs.get(node.name))
        is_shared = not is_transfer and self._uses[node.name] > 1
        self.shows_transfers |= is_transfer
        self.shows_shared |= is_shared
        outline = _TRANSFER if is_transfer else _EVENT
        self.canvas.path(outline, "symbol shared" if is_shared else "symbol", (x, node.y))
        label = self._model.labels.get(node.name, "")
        self.canvas.line(x + 11, node.y, [(node.name, ""), (figure, "bold"), (label, "soft")])


def _symbol(gate: Gate) -> tuple[str, str, str]:
    """A gate's outline, a mark inside that, and its kind in words."""
    words = re.sub(r"(?<=.)(?=[A-Z])", " ", type(gate).__name__).lower()
    match gate:
        case And() | NoisyAnd():
            return _AND, "", words
        case Or() | NoisyOr():
            return _OR, "", words
        case Xor():
            return _OR, "×", words
        case AtLeast():
            return _OTHER, str(gate.count), f"{gate.count} of {len(gate.inputs)}"
    return _OTHER, "¬" if isinstance(gate, Not) else "", words
