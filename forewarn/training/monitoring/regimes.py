"""Find the plant's operating modes, and tell them from faults that the history happens to hold."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from forewarn.arrays import Bools, Floats, Ints
from forewarn.models.monitoring.episodes import spells
from forewarn.models.monitoring.modes import Modes
from forewarn.models.monitoring.whitening import blind_rows
from forewarn.training.monitoring.history import interpolated
from forewarn.training.monitoring.spreads import median_spread

_MOST_MODES = 8
_FEWEST_ROWS = 40
_BINS = 60
_VALLEY_DEPTH = 0.05
_SEPARATION = 8
_SHORTEST_STAY, _LONG_STAY = 15, 100
_SHARE_OF_A_MODE = 0.2
_SHARE_IF_RECURRING, _RECURRING = 0.1, 3
_LONGEST_CHANGE = 200


def find_modes(series: Floats, resolution: Floats, vouched: bool) -> tuple[Modes, Bools]:
    """The modes, and the rows of regimes that are too rare to be taken for one.

    Where labels have `vouched` for the rows, every lasting regime is a mode.
    """
    rows = np.flatnonzero(~blind_rows(series))
    filled = interpolated(series[:, rows])
    regimes = _regimes(filled)
    liveliness = [np.median(np.abs(np.diff(filled[:, members])), axis=1) for members in regimes]
    kept = [
        members
        for members, moves in zip(regimes, liveliness, strict=True)
        if vouched or _is_common(members, len(rows)) or _is_shutdown(moves, np.max(liveliness, 0))
    ] or regimes
    strange = np.zeros(series.shape[1], bool)
    strange[rows] = True
    strange[rows[np.concatenate(kept)]] = False
    modes = _describe([filled[:, members] for members in kept], resolution)
    if len(kept) == 1:
        return modes, strange
    nearest, between = modes.locate(filled)
    if min(np.sum((nearest == mode) & ~between) for mode in range(len(kept))) < _FEWEST_ROWS * 0.75:
        return _describe([filled[:, np.concatenate(kept)]], resolution), strange
    return replace(modes, patience=_patience(nearest, between)), strange


def _regimes(series: Floats) -> list[Ints]:
    found: list[Ints] = []
    pending: list[Ints] = [np.arange(series.shape[1])]
    while pending:
        members = pending.pop(0)
        room = len(found) + len(pending) + 2 <= _MOST_MODES
        side = _split(series[:, members]) if room else None
        if side is None:
            found.append(members)
        else:
            pending += [members[side], members[~side]]
    return found


def _split(series: Floats) -> Bools | None:
    """One side of a deep valley along a leading principal component, if there is one."""
    from sklearn.utils.extmath import randomized_svd

    if series.shape[1] < 2 * _FEWEST_ROWS:
        return None
    centred = series - series.mean(axis=1, keepdims=True)
    centred /= np.maximum(centred.std(axis=1, keepdims=True), 1e-12)
    for position in randomized_svd(centred, min(2, len(series)), random_state=0)[2]:
        side = position > _valley(position)
        parts = position[side], position[~side]
        if min(map(len, parts)) < _FEWEST_ROWS:
            continue
        stay = min(map(len, parts)) / max(len(spells(side)), len(spells(~side)))
        gap = np.median(parts[0]) - np.median(parts[1])
        # One side may hold several regimes, so the tighter side and the row-to-row noise judge.
        noise = max(
            min(map(median_spread, parts)), *(median_spread(np.diff(part)) / 1.4 for part in parts)
        )
        if stay >= _SHORTEST_STAY and gap > _SEPARATION * noise:
            return side
    return None


def _valley(position: Floats) -> float:
    """The middle of the deepest valley in the density, or infinity if none is deep enough."""
    low, high = np.quantile(position, (0.002, 0.998))
    if high - low < 1e-9:
        return np.inf
    counts, edges = np.histogram(position, _BINS, (low, high))
    density = uniform_filter1d(counts.astype(float), 7, mode="constant") + 0.25
    peaks = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
    depth = density / np.maximum(peaks, 1)
    deepest = np.flatnonzero(depth <= depth.min() + 1e-9)
    return edges[deepest[len(deepest) // 2]] if depth.min() < _VALLEY_DEPTH else np.inf


def _is_common(members: Ints, rows: int) -> bool:
    """Faults recur too, but the plant is not left in them for long."""
    visits = 1 + np.count_nonzero(np.diff(members) > _SHORTEST_STAY)
    recurs = visits >= _RECURRING and len(members) / visits >= _LONG_STAY
    return len(members) / rows >= (_SHARE_IF_RECURRING if recurs else _SHARE_OF_A_MODE)


def _is_shutdown(moves: Floats, liveliest: Floats) -> bool:
    """Most tags fall quiet."""
    lively = liveliest > 0
    return bool(2 * np.sum(moves[lively] < 0.5 * liveliest[lively]) > lively.sum())


def _describe(parts: list[Floats], resolution: Floats) -> Modes:
    centres = np.array([np.median(part, axis=1) for part in parts])
    offsets = [part - centre[:, None] for part, centre in zip(parts, centres, strict=True)]
    spreads = [np.quantile(np.abs(offset), 0.8, axis=1) / 1.28 for offset in offsets]
    spread = np.maximum(np.max(spreads, axis=0), np.maximum(resolution / 2, 1e-3))
    reach = np.zeros((len(parts), len(parts)))
    for one, offset in enumerate(offsets):
        ways = (centres - centres[one]) / spread
        along = ways @ (offset / spread[:, None]) / np.maximum((ways**2).sum(1), 1e-12)[:, None]
        reach[one] = np.maximum(np.quantile(np.abs(along), 0.68, axis=1), 1e-3)
    return Modes(centres, spread, reach, patience=0)


def _patience(nearest: Ints, between: Bools) -> int:
    """Half as long again as the slowest change of mode in the history."""
    starts, stops = spells(between).T
    changed = nearest[np.maximum(starts - 1, 0)] != nearest[np.minimum(stops, len(nearest) - 1)]
    return min(int(1.5 * (stops - starts)[changed].max(initial=0)), _LONGEST_CHANGE)
