"""How far each tag's normal operation has moved since a model was trained."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats
from forewarn.datasets.plant import NORMAL, PlantData

_MOST_ROWS = 200_000
_NOTABLE_SHIFT = 1.0
_NOTABLE_RATIO = 2.0


@dataclass(frozen=True)
class TagDrift:
    tag: str
    old_centre: float
    new_centre: float  # NaN where the tag is missing from the new data
    shift: float  # in old spreads
    spread_ratio: float

    @property
    def size(self) -> float:
        """1 or more is worth a look."""
        if math.isnan(self.new_centre):
            return 0.0 if math.isnan(self.old_centre) else math.inf
        stretch = abs(math.log(self.spread_ratio or 1e-9)) / math.log(_NOTABLE_RATIO)
        return float(np.nan_to_num(max(abs(self.shift) / _NOTABLE_SHIFT, stretch), posinf=np.inf))

    @property
    def drifted(self) -> bool:
        return self.size >= 1


def normal_centre_and_spread(plant: PlantData) -> tuple[Floats, Floats]:
    """Each tag's median, and a standard deviation that ignores its outer tenths."""
    stride = math.ceil(len(plant) / _MOST_ROWS)
    samples = [(run.values[::stride], run.labels) for run in plant.runs]
    rows = np.concatenate(
        [
            values if labels is None else values[labels[::stride] == NORMAL]
            for values, labels in samples
        ]
    )
    if not len(rows):
        rows = np.full((1, len(plant.tags)), np.nan)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Empty tags give NaN.
        low, centre, high = np.nanquantile(rows, [0.1, 0.5, 0.9], axis=0)
    return centre, (high - low) / 2.5631


def measure_drift(centre: Floats, spread: Floats, plant: PlantData) -> tuple[TagDrift, ...]:
    """Largest first. `plant` has the tags that `centre` and `spread` describe."""
    new_centre, new_spread = normal_centre_and_spread(plant)
    with np.errstate(divide="ignore", invalid="ignore"):
        shift = np.where(new_centre == centre, 0, (new_centre - centre) / spread)
        ratio = np.where(new_spread == spread, 1, new_spread / spread)
    rows = np.column_stack([centre, new_centre, shift, ratio]).tolist()
    drifts = (TagDrift(tag, *row) for tag, row in zip(plant.tags, rows, strict=True))
    return tuple(sorted(drifts, key=lambda drift: -drift.size))
