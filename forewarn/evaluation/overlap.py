"""Recognises the rows that a model trained on when they turn up again, in any file."""

import math

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.datasets.plant import PlantData, Run

_WINDOW = 16  # consecutive rows, so that few tags with few digits do not match by chance
_MOST_LANDMARKS = 20_000
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def landmarks(plant: PlantData) -> Ints:
    """Hashes of evenly spread windows of rows, the last of each run among them."""
    stride = math.ceil(len(plant) / _MOST_LANDMARKS)
    hashes = (_window_hashes(run.values) for run in plant.runs)
    return np.unique(np.concatenate([each[each != 0][::-stride] for each in hashes]))


def rows_seen(run: Run, known: Ints) -> int:
    """How many of a run's first rows it takes to cover every landmark in it."""
    matches = np.flatnonzero(np.isin(_window_hashes(run.values), known))
    return int(matches[-1]) + _WINDOW if len(matches) else 0


def _window_hashes(values: Floats) -> Ints:
    """One for each window. It is 0 where the rows stand still, as they do in any shutdown."""
    rows = np.zeros(len(values), np.uint64)
    for column in values.T:
        with np.errstate(over="ignore"):  # Single precision forgives a change of file format.
            bits = np.nan_to_num(column.astype(np.float32) + 0, nan=np.inf).view(np.uint32)
        rows = (rows ^ bits) * _MIXER
    count = max(len(rows) - _WINDOW + 1, 0)
    hashes, changes = np.zeros(count, np.uint64), np.zeros(count, np.int8)
    for offset in range(_WINDOW):
        hashes = (hashes ^ rows[offset : offset + count]) * _MIXER
        changes += rows[offset : offset + count] != rows[:count]
    return np.where(changes >= _WINDOW // 2, hashes, 0)
