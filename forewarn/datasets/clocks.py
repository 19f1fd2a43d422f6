"""The columns of a table that tell the time."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from forewarn.datasets.cells import words
from forewarn.datasets.cells.calendar import kind_of_time, lacks_hours
from forewarn.datasets.cells.numbers import readings
from forewarn.datasets.cells.times import (
    DAY,
    DUMMY_DATE,
    FIELDS,
    HHMM,
    HHMMSS,
    SECOND,
    Scale,
    scale_of,
)
from forewarn.datasets.findings import Findings
from forewarn.datasets.names import match_names
from forewarn.datasets.rules import ReadingRules
from forewarn.datasets.tables.table import Table
from forewarn.errors import did_you_mean
from forewarn.wording import quoted

_ELAPSED = {
    **dict.fromkeys(("s", "sec", "seconds"), SECOND),
    **dict.fromkeys(("min", "minutes"), 60 * SECOND),
    **dict.fromkeys(("h", "hr", "hours"), 3600 * SECOND),
    **dict.fromkeys(("d", "days"), DAY),
    "ms": 1000,
}
_MILLISECONDS = re.compile(r"ms|msec|millitm|millis(econds?)?")
_HOURS = re.compile(r"hour( ending| of day)?|hr|stunde|hora|heure")
# The days on which spreadsheets and databases put a time that has no date.
_DUMMY_DATES = re.compile(r"1899-12-3[01]|12/3[01]/1899|3[01][./]12[./]1899|(1900|1970)-01-0[12]")


@dataclass(frozen=True)
class Clock:
    """Columns whose times add up: a stamp alone, or a date and a time of day."""

    columns: tuple[int, ...]
    scales: tuple[Scale | None, ...]  # for those that hold numbers
    dated: bool = True


def find_clocks(
    table: Table, free: Sequence[int], rules: ReadingRules, findings: Findings
) -> tuple[list[Clock], set[int]]:
    """The table's clocks, and its columns that are about time but cannot serve as one."""
    kinds = {column: kind for column in free if (kind := kind_of_column(table.sample[column]))}
    chosen = _chosen(table, rules, findings)
    if not kinds and chosen is None and len(fields := _fields(table, free)) >= 3:
        return [Clock(fields, (FIELDS,) * len(fields))], set()
    named = [
        c for c in free if c not in kinds and (c == chosen or words.names_time(table.names[c]))
    ]
    scales = {column: scale for column in named if (scale := _scale(table, column))}
    if not kinds and not scales and free and (scale := _unnamed_scale(table, free[0])):
        scales = {free[0]: scale}
    spare = {column for column in named if _is_spare(table, column, bool(kinds or scales))}
    if kinds and chosen not in scales and set(kinds.values()) != {"clock"}:
        spare, scales = spare | set(scales), {}
    clocks = _paired(table, kinds | dict.fromkeys(scales, "date"), scales, free)
    if chosen is not None:
        spare |= {column for clock in clocks for column in clock.columns}
        clocks = [clock for clock in clocks if chosen in clock.columns]
    for column in (column for clock in clocks for column in clock.columns):
        _refuse_intervals(table, column, findings)
    if not clocks:
        _explain_absence(table, named if chosen is None else [chosen], findings)
    return clocks, spare


def best_first(table: Table, clocks: Sequence[Clock]) -> list[Clock]:
    """Those that are named as times come first, but a day alone cannot tell its rows apart."""

    def rank(clock: Clock) -> tuple[bool, bool]:
        cells = table.sample[clock.columns[0]]
        days_alone = len(clock.columns) == 1 and kind_of_column(cells) == "date"
        named = words.names_time(table.names[clock.columns[0]])
        return days_alone and 2 * len(set(cells)) <= len(cells), not named

    return sorted(clocks, key=rank)


def describe(clock: Clock, table: Table) -> str:
    names = " and ".join(
        repr(table.names[c]) if table.names[c] else f"column {c + 1}" for c in clock.columns
    )
    scale = clock.scales[0]
    manner = f", as {scale.description}" if scale else "" if clock.dated else ", without dates"
    return f"The times are in {names}{manner}."


def _chosen(table: Table, rules: ReadingRules, findings: Findings) -> int | None:
    if rules.time is None:
        return None
    if (column := match_names([rules.time], table.names)[0]) is None:
        hint = did_you_mean(rules.time, table.names)
        raise findings.refusal(f"data.time names {rules.time!r}, which is not one column.{hint}")
    return column


def _fields(table: Table, free: Sequence[int]) -> tuple[int, ...]:
    by_name = {words.plain(table.names[column]): column for column in free}
    names = ("year", "month", "day", "hour", "minute", "second")
    return tuple(by_name[name] for name in takewhile(by_name.__contains__, names))


def kind_of_column(cells: Sequence[str]) -> str | None:
    """ "date", "clock" or "stamp" (both) for a column of times, and None for any other."""
    filled = [cell for cell in cells if cell][:24]
    kinds = Counter(map(kind_of_time, filled))
    if 2 * kinds[None] > len(filled) or not filled:
        return None
    # Typed dates are printed with a time of midnight.
    if kinds["stamp"] and not all(re.search(r"[ T]00:00:00[.0]*$|^[^:]*$", c) for c in filled):
        return "stamp"
    if kinds["stamp"] and not any(":" in cell for cell in filled):
        return "stamp"
    return "clock" if kinds["clock"] > kinds["date"] + kinds["stamp"] else "date"


def _numbers(cells: Sequence[str]) -> list[float]:
    """The sample's numbers, if most of it is numbers."""
    filled = [cell for cell in cells if cell]
    numbers = [min(found.values(), key=abs) for cell in filled if (found := readings(cell))]
    return numbers if 2 * len(numbers) > len(filled) else []


