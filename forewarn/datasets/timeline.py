"""Series of readings as evenly spaced rows. A row holds only what was known at its time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from forewarn.arrays import Floats, Ints, Times
from forewarn.datasets.cadence import HOUR, even_step, gaps_in, microseconds, round_step, tally
from forewarn.datasets.findings import Findings
from forewarn.datasets.rules import format_duration
from forewarn.datasets.series import (
    Series,
    in_order,
    moment_text,
    oldest_first,
    on_plant_clock,
    repeated_hours,
    unfolded,
)
from forewarn.wording import counted

_SILENCE = 10  # usual intervals without a reading are an outage, and no longer a steady value
_SPARSE = 0.2
_FREE_CELLS = 20_000_000
_CELLS_PER_READING = 50


@dataclass(frozen=True, eq=False)
class Timeline:
    time: Times
    values: Floats
    label_codes: Floats | None
    step: np.timedelta64 | None
    gaps: tuple[int, ...]


@dataclass(frozen=True)
class Spacing:
    """What is known of the step beforehand."""

    asked: np.timedelta64 | None  # by data.step: the rows are put on this grid
    expected: np.timedelta64 | None  # by a model or by other files: used where the rows are uneven
    change_only: bool
    utc: bool


def build_timeline(
    tags: Sequence[Series], labels: Series | None, spacing: Spacing, findings: Findings
) -> Timeline:
    tags = [oldest_first(series, findings) for series in tags]
    hours = [] if spacing.utc else sorted(set().union(*map(repeated_hours, tags)))
    for hour in hours:
        findings.note(
            f"A clock change repeats the hour from {moment_text(hour * HOUR)} (daylight saving "
            "time ends). All its rows are kept, in the order of the file."
        )
    tags = [unfolded(series, hours) for series in tags]
    if spacing.change_only or (_is_sparse(tags) and (spacing.asked or not _is_even(tags))):
        findings.note("Values are recorded on change only, so an empty cell means 'as before'.")
        tags = [each for series in tags for each in series.by_tag()]
    tags = [in_order(series, findings, spacing.asked is not None) for series in tags]
    rows, since, step = _rows(tags, spacing, findings)
    if labels is not None:
        unheard = Findings("")
        labels = in_order(unfolded(oldest_first(labels, unheard), hours), unheard, gridded=True)
    return Timeline(
        time=on_plant_clock(rows, hours).view("datetime64[us]"),
        values=_values(tags, rows, since),
        label_codes=None if labels is None else _held(labels, rows, since)[:, 0],
        step=step,
        gaps=() if step is None else gaps_in(np.diff(rows), step),
    )


def _is_sparse(tags: Sequence[Series]) -> bool:
    masks = [series.recorded for series in tags if series.recorded is not None]
    shares = [share for mask in masks if mask.size for share in mask.mean(axis=0) if share]
    return bool(shares) and bool(np.mean(shares) <= 1 - _SPARSE)


def _is_even(tags: Sequence[Series]) -> bool:
    elapsed = np.diff(_all_times(tags))
    return not len(elapsed) or even_step(tally(elapsed), None) is not None


def _all_times(tags: Sequence[Series]) -> Ints:
    first = tags[0].time
    if (
        all(np.array_equal(series.time, first) for series in tags[1:])
        and (np.diff(first) > 0).all()
    ):
        return first
    return np.unique(np.concatenate([series.time for series in tags]))


def _rows(
    tags: Sequence[Series], spacing: Spacing, findings: Findings
) -> tuple[Ints, Ints | None, np.timedelta64 | None]:
    """The rows' times, when the latest outage ended for each, and the step."""
    times = _all_times(tags)
    if len(times) == 1:
        return times, None, spacing.asked or spacing.expected
    elapsed = np.diff(times)
    even = even_step(tally(elapsed), spacing.expected)
    complete = all(len(series.time) in (0, len(times)) for series in tags)
    if even is not None and complete and spacing.asked is None:
        return times, None, even
    own = [np.diff(series.time) for series in tags]
    usual = float(np.median(np.concatenate(own) if any(map(len, own)) else elapsed))
    chosen = spacing.asked or even or _uneven_step(elapsed, usual, spacing.expected)
    step = microseconds(chosen)
    if even is not None and complete:
        silence = 2.5 * max(microseconds(even), step)
    else:
        silence = max(_SILENCE * max(usual, np.quantile(elapsed, 0.75, method="lower")), 2.5 * step)
    if even is None or spacing.asked is not None or not complete:
        findings.note(
            f"The readings were put on a grid of {format_duration(chosen)} (data.step). Each row "
            "holds the latest reading at or before its time."
        )
    rows, since = _grid(times, step, silence, tags, findings)
    return rows, since, chosen


def _uneven_step(elapsed: Ints, usual: float, expected: np.timedelta64 | None) -> np.timedelta64:
    if expected is not None and usual <= _SILENCE * microseconds(expected):
        return expected
    scan = int(np.gcd.reduce(elapsed))  # Changes are found by a scan, whose period shows.
    return np.timedelta64(scan if 5 * scan >= usual else round_step(usual), "us")


def _grid(
    times: Ints, step: int, silence: float, tags: Sequence[Series], findings: Findings
) -> tuple[Ints, Ints]:
    outages = np.flatnonzero(np.diff(times) > silence)
    starts, ends = times[np.append(0, outages + 1)], times[np.append(outages, -1)]
    # Readings that are already on a grid keep it. Others get one that counts from midnight.
    phase = int(times[0] % step) if not (np.diff(times) % step).any() else 0
    first, last = -((phase - starts) // step), (ends - phase) // step
    counts = last - first + 1
    readings = sum(series.values.size for series in tags)
    cells = int(counts.sum()) * max(sum(series.values.shape[1] for series in tags), 1)
    if cells > _FREE_CELLS + _CELLS_PER_READING * readings:
        raise findings.refusal(
            f"a grid of {format_duration(np.timedelta64(step, 'us'))} would make {cells:,} values "
            f"from {counted(readings, 'reading')}. Choose a longer step with data.step."
        )
    if not counts.sum():
        return ends[-1:], starts[-1:]
    numbers = np.arange(counts.sum()) + (first - (counts.cumsum() - counts)).repeat(counts)
    return numbers * step + phase, starts.repeat(counts)


def _values(tags: Sequence[Series], rows: Ints, since: Ints | None) -> Floats:
    if len(tags) == 1:
        return np.ascontiguousarray(_held(tags[0], rows, since))
    ends = list(accumulate(series.values.shape[1] for series in tags))
    values = np.empty((len(rows), ends[-1]))
    for series, end in zip(tags, ends, strict=True):
        held = _held(replace(series, recorded=None), rows, since, _lifetime(series))
        values[:, end - held.shape[1] : end] = held
    return values


def _lifetime(series: Series) -> float:
    """How long a reading stays true. A tag that is read like clockwork and then stops is dead."""
    step = even_step(tally(np.diff(series.time)), None) if len(series.time) > 20 else None
    return np.inf if step is None else _SILENCE * microseconds(step)


def _held(series: Series, rows: Ints, since: Ints | None, lifetime: float = np.inf) -> Floats:
    if np.array_equal(series.time, rows):
        return series.values
    if not len(series.time):
        return np.full((len(rows), series.values.shape[1]), np.nan)
    latest = np.searchsorted(series.time, rows, side="right") - 1
    read_at = series.time[latest]
    stale = (latest < 0) | (rows - read_at > lifetime)
    values = series.values[latest]
    values[stale if since is None else stale | (read_at < since)] = np.nan
    return values
