"""Readings in the order of time: newest first, duplicates and clock changes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.datasets.cadence import HOUR
from forewarn.datasets.cells.times import DAY
from forewarn.datasets.findings import Findings
from forewarn.wording import counted

_AUTUMN_MONTHS = (2, 3, 4, 9, 10, 11)  # of both hemispheres
_NIGHT_HOURS = (23, 0, 1, 2, 3)
_MOST_CONFLICTS = 0.3


@dataclass(frozen=True, eq=False)
class Series:
    """Readings of one or more tags, at the same times."""

    time: Ints  # microseconds
    values: Floats  # (rows, tags)
    recorded: Bools | None = None  # the cells that were not empty, if empty may mean "as before"

    def take(self, rows: Ints | Bools | slice) -> "Series":
        recorded = None if self.recorded is None else self.recorded[rows]
        return Series(self.time[rows], self.values[rows], recorded)

    def by_tag(self) -> list["Series"]:
        """Each tag's own readings, without its empty cells."""
        if self.recorded is None:
            return [self]
        return [
            Series(self.time[rows], self.values[rows, tag][:, None])
            for tag, rows in enumerate(self.recorded.T)
        ]


def over_midnight(time: Ints) -> Ints:
    """Times of day as times that run on, whether the newest comes last or first."""
    elapsed = np.diff(time, prepend=time[:1])
    if np.count_nonzero(elapsed < 0) <= np.count_nonzero(elapsed > 0):
        return time + DAY * (elapsed < -DAY // 2).cumsum()
    days_back = (elapsed > DAY // 2).cumsum()
    return time + DAY * (days_back.max() - days_back)


def on_calendar_days(time: Ints, findings: Findings) -> Ints:
    """A report's day may run from 06:00 to 06:00, or end at 0:00, all under one date."""
    elapsed = np.diff(time)
    back = np.flatnonzero(elapsed < 0)
    if not len(back) or 2 * len(back) > len(time) or not (elapsed > 0).any():
        return time
    day, clock = np.divmod(time, DAY)
    night = clock[back[0] + 1 :][day[back[0] + 1 :] == day[back[0]]]
    moved = time + DAY * (clock <= night.max(initial=-1))
    steps = np.diff(moved)
    if (steps < 0).any() or steps[back].max() > np.median(elapsed[elapsed > 0]):
        return time
    findings.note("Rows after midnight have the date of the day before, and were moved a day on.")
    return moved


def oldest_first(series: Series, findings: Findings) -> Series:
    elapsed = np.diff(series.time)
    if np.count_nonzero(elapsed < 0) <= np.count_nonzero(elapsed > 0):
        return series
    findings.note("The newest row came first, so the order was reversed.")
    return series.take(slice(None, None, -1))


def repeated_hours(series: Series) -> set[int]:
    """The hours, counted from 1970, that the plant's clock went through twice."""
    elapsed = np.diff(series.time)
    rows = np.flatnonzero(elapsed <= 0)
    if not len(rows) or not (elapsed > 0).any():
        return set()
    usual = np.median(elapsed[elapsed > 0])
    hours = series.time // HOUR
    rows = rows[(hours[rows] == hours[rows + 1]) & (elapsed[rows] + HOUR <= 3 * usual)]
    found = set()
    for row in rows[np.isin(hours[rows] % 24, _NIGHT_HOURS)][:1000].tolist():
        moment = np.datetime64(int(hours[row]), "h").item()
        # With hourly rows the only sign is one repeated time, so the day must be right as well.
        plausible = elapsed[row] < 0 or (moment.weekday() == 6 and usual <= HOUR)
        if moment.month in _AUTUMN_MONTHS and plausible and not _overlaps(series, row):
            found.add(int(hours[row]))
    return found


def _overlaps(series: Series, row: int) -> bool:
    """Whether the rows after this one repeat earlier ones, as where two exports are joined."""
    start = max(row - 40_000, 0)
    earlier = start + np.flatnonzero(series.time[start : row + 1] == series.time[row + 1])
    return any(
        np.array_equal(series.values[each], series.values[row + 1], equal_nan=True)
        for each in earlier
    )


def unfolded(series: Series, hours: Sequence[int]) -> Series:
    """The series on a clock that never goes back."""
    if not hours:
        return series
    hour = series.time // HOUR
    behind = np.searchsorted(hours, hour)
    for repeated in hours:
        rows = np.flatnonzero(hour == repeated)
        back = np.diff(series.time[rows])
        if len(back) and back.min() <= 0:
            behind[rows[back.argmin() + 1 :]] += 1
    return replace(series, time=series.time + behind * HOUR)


def on_plant_clock(time: Ints, hours: Sequence[int]) -> Ints:
    """The inverse of `unfolded`."""
    changes = (np.array(hours, np.int64) + 1 + np.arange(len(hours))) * HOUR
    return time - np.searchsorted(changes, time, side="right") * HOUR if hours else time


def in_order(series: Series, findings: Findings, gridded: bool) -> Series:
    """Sorted, with the first of the rows that share a time: no row depends on a later one."""
    elapsed = np.diff(series.time)
    if (elapsed > 0).all():
        return series
    order = np.argsort(series.time, kind="stable")
    first = np.diff(series.time[order], prepend=series.time.min() - 1) > 0
    if (elapsed < 0).any():
        _refuse_misspelled(series.time, findings)
        _refuse_stacked(series.time, order[first], findings)
    if (np.diff(order[first]) < 0).any():
        findings.warn("Some rows were out of order, and were sorted by time.")
    if not first.all():
        kept = order[first][first.cumsum() - 1][~first]
        _report_duplicates(series, order[~first], kept, findings, gridded)
    return series.take(order[first])


def _refuse_misspelled(time: Ints, findings: Findings) -> None:
    """Where the rows are in order and their times are wrong, sorting would shuffle the history."""
    back = np.flatnonzero(np.diff(time) < 0)
    place = (
        f"the time goes back from {moment_text(time[back[0]])} to {moment_text(time[back[0] + 1])}"
    )
    hours = time // HOUR % 24
    same_day = time[back] // DAY == time[back + 1] // DAY
    past_twelve = same_day & (hours[back] == 12) & (hours[back + 1] == 1)
    if hours.min() >= 1 and hours.max() <= 12 and past_twelve.all():
        raise findings.refusal(
            f"{place}, as on a 12-hour clock without AM and PM. Export it with a 24-hour clock."
        )
    days = time // DAY
    days = days[np.diff(days, prepend=days[0] - 1) != 0]
    steps = np.diff(_day_for_month(days))
    if (steps > 0).all() and (steps == 1).sum() > (np.diff(days) == 1).sum() + 1:
        raise findings.refusal(
            f"{place}, and would not if the day and month were swapped up to the 12th. A "
            "spreadsheet does that to dates from another country: use the original export."
        )


def _refuse_stacked(time: Ints, order: Ints, findings: Findings) -> None:
    """Sorting would interleave blocks that cover the same period, such as one for each tag."""
    back = np.flatnonzero(np.diff(time) < 0)
    if 10 * len(back) < len(time) and 2 * np.count_nonzero(np.diff(order) != 1) > len(time):
        raise findings.refusal(
            f"the times start again at {moment_text(time[back[0] + 1])}, and cover the same period."
            " Give each tag its own column, and each unit or run its own file."
        )


def _day_for_month(days: Ints) -> Ints:
    """Days since 1970, with the day and the month swapped wherever they can be."""
    months = days.view("datetime64[D]").astype("datetime64[M]")
    day, month = days - months.astype("datetime64[D]").view(np.int64), months.view(np.int64) % 12
    swapped = (months - month + day).astype("datetime64[D]").view(np.int64) + month
    return np.where(day < 12, swapped, days)


def _report_duplicates(
    series: Series, dropped: Ints, kept: Ints, findings: Findings, gridded: bool
) -> None:
    later, earlier = series.values[dropped], series.values[kept]
    differs = ((later != earlier) & ~np.isnan(later)).any(axis=1)
    if not differs.any():
        findings.note("Duplicate rows were left out.")
        return
    example = moment_text(series.time[dropped[differs.argmax()]])
    conflicts = (
        f"{counted(int(differs.sum()), 'row')} with the time of an earlier row and other values"
    )
    if differs.sum() > max(_MOST_CONFLICTS * len(series.time), 3) and not gridded:
        raise findings.refusal(
            f"it has {conflicts}, first at {example}. If it holds several units or runs, save each "
            "as its own file. If the times have lost their seconds, export again, or keep one row "
            "for each with data.step, such as data.step=1min."
        )
    findings.warn(f"Duplicate times: {conflicts} left out, first at {example}.")


def moment_text(microseconds: int | np.integer) -> str:
    return str(np.datetime64(int(microseconds), "us").astype("datetime64[s]")).replace("T", " ")
