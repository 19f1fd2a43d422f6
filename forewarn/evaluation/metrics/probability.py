"""Scores of a probability, or of any ranking, against what happened."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.evaluation.metrics.intervals import Estimate, Units, bootstrap, share

_RELIABILITY_EDGES = (0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95)
_LEVELS_IN_A_BOOTSTRAP = 500
GAIN_SHARES = tuple(step / 100 for step in range(101))


@dataclass(frozen=True)
class Skill:
    auroc: Estimate
    average_precision: Estimate
    brier: Estimate
    gain: tuple[float, ...]  # the share of events caught in the top GAIN_SHARES of the rows


@dataclass(frozen=True)
class ReliabilityBin:
    rows: int
    predicted: float
    observed: Estimate


def auroc(happened: Bools, score: Floats) -> float:
    """The chance that an event outranks a non-event, a tie counting half. NaN without both."""
    return _exactly(_auroc, happened, score)


def average_precision(happened: Bools, score: Floats) -> float:
    """The precision at each event's score, averaged. NaN without an event."""
    return _exactly(_average_precision, happened, score)


def brier(happened: Bools, probability: Floats) -> float:
    return float(np.mean((probability - happened) ** 2)) if len(happened) else math.nan


def skill(happened: Bools, probability: Floats, units: Units) -> Skill:
    # The intervals come from scores rounded to a few hundred levels, to bound their cost.
    # Half of the levels are the events' own, which may be very few of the rows.
    steps = np.linspace(0, 1, _LEVELS_IN_A_BOOTSTRAP // 2)
    pools = (probability, probability[happened]) if happened.any() else (probability,)
    levels = np.unique([np.quantile(pool, steps, method="lower") for pool in pools])
    rank = len(levels) - np.searchsorted(levels, probability, side="right")
    tallies = [units.table(rank, len(levels), flags) for flags in (happened, ~happened)]
    return Skill(
        _around(auroc(happened, probability), bootstrap(_auroc, *tallies)),
        _around(average_precision(happened, probability), bootstrap(_average_precision, *tallies)),
        share(units, (probability - happened) ** 2, np.ones(len(happened))),
        _gain(happened, probability),
    )


def reliability(happened: Bools, probability: Floats, units: Units) -> tuple[ReliabilityBin, ...]:
    """How often the event followed, for each range of predicted probability."""
    bins = np.searchsorted(_RELIABILITY_EDGES, probability)
    members = (bins == index for index in np.unique(bins))
    return tuple(
        ReliabilityBin(
            int(rows.sum()), float(probability[rows].mean()), share(units, happened & rows, rows)
        )
        for rows in members
    )


def _around(exact: float, rounded: Estimate) -> Estimate:
    shift = exact - rounded.value
    low, high = np.clip([rounded.low + shift, rounded.high + shift], 0, 1).tolist()
    return replace(rounded, value=exact, low=low, high=high)


def _by_falling_score(happened: Bools, score: Floats) -> tuple[Floats, Floats]:
    """The events and the non-events at each distinct score."""
    _, rank, rows = np.unique(-score, return_inverse=True, return_counts=True)
    events = np.bincount(rank, happened, len(rows)).astype(float)
    return events, rows - events


def _exactly(measure: Callable[[Floats, Floats], Floats], happened: Bools, score: Floats) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(measure(*_by_falling_score(happened, score)))


def _auroc(events: Floats, others: Floats) -> Floats:
    ranked_above = events.cumsum(axis=-1) - events / 2
    return (others * ranked_above).sum(axis=-1) / (events.sum(axis=-1) * others.sum(axis=-1))


def _average_precision(events: Floats, others: Floats) -> Floats:
    precision = events.cumsum(axis=-1) / np.maximum((events + others).cumsum(axis=-1), 1)
    return (events * precision).sum(axis=-1) / events.sum(axis=-1)


def _gain(happened: Bools, score: Floats) -> tuple[float, ...]:
    events, others = _by_falling_score(happened, score)
    if not events.any():
        return ()
    seen, caught = (np.append(0, part.cumsum() / part.sum()) for part in (events + others, events))
    return tuple(np.interp(GAIN_SHARES, seen, caught).tolist())
