"""Which tags to watch, and their limits."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from forewarn.arrays import Floats
from forewarn.datasets.plant import NORMAL, PlantData
from forewarn.errors import InputError, did_you_mean
from forewarn.models.predictions import Watch
from forewarn.training.forecast.robust import centre_and_spread

_LIMIT_IN_DEVIATIONS = 4
_OUTLIER_IN_DEVIATIONS = 6
_FEWEST_VALUES = 10


def watch_from_limits(
    data: PlantData, limits: Mapping[str, Sequence[float | None]]
) -> tuple[Watch, ...]:
    """From each tag's (low, high), where None leaves a side open."""
    return tuple(_stated(data, tag, sides) for tag, sides in limits.items())


def default_watch(data: PlantData, key_columns: Iterable[int], count: int = 5) -> tuple[Watch, ...]:
    """The first `count` key tags that vary, at their mean ± 4 deviations in normal operation."""
    watch: list[Watch] = []
    for column in map(int, key_columns):
        values = _normal_values(data, column)
        if len(values) >= _FEWEST_VALUES and np.ptp(values) > 0:
            centre, reach = values.mean(), _LIMIT_IN_DEVIATIONS * values.std()
            low, high = float(centre - reach), float(centre + reach)
            watch.append(Watch(data.tags[column], column, low, high))
        if len(watch) == count:
            break
    if not watch:
        raise InputError(
            "No key tag varies enough in normal operation to set limits from. "
            "Name the tags to watch: watch={TAG:[LOW,HIGH]}."
        )
    return tuple(watch)


def _normal_values(data: PlantData, column: int) -> Floats:
    """Without outliers, which would widen the limits."""
    values = np.concatenate(
        [
            run.values[:, column]
            if run.labels is None
            else run.values[run.labels == NORMAL, column]
            for run in data.runs
        ],
        dtype=float,
    )
    values = values[np.isfinite(values)]
    if not len(values):
        return values
    centre, spread = centre_and_spread(values)
    return values[np.abs(values - centre) <= _OUTLIER_IN_DEVIATIONS * spread]


def _stated(data: PlantData, tag: str, sides: Sequence[float | None]) -> Watch:
    if tag not in data.tags:
        raise InputError(f"watch: the data has no tag {tag!r}.{did_you_mean(tag, data.tags)}")
    try:
        first, second = () if isinstance(sides, str) else sides
        low = -math.inf if first is None else float(first)
        high = math.inf if second is None else float(second)
    except (TypeError, ValueError):
        raise InputError(
            f"watch: {tag!r} has the limits {sides}; write [LOW,HIGH], with null for an open side."
        ) from None
    if not low < high:
        raise InputError(
            f"watch: the low limit of {tag!r}, {low:g}, is not below its high, {high:g}."
        )
    if math.isinf(low) and math.isinf(high):
        raise InputError(f"watch: {tag!r} has no limit on either side.")
    return Watch(tag, data.tags.index(tag), low, high)
