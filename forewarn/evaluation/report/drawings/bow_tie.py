"""A bow-tie: the causes of the top event, and the event tree from that to the outcomes."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from forewarn.evaluation.report.drawings.canvas import BOX_HEIGHT, Canvas, box_title
from forewarn.evaluation.report.formats import number
from forewarn.evaluation.report.page import Drawing
from forewarn.risk.model import OutcomeRule, RiskModel

MAX_CAUSES, MAX_BARRIERS, MAX_SPLITS, MAX_OUTCOMES = 10, 12, 400, 40
_BOX, _COLUMN, _GAP, _HEADER = 124, 74, 34, 56
_PITCH = BOX_HEIGHT + 8


@dataclass(frozen=True)
class _Fork:
    column: int
    if_false: "_Fork | str | None"
    if_true: "_Fork | str | None"


_Branch = _Fork | str | None  # a fork, an outcome, or no outcome


def bow_tie(
    model: RiskModel, probability: Mapping[str, float], outcomes: Mapping[str, float]
) -> Drawing:
    """Without an initiator, the event tree alone. Where that is too large, it is left out."""
    start = model.initiator
    barriers, tree = _simplest_event_tree(model)
    leaves = _leaves(tree) if tree else []
    names = list(outcomes)[:MAX_OUTCOMES]
    if tree:  # Each outcome goes near the branches that lead to it.
        rows = {name: [i for i, leaf in enumerate(leaves) if leaf == name] for name in names}
        names.sort(key=lambda n: sum(rows[n]) / len(rows[n]) if rows[n] else len(leaves))
    causes = _causes(model, probability)
    height = max(len(names) * _PITCH, len(causes) * _PITCH, len(leaves) * 20)
    top = _HEADER if tree else 6
    canvas = Canvas()
    left = 10.0
    if start is not None:
        left += (_BOX + _GAP) * bool(causes) + _BOX
    right = left + len(barriers) * _COLUMN * bool(tree) + _GAP + 16
    ends = dict(zip(names, _spread(len(names), top, height), strict=True))
    if tree:
        for column, name in enumerate(barriers):
            _heading(canvas, left + (column + 0.5) * _COLUMN, name, probability, top + height)
        rows_left = _spread(len(leaves), top, height)
        knot = _branches(canvas, tree, _Frame(left, right, rows_left, ends), left)
    else:
        knot = top + height / 2
        for y in ends.values():
            canvas.path(_curve(left, knot, right, y))
    for name, y in ends.items():
        canvas.box(right, y, _BOX + 20, (name, number(outcomes[name])))
    if start is not None:
        knot_box = (box_title(start, model.labels), number(probability.get(start)))
        canvas.box(left - _BOX, knot, _BOX, knot_box, "top")
        first = min(max(knot - len(causes) * _PITCH / 2, top), top + height - len(causes) * _PITCH)
        for lines, y in zip(causes, _spread(len(causes), first, len(causes) * _PITCH), strict=True):
            canvas.box(10, y, _BOX, lines)
            canvas.path(_curve(10 + _BOX, y, left - _BOX, knot))
    return Drawing(canvas.svg(), _caption(bool(causes), bool(tree), len(outcomes) - len(names)))


def _caption(has_causes: bool, has_tree: bool, hidden: int) -> str:
    parts = ["On the left, the direct causes of the top event."] * has_causes
    parts += [
        "At each fork the red branch is taken when that node is true: it occurs, or the barrier "
        "fails. Under its name is its overall probability."
    ] * has_tree
    parts += ["On the right, each outcome with its probability."]
    return " ".join(parts + [f"{hidden:,} more are not drawn."] * bool(hidden))


def _causes(model: RiskModel, probability: Mapping[str, float]) -> list[tuple[str, str]]:
    gate = model.gates.get(model.initiator or "")
    names = sorted(dict.fromkeys(gate.inputs if gate else ()), key=lambda n: -probability.get(n, 0))
    boxes = [(box_title(name, model.labels), number(probability.get(name))) for name in names]
    if len(boxes) > MAX_CAUSES:
        boxes[MAX_CAUSES - 1 :] = [(f"and {len(boxes) - MAX_CAUSES + 1:,} more", "")]
    return boxes


def _simplest_event_tree(model: RiskModel) -> tuple[list[str], _Fork | None]:
    """The barriers come as the rules meet them, unless their order of definition forks less."""
    met = dict.fromkeys(name for rule in model.outcomes for name in rule.when)
    defined = [name for name in (*model.events, *model.gates) if name in met]
    first = (model.initiator, model.top)
    orders = [
        sorted(names, key=lambda name: [name != each for each in first]) for names in (met, defined)
    ]
    trees = [(order, _event_tree(model, order)) for order in orders]
    return min(trees, key=lambda pair: len(_leaves(pair[1])) if pair[1] else math.inf)


def _event_tree(model: RiskModel, barriers: Sequence[str]) -> _Fork | None:
    """The rules as forks, each only where it changes the outcome."""
    splits = 0

    def branch(rules: Sequence[OutcomeRule], column: int) -> _Branch:
        nonlocal splits
        undecided = set(barriers[column:])
        if not rules or not undecided & set(rules[0].when) or splits > MAX_SPLITS:
            return rules[0].name if rules else None
        name = barriers[column]
        if not any(name in rule.when for rule in rules):
            return branch(rules, column + 1)
        splits += 1
        if_false, if_true = (
            branch([rule for rule in rules if rule.when.get(name, state) == state], column + 1)
            for state in (False, True)
        )
        return if_false if if_false == if_true else _Fork(column, if_false, if_true)

    if model.overlapping or len(barriers) > MAX_BARRIERS:
        return None
    tree = branch(model.outcomes, 0)
    fits = splits <= MAX_SPLITS and len(_leaves(tree)) <= 2 * MAX_OUTCOMES
    return tree if fits and isinstance(tree, _Fork) else None


def _leaves(branch: _Branch) -> list[str | None]:
    if isinstance(branch, _Fork):
        return _leaves(branch.if_false) + _leaves(branch.if_true)
    return [branch]


@dataclass(frozen=True)
class _Frame:
    left: float
    right: float
    rows: list[float]  # of the leaves that are still to be drawn
    outcomes: Mapping[str, float]


def _branches(
    canvas: Canvas, branch: _Branch, frame: _Frame, start: float, style: str = ""
) -> float:
    """Draws a branch from `start` on, and returns the height at which it begins."""
    if not isinstance(branch, _Fork):
        y, bend = frame.rows.pop(0), frame.right - _GAP - 16
        canvas.path(f"M{start:g} {y:g}H{bend:g}", style)
        if branch in frame.outcomes:
            canvas.path(_curve(bend, y, frame.right, frame.outcomes[branch or ""]), style)
        return y
    x = frame.left + (branch.column + 0.5) * _COLUMN
    upper = _branches(canvas, branch.if_false, frame, x)
    lower = _branches(canvas, branch.if_true, frame, x, "fails")
    y = round((upper + lower) / 2)
    canvas.path(f"M{start:g} {y:g}H{x:g}", style)
    canvas.path(f"M{x:g} {y:g}V{upper:g}")
    canvas.path(f"M{x:g} {y:g}V{lower:g}", "fails")
    return y


def _heading(
    canvas: Canvas, x: float, name: str, probability: Mapping[str, float], end: float
) -> None:
    lines = textwrap.wrap(name.replace("_", " "), 12, break_long_words=False)
    lines = lines if len(lines) <= 2 else [lines[0], " ".join(lines[1:])]
    for row, line in enumerate(lines, 2 - len(lines)):
        canvas.text(x, 13 + 13 * row, line, _COLUMN + 8, "soft middle")
    canvas.text(x, 42, number(probability.get(name)), _COLUMN, "bold middle")
    canvas.path(f"M{x:g} {_HEADER - 2}V{end:g}", "guide")


def _spread(count: int, top: float, height: float) -> list[float]:
    return [round(top + (row + 0.5) * height / count) for row in range(count)]


def _curve(x0: float, y0: float, x1: float, y1: float) -> str:
    middle = (x0 + x1) / 2
    return f"M{x0:g} {y0:g}C{middle:g} {y0:g} {middle:g} {y1:g} {x1:g} {y1:g}"
