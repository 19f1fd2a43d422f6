"""The rows that a forecaster learns from, with what followed them and their folds in time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.datasets.plant import PlantData
from forewarn.errors import InputError
from forewarn.models.forecast.crossings import crossings, limits
from forewarn.models.forecast.windows import trailing_maximum
from forewarn.models.predictions import Watch

FOLDS = 4
_MOST_ROWS = 50_000
_MOST_TARGETS = 600_000  # rows × watched tags
_SHORTEST_PIECE = 10  # horizons
_EPISODE = 5  # horizons
_FEWEST_ROWS = 20
_GLIMPSE = 3000  # rows


@dataclass(frozen=True, eq=False)
class Sample:
    """Arrays have the sampled rows, oldest first, along their last axis."""

    watch: tuple[Watch, ...]
    horizon: int
    stretches: tuple[Floats, ...]
    rows: tuple[Ints, ...]  # the sampled rows of each stretch
    weight: Floats  # the rows of history that each stands for, scaled to a mean of 1
    fold: Ints
    learnable: Bools  # (folds, rows): the row's horizon shares nothing with that fold's
    lowest: Floats  # (watched tags, rows): within the horizon; NaN where the tag was not seen
    highest: Floats
    inside: Bools  # no watched tag is out of limits in the row itself
    episodes: Ints  # (watched tags + 1,): separate crossings of each tag, then of any

    @property
    def ahead(self) -> Bools:
        """(watched tags, rows): the tag crosses a limit within the horizon."""
        low, high = limits(self.watch)
        return (self.lowest < low[:, None]) | (self.highest > high[:, None])

    @property
    def evidence(self) -> Floats:
        """Each row's worth in independent cases: rows within a horizon tell the same story."""
        return self.weight * min(1, self.history / len(self.weight) / self.horizon)

    @property
    def history(self) -> int:
        return sum(len(values) - self.horizon for values in self.stretches)

    def at_rows(self, take: Callable[[Floats], Floats | Bools]) -> Floats:
        """`take(values)` of the sampled rows, which it must return along its last axis."""
        pieces = (
            take(_bounded(values[rows[start : start + _GLIMPSE]]))
            for values, rows in self.parts()
            for start in range(0, len(rows), _GLIMPSE)
        )
        return np.concatenate(list(pieces), axis=-1, dtype=float)

    @property
    def glimpsed(self) -> slice:
        """Few enough of the sampled rows to hold every tag of a wide plant."""
        return slice(None, None, -(-len(self.weight) // _GLIMPSE))

    def glimpse(self, lag: int) -> Floats:
        """(all tags, rows): the values `lag` rows before the `glimpsed` rows."""
        every, passed, parts = self.glimpsed.step, 0, []
        for values, rows in self.parts():
            parts.append(values[np.maximum(rows[-passed % every :: every] - lag, 0)])
            passed += len(rows)
        return _bounded(np.concatenate(parts)).T

    def parts(self) -> Iterator[tuple[Floats, Ints]]:
        return (pair for pair in zip(self.stretches, self.rows, strict=True) if len(pair[1]))


def draw_sample(data: PlantData, watch: Sequence[Watch], horizon: int) -> Sample:
    """The same for every method, setting and seed, so that their scores can be compared."""
    stretches = tuple(run.values for run in data.stretches() if len(run) > horizon)
    needed = max(_FEWEST_ROWS, FOLDS * horizon)
    _check_length(stretches, horizon, needed)
    truths = [crossings(values, watch, horizon) for values in stretches]
    known = np.concatenate([truth.known for truth in truths])
    _check_seen(watch, known.sum(axis=0), needed)
    warning = np.concatenate([truth.scored & truth.any_ahead for truth in truths])
    most = min(_MOST_ROWS, max(_MOST_TARGETS // len(watch), 2000))
    chosen, weight = _thin(np.asarray(known.any(axis=1)), warning, most)
    starts = np.cumsum([0, *map(len, stretches)])
    parts = np.split(chosen, np.searchsorted(chosen, starts[1:-1]))
    rows = tuple(part - start for part, start in zip(parts, starts, strict=False))
    lowest, highest = np.concatenate(
        [
            _coming_extremes(values, taken, watch, horizon)
            for values, taken in zip(stretches, rows, strict=True)
        ],
        axis=-1,
    )
    fold = _folds(rows, horizon)
    return Sample(
        watch=tuple(watch),
        horizon=horizon,
        stretches=stretches,
        rows=rows,
        weight=weight / weight.mean(),
        fold=fold,
        learnable=_apart(chosen, fold, horizon),
        lowest=lowest,
        highest=highest,
        inside=np.concatenate([truth.inside for truth in truths])[chosen],
        episodes=np.sum([_episodes(truth.outside, horizon) for truth in truths], axis=0),
    )


def _check_length(stretches: Sequence[Floats], horizon: int, needed: int) -> None:
    usable = sum(len(values) - horizon for values in stretches)
    if usable < needed:
        raise InputError(
            f"horizon: {usable:,} rows of the history are followed by {horizon:,} more without a "
            f"gap, and the forecaster needs {needed:,}. Give more history or a shorter horizon."
        )


def _check_seen(watch: Sequence[Watch], counts: Ints, needed: int) -> None:
    for tag, count in zip(watch, counts, strict=True):
        if count < needed:
            raise InputError(f"watch: {tag.tag!r} has too few values in the history to forecast.")


def _thin(usable: Bools, warning: Bools, most: int) -> tuple[Ints, Floats]:
    """At most `most` rows, with their weights. Rows before a crossing are rare, so go last."""
    rare, common = np.flatnonzero(warning), np.flatnonzero(usable & ~warning)
    rare_count = min(len(rare), max(most // 3, most - len(common)))
    weight = np.zeros(len(usable))
    generator = np.random.default_rng(0)
    for rows, count in ((rare, rare_count), (common, min(len(common), most - rare_count))):
        weight[generator.choice(rows, count, replace=False)] = len(rows) / max(count, 1)
    return np.flatnonzero(weight), weight[weight > 0]


def _folds(rows: Sequence[Ints], horizon: int) -> Ints:
    """Cut each long stretch into a piece for each fold, and deal out short ones whole."""
    total = sum(map(len, rows))
    shortest = min(_SHORTEST_PIECE * horizon, total // FOLDS)
    sizes, folds = np.zeros(FOLDS, int), []
    for turn, taken in enumerate(rows):
        count = int(np.clip(-(-len(taken) // shortest), 1, FOLDS))
        # Turning the order keeps any one fold from holding the start of every run.
        dealt = np.roll(np.sort(np.argsort(sizes, kind="stable")[:count]), turn)
        folds.append(dealt[np.arange(len(taken)) * count // max(len(taken), 1)])
        sizes += np.bincount(folds[-1], minlength=FOLDS)
    return np.concatenate(folds)


def _apart(places: Ints, fold: Ints, horizon: int) -> Bools:
    """For each fold, the rows more than a horizon away from all of its own."""
    held_out = [places[fold == index] for index in range(FOLDS)]
    return np.array(
        [
            np.searchsorted(held, places - horizon) == np.searchsorted(held, places + horizon + 1)
            for held in held_out
        ]
    )


def _coming_extremes(values: Floats, rows: Ints, watch: Sequence[Watch], horizon: int) -> Floats:
    """(2, watched tags, rows): the lowest and the highest value in the next `horizon` rows."""
    extremes = np.empty((2, len(watch), len(rows)))
    for index, tag in enumerate(watch):
        future = _bounded(values[1:, tag.column])
        extremes[0, index] = -trailing_maximum(-future, horizon)[rows]
        extremes[1, index] = trailing_maximum(future, horizon)[rows]
    return extremes


def _bounded(values: Floats) -> Floats:
    """Without the huge placeholders of some historians, which would overflow in sums."""
    return values.astype(float).clip(-1e30, 1e30)


def _episodes(outside: Bools, horizon: int) -> Ints:
    """Moves from inside the limits to outside. Several in one span of a few horizons are one."""
    states = np.vstack([outside.T, outside.any(axis=1)])
    spans = np.arange(0, len(outside) - 1, _EPISODE * horizon)
    return np.logical_or.reduceat(states[:, 1:] > states[:, :-1], spans, axis=1).sum(axis=1)
