"""An estimator's rows as plant data. Unlike a file's, they keep their order and their number."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from forewarn.arrays import Floats
from forewarn.datasets.cadence import even_step, gaps_in, intervals, tally
from forewarn.datasets.layout import Layout
from forewarn.datasets.plant import PlantData, Run
from forewarn.datasets.quality import assess_rows
from forewarn.errors import InputError

_NAME = "X"
_REMEDY = "`forewarn.inspect(X).data` has them in order and evenly spaced."


def plant_of(
    values: Floats, index: Any, tags: Sequence[str], step: np.timedelta64 | None = None
) -> PlantData:
    """A DatetimeIndex gives the step and the gaps. Other rows are taken as consecutive."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return PlantData(tuple(tags), (Run(_NAME, values),))
    if not (index.is_monotonic_increasing and index.is_unique):
        raise InputError(f"{_NAME}: each row's time must be later than the last. {_REMEDY}")
    time = (index.tz_convert(None) if index.tz else index).to_numpy("datetime64[us]")
    elapsed = intervals(time)
    step = even_step(tally(elapsed), step)
    if step is None:
        raise InputError(f"{_NAME}: the rows are unevenly spaced in time. {_REMEDY}")
    return PlantData(tuple(tags), (Run(_NAME, values, time, gaps=gaps_in(elapsed, step)),), step)


def for_each_row(layout: Layout, plant: PlantData, compute: Callable[[Floats], Floats]) -> Floats:
    """`compute`'s (rows, columns), as scoring would give them: NaN where too few tags are alive."""
    (rows,) = layout.conform(plant)
    parts = []
    for stretch in rows.run.stretches():
        quality = assess_rows(layout, stretch.values)
        parts.append(np.where(quality.usable[:, None], compute(quality.values), np.nan))
    results = rows.spread(np.vstack(parts))
    return results if rows.empty is None else np.where(rows.empty[:, None], np.nan, results)
