"""Why a row deserves less trust: its missing, frozen and out-of-range tags.

Sets of tags are held as bits, 64 to a word, so that a row costs a few operations.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from forewarn.arrays import Bools, Floats, Ints
from forewarn.datasets.layout import Layout
from forewarn.wording import listed

OK = "ok"
NO_DATA = "no usable data"

_Bits: TypeAlias = NDArray[np.uint64]

_REASONS = ("missing", "frozen", "outside the training range")
_RANGE_MARGIN = 0.25  # of the training range, on each side: new extremes are normal
_MOST_NAMED = 6


@dataclass(frozen=True, eq=False)
class RowQuality:
    codes: Ints  # each row's place in `texts`
    texts: tuple[str, ...]  # the first is OK
    usable: Bools  # False where too few tags are alive for a result to mean anything
    values: Floats  # with dead tags blanked


def assess_rows(layout: Layout, values: Floats) -> RowQuality:
    """Judge consecutive rows, each from itself and the `layout.look_back` rows before it."""
    frozen = _frozen(layout, values)
    margin = _RANGE_MARGIN * (layout.high - layout.low)
    outside = _bits((values < layout.low - margin) | (values > layout.high + margin))
    missing = _bits(np.isnan(values)) & _bits(layout.informative)
    alive, dead = values, missing
    if frozen.any():
        alive = _without_frozen(layout, values, frozen)
        dead = _bits(np.isnan(alive)) & _bits(layout.informative)
    usable = np.bitwise_count(dead).sum(axis=1) <= layout.most_missing
    codes, texts = _describe(layout, np.stack([missing, frozen, outside], axis=1), usable)
    return RowQuality(codes, texts, usable, alive)


def _frozen(layout: Layout, values: Floats) -> _Bits:
    """The tags that have kept one value for their `frozen_after` rows."""
    repeats = np.zeros(values.shape, bool)
    np.equal(values[1:], values[:-1], out=repeats[1:])
    repeated = _bits(repeats)
    still, frozen, span = repeated, np.zeros_like(repeated), 2
    while span <= layout.look_back and still.any():
        # Two still spans, and no change where they meet, make one twice as long.
        doubled = np.zeros_like(still)
        doubled[span:] = still[span:] & still[:-span] & repeated[1:][: max(len(still) - span, 0)]
        still, span = doubled, 2 * span
        frozen |= still & _bits(layout.frozen_after == span)
    return frozen


def _without_frozen(layout: Layout, values: Floats, frozen: _Bits) -> Floats:
    """A tag stuck at an unusual value may be saturated: blanking it would hide a fault."""
    alive = values.copy()
    ever = _flags(np.bitwise_or.reduce(frozen, axis=0), len(layout.tags))
    for tag in np.flatnonzero(ever).tolist():
        rows = np.flatnonzero(frozen.view(np.uint8)[:, tag // 8] & (128 >> tag % 8))
        stuck = values[rows, tag]
        usual = (stuck >= layout.usual_low[tag]) & (stuck <= layout.usual_high[tag])
        alive[rows[usual], tag] = np.nan
    return alive


def _describe(layout: Layout, reasons: _Bits, usable: Bools) -> tuple[Ints, tuple[str, ...]]:
    """Word each distinct state once."""
    rows = len(reasons)
    states = np.column_stack([reasons.reshape(rows, -1), ~usable]) if rows else np.zeros((0, 1))
    changed = np.ones(rows, bool)
    changed[1:] = (states[1:] != states[:-1]).any(axis=1)
    starts = np.flatnonzero(changed)
    keys = states[starts].view(f"V{8 * states.shape[1]}").ravel()
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    named: list[list[list[str]]] = [[[] for _ in _REASONS] for _ in first]
    flags = _flags(reasons[starts[first]], len(layout.tags))
    for state, reason, tag in np.argwhere(flags).tolist():
        named[state][reason].append(layout.tags[tag])
    texts = {OK: 0}
    codes = [
        texts.setdefault(_text(tags, is_usable), len(texts))
        for tags, is_usable in zip(named, usable[starts[first]].tolist(), strict=True)
    ]
    return np.array(codes, np.int32)[inverse].repeat(np.diff(starts, append=rows)), tuple(texts)


def _text(named: list[list[str]], usable: bool) -> str:
    parts = [
        f"{reason}: {listed(tags, _MOST_NAMED)}"
        for reason, tags in zip(_REASONS, named, strict=True)
        if tags
    ]
    return "; ".join(parts if usable else [NO_DATA, *parts]) or OK


def _bits(flags: Bools) -> _Bits:
    tags = flags.shape[-1]
    padded = np.zeros((*flags.shape[:-1], -(-tags // 64) * 64), bool)
    padded[..., :tags] = flags
    return np.packbits(padded).view(np.uint64).reshape(*flags.shape[:-1], padded.shape[-1] // 64)


def _flags(bits: _Bits, tags: int) -> Bools:
    return np.unpackbits(bits.view(np.uint8), axis=-1, count=tags).view(bool)
