"""Loss functions as format 1 spells them."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from forewarn.errors import InputError
from forewarn.risk.files.document import Value
from forewarn.risk.files.yaml_losses import LARGEST
from forewarn.risk.loss.fitting import fit_shape, turning_point
from forewarn.risk.loss.functions import LossFunction, Piece, Points, side_loss
from forewarn.risk.loss.shapes import SHAPES, shape_name

PARAMETERS = {name: [f.name for f in dataclasses.fields(kind)] for name, kind in SHAPES.items()}
_PIECE_KEYS = (
    "shape",
    "points",
    *dict.fromkeys(key for keys in PARAMETERS.values() for key in keys),
)
_SIDES = {"below": -1, "above": 1}
_MOST_PIECES, _MOST_POINTS = 100, 10_000
_MISS, _MISS_OF_LARGEST = 0.05, 1e-4  # A curve further than both from a point gets a note.


def read_loss_functions(value: Value) -> tuple[dict[str, LossFunction], tuple[str, ...]]:
    """By tag, with a note on each function that misses its points."""
    functions = {key.name(): _function(each) for key, each in value.entries()}
    return functions, tuple(note for item in functions.items() for note in _misses(*item))


def _function(value: Value) -> LossFunction:
    fields = value.fields(("target",), (*_SIDES, "separate", *_PIECE_KEYS))
    target = _value(fields.pop("target"))
    separate = "separate" in fields and fields.pop("separate").flag()
    sides = {side: fields.pop(side) for side in _SIDES if side in fields}
    if sides and fields:
        raise value.error(
            f"beside {next(iter(sides))!r}, put {next(iter(fields))!r} under `below` or `above`."
        )
    if sides:
        pieces = {side: _side(each, target, _SIDES[side]) for side, each in sides.items()}
        return LossFunction(target, pieces.get("below", ()), pieces.get("above", ()), separate)
    if "shape" not in fields:
        raise value.error("it needs a `shape`, or `below` or `above` for one side.")
    both = (_piece(value, fields, target, 0.0, (-math.inf, math.inf)),)
    return LossFunction(target, both, both, separate)


def _side(value: Value, target: float, direction: int) -> tuple[Piece, ...]:
    items = [value] if value.is_mapping else value.items()
    if not 0 < len(items) <= _MOST_PIECES:
        raise value.error(f"give a shape, or a list of up to {_MOST_PIECES} pieces.")
    fields = [item.fields(("shape",), ("from", *_PIECE_KEYS[1:])) for item in items]
    if "from" in fields[0]:
        starts = [_value(fields[0].pop("from"))]
        if direction * (starts[0] - target) < 0:
            raise items[0].error(f"`from` is on the wrong side of the target, {target:g}.")
    else:
        starts = [target]
    for item, keys in zip(items[1:], fields[1:], strict=True):
        if "from" not in keys:
            raise item.error("each later piece needs `from`, the value at which it takes over.")
        starts.append(_value(keys.pop("from")))
        if direction * (starts[-1] - starts[-2]) <= 0:
            raise item.error(f"`from` must lie further from the target than {starts[-2]:g}.")
    pieces: tuple[Piece, ...] = ()
    ends = [*starts[1:], direction * math.inf]
    for item, keys, start, end in zip(items, fields, starts, ends, strict=True):
        base = float(side_loss(pieces, direction, np.array(start)))
        pieces += (_piece(item, keys, start, base, (min(start, end), max(start, end))),)
    return pieces


def _piece(
    place: Value, fields: Mapping[str, Value], start: float, base: float, span: tuple[float, float]
) -> Piece:
    """`base` is the loss at `start`, and `span` the values that the piece covers."""
    name = fields["shape"].choice(SHAPES)
    stated: dict[str, Any] = {"origin": 0.0} if "origin" in PARAMETERS[name] else {}
    for key, value in fields.items():
        if key in PARAMETERS[name]:
            stated[key] = _parameter(key, value)
        elif key not in ("shape", "points"):
            raise value.error(f"{name} takes {', '.join(PARAMETERS[name])} and points.")
    low, high = stated.get("range", (start, start))
    if "range" in PARAMETERS[name] and not low < start < high:
        raise place.error(f"{name} needs `range: [LOW, HIGH]`, with {start:g} between the two.")
    if stated.get("origin", -math.inf) >= start:
        raise place.error(f"{name} needs an `origin` below {start:g}. By default it is 0.")
    points = _points(fields["points"], span) if "points" in fields else ()
    values, losses = np.array(points).reshape(-1, 2).T
    try:
        shape = fit_shape(SHAPES[name], stated, start, values, losses - base)
    except InputError as cause:
        raise place.error(str(cause)) from None
    for direction, end in zip((-1, 1), span, strict=True):
        if end != start and (turn := turning_point(shape, direction, abs(end - start))) is not None:
            raise place.error(
                f"this quartic falls as the tag moves on from {start + direction * turn:g}, so a "
                "larger deviation would cost less. Use another shape, or another piece from there."
            )
    if not getattr(shape, "maximum", getattr(shape, "coefficient", 1)) > 0:
        raise place.error(f"the points fall below {base:g}, the loss at {start:g}.")
    return Piece(start, shape, points)


def _parameter(key: str, value: Value) -> float | tuple[float, ...]:
    if key in ("coefficients", "range"):
        return tuple(map(_value, value.items(2 if key == "range" else 3)))
    if key == "origin":
        return _value(value)
    if key == "alpha" and _value(value) <= 1:
        raise value.error(f"expected a number above 1, and found {value.text()}.")
    value.positive()
    return value.number(1 / LARGEST, LARGEST)


def _value(value: Value) -> float:
    return value.number(-LARGEST, LARGEST)


def _points(value: Value, span: tuple[float, float]) -> Points:
    if len(value.items()) > _MOST_POINTS:
        raise value.error(f"a piece is limited to {_MOST_POINTS:,} points.")
    points = []
    for item in value.items():
        if item.is_scalar:
            raise item.error("each point is [VALUE, LOSS], as in points: [[380, 4e6]].")
        at, loss = item.items(2)
        if not span[0] <= _value(at) <= span[1]:
            raise at.error(f"{at.text()} is outside this piece, {span[0]:g} to {span[1]:g}.")
        points.append((_value(at), loss.number(0, LARGEST, "a loss")))
    return tuple(points)


def _misses(tag: str, function: LossFunction) -> Iterator[str]:
    values, losses = np.array(function.points).reshape(-1, 2).T
    fitted = function(values)
    allowed = np.maximum(_MISS * losses, _MISS_OF_LARGEST * losses.max(initial=0))
    missed = np.abs(fitted - losses) > allowed
    if missed.any():
        worst = np.argmax(missed * np.abs(fitted - losses) / np.maximum(allowed, 1 / LARGEST))
        yield (
            f"The loss function of {tag} misses {missed.sum()} of its {len(values)} points by over "
            f"{_MISS:.0%}: at {values[worst]:g} it gives {fitted[worst]:.3g} for "
            f"{losses[worst]:.3g}. Another shape, or more pieces, may fit better."
        )


def loss_function_keys(function: LossFunction) -> dict[str, Any]:
    """With every parameter, so that reading it again fits nothing."""
    keys: dict[str, Any] = {"target": function.target}
    if function.separate:
        keys["separate"] = True
    if function.below == function.above:
        return keys | _piece_keys(function.above[0], function.target)
    for side, pieces in (("below", function.below), ("above", function.above)):
        if pieces:
            keys[side] = [_piece_keys(piece, function.target) for piece in pieces]
    return keys


def _piece_keys(piece: Piece, target: float) -> dict[str, Any]:
    return {
        **({} if piece.start == target else {"from": piece.start}),
        "shape": shape_name(piece.shape),
        **dataclasses.asdict(piece.shape),
        **({"points": piece.points} if piece.points else {}),
    }
