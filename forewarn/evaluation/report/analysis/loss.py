"""The section on loss: its categories, how large it may get, what would cut it, its functions."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from forewarn.engines.assessment import Assessment
from forewarn.evaluation.report.analysis.unmet import shown_loss, unmet_losses
from forewarn.evaluation.report.charts import BLUE, GREY, RED, new_figure
from forewarn.evaluation.report.drawings.canvas import shortened
from forewarn.evaluation.report.formats import number, percent
from forewarn.evaluation.report.page import Block, Chart, Section, Table, Text
from forewarn.evaluation.report.risk_charts import MAX_ROWS, row_figure
from forewarn.risk.loss import amounts, shapes
from forewarn.risk.loss.functions import LossFunction, Piece
from forewarn.risk.probabilities import Z_95

_MOST_FUNCTIONS = 8
_WIDE_RANGE = 30  # the ratio of losses that a linear axis would flatten
_SHOWN_DECADES = 8  # of the exceedance curve


def loss_section(result: Assessment) -> Section:
    blocks = [*_level(result), *_categories(result), *_exceedance(result), *_ranking(result)]
    return Section("Loss", [*blocks, *_functions(result.model.loss_functions)])


def level_answer(result: Assessment) -> list[str]:
    if (level := result.loss.risk_level) is None:
        return []
    aside = ", before any loss function" if result.model.loss_functions else ""
    return [f"The risk level is {level}{aside}."]


def _level(result: Assessment) -> list[Block]:
    sentences = []
    if result.expected_loss is not None:
        loss = shown_loss(result, result.outcomes)
        sentences.append(f"The outcomes' expected loss is {number(loss)}.")
    sentences += unmet_losses(result)
    if levels := result.model.risk_levels:
        bands = ", ".join(f"{name} from {number(start)}" for name, start in levels.items())
        sentences += [*level_answer(result), f"The levels are: {bands}."]
    return [Text(" ".join(sentences))] if sentences else []


def _categories(result: Assessment) -> list[Block]:
    stated, expected = result.model.stated_losses, result.loss.by_category
    is_uncertain = any(amounts.is_uncertain(amounts.total(loss)) for loss in stated.values())
    if set(expected) <= {amounts.OTHER}:
        expected = {}
    if not (expected or is_uncertain):
        return []
    scores = np.array([-Z_95, Z_95] if is_uncertain else [])
    rows: list[list[Any]] = []
    for name, loss in stated.items():
        parts, whole = amounts.by_category(loss), amounts.total(loss)
        means = [amounts.mean(parts[each]) if each in parts else None for each in expected]
        rows.append([name, *means, amounts.mean(whole), *amounts.quantiles(whole, scores).tolist()])
    rows.append(["Expected loss", *expected.values(), result.expected_loss, *[None] * len(scores)])
    columns = ["Outcome", *map(str.capitalize, expected), "Total", *["5%", "95%"][: len(scores)]]
    caption = "Each outcome's mean loss. The last row weighs them by their probabilities."
    return [Table(columns, rows, caption)]


def _exceedance(result: Assessment) -> list[Block]:
    if not len(sizes := result.loss.sizes):
        return []
    between = np.geomspace(sizes[0] / 3, sizes[-1] * 1.5, 400)
    sizes = np.sort(np.concatenate([between, sizes, sizes * (1 + 1e-9)]))
    chances = result.loss.exceedance(sizes)
    smallest = min(result.outcomes[n] or 1 for n, loss in result.model.losses.items() if loss > 0)
    floor = max(chances[chances > 0].min() / 4, smallest / 1e3, chances[0] / 10**_SHOWN_DECADES)
    floor = min(floor, chances[0] / 20, smallest / 4)
    figure, axes = new_figure()
    axes.plot(sizes, np.maximum(chances, floor / 10), color=BLUE)
    axes.set(xscale="log", yscale="log", xlabel="Loss", ylabel="Probability of at least this")
    right = sizes[chances >= floor][-1] * 1.5
    axes.set(xlim=(sizes[0], max(right, 12 * sizes[0])), ylim=(floor, chances[0] * 2))
    axes.minorticks_off()
    caption = "The loss exceedance curve: how likely the outcomes are to cost this much or more."
    return [Chart("loss_exceedance", figure, caption)]


def _ranking(result: Assessment) -> list[Block]:
    if not (result.model.losses and (rows := result.findings.barriers[:MAX_ROWS])):
        return []
    labels = result.model.labels
    names = [": ".join(filter(None, (row.barrier, labels.get(row.barrier)))) for row in rows]
    figure, axes = row_figure(names)
    bars = axes.barh(range(len(rows)), [row.saving for row in rows], height=0.55, color=BLUE)
    texts = [f"{number(row.saving)} ({percent(row.share)})" for row in rows]
    axes.bar_label(bars, texts, padding=4, size=9)
    axes.margins(x=0.3)
    axes.set_xticks([])
    axes.set_xlabel("Expected loss saved")
    caption = (
        "What would be saved if each barrier never failed. Each is fixed alone, so the savings do "
        f"not add up.{' They leave the evidence aside.' if result.given else ''}"
    )
    return [Chart("barriers", figure, caption)]


def _functions(functions: Mapping[str, LossFunction]) -> list[Block]:
    if not (shown := list(functions.items())[:_MOST_FUNCTIONS]):
        return []
    ceilings = [_close_up(function) for _, function in shown]
    columns = 1 + any(ceilings)
    figure, axes = new_figure(len(shown), columns, 2.4 * len(shown) + 0.2, squeeze=False)
    for panels, (tag, function), ceiling in zip(axes, shown, ceilings, strict=True):
        for panel in panels:
            _draw_function(panel, function)
            panel.set(xlabel=shortened(tag, 40), ylabel="Loss")
        if ceiling:
            panels[1].set(ylim=(0, ceiling), ylabel="Loss, close up")
        elif columns > 1:
            panels[1].remove()
    caption = (
        "What it costs when a tag strays from its target (dashed), with the points that were "
        "given. These count in scoring, where a forecast says how far the tag will go."
    )
    rows = [
        [tag, side, f"{piece.start:.6g}", shapes.shape_name(piece.shape), _parameters(piece)]
        for tag, function in functions.items()
        for side, pieces in _sides(function).items()
        for piece in pieces
    ]
    table = Table(["Tag", "Side", "From", "Shape", "Parameters"], rows)
    return [Chart("loss_functions", figure, caption), table]


def _sides(function: LossFunction) -> dict[str, tuple[Piece, ...]]:
    if function.below == function.above:
        return {"both": function.above}
    return {"below": function.below, "above": function.above}


def _parameters(piece: Piece) -> str:
    return "; ".join(
        f"{name} {', '.join(f'{each:.6g}' for each in np.atleast_1d(value))}"
        for name, value in vars(piece.shape).items()
    )


def _landmarks(function: LossFunction) -> list[float]:
    marks = [function.target, *(value for value, _ in function.points)]
    for direction, pieces in ((-1, function.below), (1, function.above)):
        marks += [piece.start for piece in pieces]
        marks += [piece.start + direction * _extent(piece, direction) for piece in pieces[-1:]]
    return marks


def _close_up(function: LossFunction) -> float | None:
    """The top of a second panel, where the first would flatten the smaller losses."""
    losses = function(np.array(_landmarks(function)))
    small = losses[(losses > 1e-9 * losses.max()) & (_WIDE_RANGE * losses < losses.max())]
    return 1.6 * float(small.max()) if len(small) else None


def _draw_function(panel: Any, function: LossFunction) -> None:
    marks = _landmarks(function)
    margin = 0.08 * (max(marks) - min(marks))
    values = np.sort([*np.linspace(min(marks) - margin, max(marks) + margin, 600), *marks])
    panel.plot(values, function(values), color=BLUE)
    panel.axvline(function.target, color=GREY, lw=0.9, ls="--")
    if function.points:
        panel.plot(*zip(*function.points, strict=True), "o", color=RED, ms=5)
    panel.yaxis.set_major_formatter(lambda value, _: number(value))
    panel.set_ylim(bottom=0)
    panel.ticklabel_format(axis="x", useOffset=False)
    panel.margins(x=0)


def _extent(piece: Piece, direction: int) -> float:
    """How far from its start a piece has shown its form."""
    match shape := piece.shape:
        case shapes.TruncatedQuadratic() | shapes.ModifiedInvertedNormal():
            own = shape.distance
        case shapes.InvertedNormal():
            own = 4 * shape.width
        case shapes.InvertedBeta():
            below, whole = piece.start - shape.range[0], shape.range[1] - shape.range[0]
            width = below * math.sqrt((1 - below / whole) / (shape.alpha - 1))
            own = min(5 * width, below if direction < 0 else whole - below)
        case shapes.InvertedGamma():
            widths = 5 / math.sqrt(shape.alpha - 1)
            own = (piece.start - shape.origin) * (min(widths, 1) if direction < 0 else widths)
        case _:
            own = 0 if piece.points else abs(piece.start) / 10 or 1.0
    farthest = max((abs(value - piece.start) for value, _ in piece.points), default=0)
    return min(own, 2 * farthest) if farthest else own
