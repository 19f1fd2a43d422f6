"""Unbroken spells of alarm, and the tags behind each."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.datasets.plant import Run
from forewarn.models.predictions import Detector

_CAUSES = 5
# Later on, the controllers have spread an upset over the whole plant.
_ROWS_THAT_SHOW_THE_CAUSE = 30


@dataclass(frozen=True)
class Episode:
    """The alarm is on from row `start` up to, but not including, row `stop`."""

    start: int
    stop: int
    peak: float  # the highest anomaly; NaN where the alarm came from a loss of all data
    causes: tuple[tuple[int, float], ...]  # (column, share), largest first


def spells(flags: Bools, gaps: tuple[int, ...] = ()) -> Ints:
    """The (start, stop) of each unbroken run of true rows. A gap in time breaks one."""
    edges = [
        first + np.flatnonzero(np.diff(flags[first:stop], prepend=False, append=False))
        for first, stop in pairwise((0, *gaps, len(flags)))
    ]
    return np.concatenate(edges).reshape(-1, 2)


def find_episodes(
    detector: Detector, run: Run, anomaly: Floats, alarm: Bools, limit: int | None = None
) -> tuple[Episode, ...]:
    """A run's episodes in order of time: all of them, or the `limit` longest."""
    bounds = spells(alarm, run.gaps)
    longest = np.argsort(bounds[:, 0] - bounds[:, 1], kind="stable")[:limit]
    return tuple(
        Episode(
            start,
            stop,
            float(np.fmax.reduce(anomaly[start:stop])),
            _causes(detector, run, anomaly, start, stop),
        )
        for start, stop in bounds[np.sort(longest)].tolist()
    )


def _causes(
    detector: Detector, run: Run, anomaly: Floats, start: int, stop: int
) -> tuple[tuple[int, float], ...]:
    stop = min(stop, start + _ROWS_THAT_SHOW_THE_CAUSE)
    first = max(0, start - detector.lookback, *(gap for gap in run.gaps if gap <= start))
    shares = detector.contributions(run.values[first:stop])[start - first :]
    # Rows that only the off delay keeps in alarm say nothing about the cause.
    totals = shares[anomaly[start:stop] > 1].sum(axis=0)
    ranked = np.argsort(-totals, kind="stable")[:_CAUSES]
    return tuple((int(tag), float(totals[tag] / totals.sum())) for tag in ranked if totals[tag] > 0)