def _scale(table: Table, column: int) -> Scale | None:
    if not (numbers := sorted(_numbers(table.sample[column]))):
        return None
    # A row of totals must not decide.
    scale = scale_of(numbers[: max(len(numbers) * 9 // 10, 1)])
    last_word = words.plain(table.names[column]).rpartition(" ")[2]
    unit = last_word if last_word in _ELAPSED else table.units[column].lower()
    if unit in _ELAPSED and (scale is None or scale.unit == DAY):
        return Scale(f"time elapsed in {unit}, shown from 1970", _ELAPSED[unit])
    return scale


def _unnamed_scale(table: Table, column: int) -> Scale | None:
    name, numbers = words.plain(table.names[column]), _numbers(table.sample[column])
    in_order = numbers in (sorted(numbers), sorted(numbers, reverse=True))
    if name in ("", "t", "ts", "index", "unnamed 0") and numbers and in_order:
        scale = scale_of(numbers)
        # Whole numbers in Excel's range are more likely to count rows.
        return None if scale and scale.unit == DAY and not any(n % 1 for n in numbers) else scale
    return None


def _is_spare(table: Table, column: int, has_clock: bool) -> bool:
    """A column that is called time and only counts up is not a tag."""
    numbers = _numbers(table.sample[column])
    if not numbers:
        return has_clock or not any(table.sample[column])
    return numbers == sorted(numbers)


def _paired(
    table: Table, kinds: dict[int, str], scales: dict[int, Scale], free: Sequence[int]
) -> list[Clock]:
    clocks: list[Clock] = []
    times_of_day = [column for column, kind in kinds.items() if kind == "clock"]
    for column in sorted(column for column, kind in kinds.items() if kind != "clock"):
        if clocks and column in clocks[-1].columns:
            continue
        parts = {column: scales.get(column)}
        if kinds[column] == "date" and times_of_day:
            nearest = min(times_of_day, key=lambda other: abs(other - column - 0.1))
            times_of_day.remove(nearest)
            parts[nearest] = None
        elif kinds[column] == "date" and column + 1 in free:
            scale = _time_of_day(table, column + 1)
            parts |= {column + 1: scale} if scale else {}
        after = max(parts) + 1
        if after in free and _MILLISECONDS.fullmatch(words.plain(table.names[after])):
            parts[after] = Scale("milliseconds", 1000)
        clocks.append(Clock(tuple(parts), tuple(parts.values())))
    return clocks + [Clock((column,), (None,), dated=False) for column in times_of_day]


def _time_of_day(table: Table, column: int) -> Scale | None:
    """How the column after a date tells the time of day, in a spelling that alone would not."""
    name, cells = table.names[column], [cell for cell in table.sample[column] if cell][:24]
    numbers = _numbers(table.sample[column])
    low, high = min(numbers, default=-1), max(numbers, default=-1)
    dates = set(table.sample[column - 1])
    if not cells:
        return None
    if _HOURS.fullmatch(words.plain(name)) and 0 <= low <= high <= 24 and not _padded(cells, 4):
        # With one row a day, these are hours of running.
        return Scale("hours", 3600 * SECOND) if len(dates) < len(numbers) else None
    if not words.names_time(name):
        return None
    if all(map(_DUMMY_DATES.match, cells)):
        return DUMMY_DATE
    if all(re.fullmatch(r"\d\d?([.-])\d\d\1\d\d", cell) for cell in cells):
        return HHMMSS
    if low < 0 or high > 240_000:
        return None
    if any(number % 1 for number in numbers):
        return Scale("fractions of a day", DAY) if high <= 1 else None
    if any(number % 100 >= 60 or number // 100 % 100 >= 60 for number in numbers):
        return None
    if high > 2400 or _padded(cells, 6):
        return HHMMSS
    # 130 is 00:01:30 in a file that has only just passed midnight.
    return HHMM if _padded(cells, 4) or (len(dates) > 1 and high > 100) else None


def _padded(cells: Sequence[str], digits: int) -> bool:
    return all(len(cell) == digits for cell in cells)


def _refuse_intervals(table: Table, column: int, findings: Findings) -> None:
    """08:00-09:00 would pass for a time with a UTC offset, but no offset changes so often."""
    spans = (
        re.search(r"(?<![:\d])\d\d?:\d\d ?-(\d\d:\d\d)$", c) for c in table.sample[column][:24]
    )
    ends = {span[1]: span.string for span in spans if span}
    if len(ends) > 2:
        raise findings.refusal(
            f"{quoted(min(ends.values()))} in column {table.names[column]!r} is an interval. "
            "Keep only the time at which each ends."
        )


def _explain_absence(table: Table, named: Sequence[int], findings: Findings) -> None:
    for column in named:
        cells = table.sample[column]
        example = next((cell for cell in cells if cell and not kind_of_time(cell)), "")
        if lacks_hours(example):
            raise findings.refusal(
                f"{quoted(example)} in column {table.names[column]!r} has only minutes and "
                "seconds. In Excel, format the column as yyyy-mm-dd hh:mm:ss.000 and save again."
            )
        if example and re.search(r"\d", "".join(cells[:24])) and not _numbers(cells):
            name = table.names[column]
            raise findings.refusal(
                f"{quoted(example)} in column {name!r} is not a time in a known spelling. Write it "
                f"as 2024-03-12 23:30:00, or take the rows as they come with data.ignore=[{name}]."
            )
    findings.note("No column holds dates, so the rows are taken as evenly spaced, oldest first.")
