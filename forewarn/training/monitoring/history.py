"""The rows to learn from, as one standardised series of a bounded size."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.datasets.plant import NORMAL, PlantData
from forewarn.errors import InputError
from forewarn.models.monitoring.episodes import spells
from forewarn.models.monitoring.residuals import JUMP_ROWS
from forewarn.models.monitoring.whitening import blind_rows, standardised
from forewarn.training.monitoring.spreads import by_deciles

FEWEST_ROWS = 50
_FEWEST_VALUES = 10
_MOST_CELLS = 3_000_000
_ROWS_ALWAYS_USED = 4_000
_PIECE_ROWS = 500


@dataclass(frozen=True, eq=False)
class History:
    columns: Ints  # the tags that vary
    centre: Floats
    scale: Floats
    series: Floats  # (those tags, rows), with empty rows wherever time breaks
    resolution: Floats  # the least step between two of a tag's values, in the same units

    @property
    def rows(self) -> int:
        return int((~blind_rows(self.series)).sum())


def normal_history(data: PlantData) -> History:
    """The rows labelled normal, and all those of a run that has no labels."""
    pieces = [
        stretch.values[start:stop]
        for stretch in data.stretches()
        for start, stop in spells(
            np.full(len(stretch), True) if stretch.labels is None else stretch.labels == NORMAL
        )
    ]
    _check_length(sum(map(len, pieces)), data)
    values = _joined(pieces, max(_ROWS_ALWAYS_USED, _MOST_CELLS // len(data.tags)))
    history = _standardised_history(values, _place(data))
    _check_length(history.rows, data)
    return history


def _joined(pieces: Sequence[Floats], most_rows: int) -> Floats:
    """The pieces with empty rows between them: all, or parts spread evenly through them."""
    rows = sum(map(len, pieces))
    if rows > most_rows:
        size = min(_PIECE_ROWS, most_rows // 8)
        parts = [piece[at : at + size] for piece in pieces for at in range(0, len(piece), size)]
        chosen = np.linspace(0, len(parts) - 1, max(1, len(parts) * most_rows // rows))
        pieces = [parts[index] for index in chosen.round().astype(int)]
    gap = np.full((JUMP_ROWS, pieces[0].shape[1]), np.nan)
    values = np.concatenate([part for piece in pieces for part in (gap, piece)][1:], dtype=float)
    values[np.isinf(values)] = np.nan
    return values


def _standardised_history(values: Floats, place: str) -> History:
    """Centred and scaled by measures that a few wild values do not move."""
    measures = {}
    for column, tag in enumerate(values.T):
        seen = np.sort(tag[~np.isnan(tag)])
        if len(seen) >= _FEWEST_VALUES and seen[-1] > seen[0]:
            centre, spread = by_deciles(seen)
            steps = np.diff(seen)
            scale = spread or np.median(np.abs(seen - centre)[seen != centre])
            measures[column] = (centre, scale, min(steps[steps > 0].min() / scale, 3))
    if not measures:
        raise InputError(
            f"{place}: no tag varies in the training rows, so there is nothing to learn."
        )
    columns = np.array(list(measures))
    centres, scales, resolution = np.transpose(list(measures.values()))
    series = standardised(values, columns, centres, scales)
    return History(columns, centres, scales, series, resolution)


def interpolated(series: Floats) -> Floats:
    """Every gap bridged by a straight line. For fitting only, since it looks ahead."""
    filled, moments = series.copy(), np.arange(series.shape[1])
    for tag in filled:
        missing = np.isnan(tag)
        known = ~missing
        tag[missing] = np.interp(moments[missing], moments[known], tag[known]) if known.any() else 0
    return filled


def only(series: Floats, kept: Bools) -> Floats:
    return np.where(kept, series, np.nan)


def _check_length(rows: int, data: PlantData) -> None:
    if rows < FEWEST_ROWS:
        kind = "rows labelled normal" if data.labelled else "rows with values"
        raise InputError(
            f"{_place(data)}: there are {rows} {kind}, and learning normal operation takes at "
            f"least {FEWEST_ROWS}."
        )


def _place(data: PlantData) -> str:
    return data.runs[0].name if len(data.runs) == 1 else "The history"
