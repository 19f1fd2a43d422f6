"""How well limit crossings are foreseen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.datasets.plant import Run
from forewarn.evaluation.metrics.intervals import Units
from forewarn.evaluation.metrics.probability import (
    ReliabilityBin,
    Skill,
    auroc,
    average_precision,
    brier,
    reliability,
    skill,
)
from forewarn.evaluation.metrics.warning import WarningQuality, fresh_crossings, warning_quality
from forewarn.models.forecast.crossings import crossings
from forewarn.models.predictions import Watch

WARNING_PROBABILITY = 0.5
# The first rows of a stretch show no trend, so no forecaster is held to them.
_FIRST_SCORED_ROW = 2


@dataclass(frozen=True)
class TagForecast:
    rows: int
    base_rate: float
    auroc: float
    average_precision: float
    brier: float


@dataclass(frozen=True)
class Crossing:
    run: str
    row: int  # from 0, as in a file of scores
    time: str | None
    tag: str


@dataclass(frozen=True)
class ForecastMetrics:
    """Scored on the rows that are inside the limits, and whose whole horizon is known."""

    horizon: int
    rows: int
    base_rate: float
    model: Skill
    baselines: dict[str, Skill]
    reliability: tuple[ReliabilityBin, ...]
    by_tag: dict[str, TagForecast]
    crossings: tuple[Crossing, ...]
    warning: dict[str, WarningQuality]  # from the `forecast`, the `alarm` and `nearness` to limits


@dataclass(frozen=True, eq=False)
class _Truth:
    """What happened, with the stretches end to end."""

    outside: Bools  # (rows, watched tags)
    ahead: Bools
    scored_by_tag: Bools
    scored: Bools  # (rows,)
    crossing: Bools


def measure_forecast(
    runs: Sequence[Run],
    watch: Sequence[Watch],
    horizon: int,
    p_any: Floats,
    p_tag: Floats | None = None,
    alarm: Floats | None = None,
) -> ForecastMetrics | None:
    """The predictions have the runs end to end. None where no row can be scored."""
    stretches = [stretch for run in runs for stretch in run.stretches() if len(stretch)]
    truth = _truth(stretches, watch, horizon)
    scored = truth.scored & ~np.isnan(p_any)
    if not scored.any():
        return None
    units, ahead = Units.of([len(run) for run in runs]), np.any(truth.ahead, axis=1)
    happened, scored_units = ahead[scored], units.where(scored)
    nearness = _nearness(runs, watch)
    baselines = {
        "nearness": _calibrated(nearness[scored], happened),
        "base_rate": np.full(len(happened), happened.mean()),
    }

    warned, quiet = p_any >= WARNING_PROBABILITY, scored & ~ahead
    near = nearness > _matching_threshold(nearness[quiet], warned[quiet])
    warnings = {"forecast": (warned, quiet), "nearness": (near, quiet)}
    if alarm is not None:
        warnings["alarm"] = (alarm == 1, quiet & ~np.isnan(alarm))
    starts = np.cumsum([0, *map(len, stretches[:-1])])
    inside = ~truth.outside.any(axis=1)
    return ForecastMetrics(
        horizon=horizon,
        rows=len(happened),
        base_rate=float(happened.mean()),
        model=skill(happened, p_any[scored], scored_units),
        baselines={name: skill(happened, p, scored_units) for name, p in baselines.items()},
        reliability=reliability(happened, p_any[scored], scored_units),
        by_tag={} if p_tag is None else _by_tag(truth, p_tag, watch),
        crossings=_crossings(runs, truth, watch),
        warning={
            name: warning_quality(flags & inside, truth.crossing, among, starts, units)
            for name, (flags, among) in warnings.items()
        },
    )


def _truth(stretches: Sequence[Run], watch: Sequence[Watch], horizon: int) -> _Truth:
    parts = []
    for stretch in stretches:
        found = crossings(stretch.values, watch, horizon)
        late = np.arange(len(stretch)) >= _FIRST_SCORED_ROW
        by_tag = found.known & ~found.outside & late[:, None]
        fresh = fresh_crossings(found.inside, horizon)
        parts.append((found.outside, found.ahead, by_tag, found.scored & late, fresh))
    return _Truth(*map(np.concatenate, zip(*parts, strict=True)))


def _nearness(runs: Sequence[Run], watch: Sequence[Watch]) -> Floats:
    """Minus the least room that any tag has left, in units of its usual room."""
    nearness = np.full(sum(map(len, runs)), np.nan)
    for tag in watch:
        values = np.concatenate([run.values[:, tag.column] for run in runs])
        room = np.minimum(values - tag.low, tag.high - values)
        if (room > 0).any():
            nearness = np.fmax(nearness, -room / np.median(room[room > 0]))
    return np.nan_to_num(nearness, nan=-1)


def _matching_threshold(score: Floats, flags: Bools) -> float:
    """The score that is passed no more often than the flags are raised."""
    return float(np.quantile(score, 1 - flags.mean(), method="higher")) if len(score) else np.inf


def _calibrated(score: Floats, happened: Bools) -> Floats:
    """The best probabilities that keep the score's order: fitted to the answers, so flattering."""
    from scipy.optimize import isotonic_regression

    _, level, rows = np.unique(score, return_inverse=True, return_counts=True)
    return isotonic_regression(np.bincount(level, happened) / rows, weights=rows).x[level]


def _by_tag(truth: _Truth, p_tag: Floats, watch: Sequence[Watch]) -> dict[str, TagForecast]:
    measured = {}
    for index, tag in enumerate(watch):
        scored = truth.scored_by_tag[:, index] & ~np.isnan(p_tag[:, index])
        if scored.any():
            happened, p = truth.ahead[scored, index], p_tag[scored, index]
            scores = (measure(happened, p) for measure in (auroc, average_precision, brier))
            measured[tag.tag] = TagForecast(len(p), float(happened.mean()), *scores)
    return measured


def _crossings(runs: Sequence[Run], truth: _Truth, watch: Sequence[Watch]) -> tuple[Crossing, ...]:
    found, first = [], 0
    for run in runs:
        for row in np.flatnonzero(truth.crossing[first : first + len(run)]).tolist():
            time = None if run.time is None else str(run.time[row].astype("datetime64[s]"))
            tag = watch[int(truth.outside[first + row].argmax())].tag
            found.append(Crossing(run.name, row, time, tag))
        first += len(run)
    return tuple(found)
