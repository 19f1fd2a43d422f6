"""Columns of times, as microseconds since 1970.

Each distinct date and time of day is read once, so Python's part stays small in any file.
"""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forewarn.arrays import Floats, Ints
from forewarn.datasets.cells import calendar
from forewarn.datasets.cells.arrow import as_text, distinct, to_numpy
from forewarn.datasets.cells.numbers import read_numbers

NO_TIME = np.iinfo(np.int64).min
SECOND = 1_000_000
DAY = 86_400 * SECOND

_EXCEL_DAY_OF_1970 = 25_569
_LATEST = 100_000 * DAY


@dataclass(frozen=True)
class Scale:
    """How a column of numbers counts time."""

    description: str
    unit: float  # in microseconds
    origin: float = 0  # the number that stands for the start of 1970
    utc: bool = False


EXCEL = Scale("Excel serial numbers", DAY, _EXCEL_DAY_OF_1970)
DIGITS = Scale("dates written as digits", 0)
FIELDS = Scale("a number for each field", 0)
# Times of day, in the column after a date.
HHMM = Scale("hours and minutes as digits", 0)
HHMMSS = Scale("hours, minutes and seconds as digits", 0)
DUMMY_DATE = Scale("times of day on a dummy date", 0)
_EPOCHS = {"seconds": 1e6, "milliseconds": 1e3, "microseconds": 1.0, "nanoseconds": 1e-3}


@dataclass(frozen=True, eq=False)
class Stamps:
    times: Ints  # NO_TIME where a cell is not a time
    utc: int = 0  # how many had an offset
    contradicts: int | None = None  # the first row whose date is valid in another order


def scale_of(numbers: list[float]) -> Scale | None:
    """The calendar in which all these numbers are times of our era, if there is one."""
    low, high = min(numbers), max(numbers)
    if low >= 25_000 and high <= 75_000:
        return EXCEL
    if all(re.fullmatch(r"(19|20)\d{6}(\d{4}|\d{6})?\.0", repr(number)) for number in numbers):
        return DIGITS
    for name, unit in _EPOCHS.items():
        if low * unit >= 3e14 and high * unit <= 4.2e15:
            return Scale(f"{name} since 1970", unit, utc=True)
    return None


def read_times(cells: pa.Array, order: str | None, scale: Scale | None = None) -> Stamps:
    if scale == DUMMY_DATE:
        times = read_times(cells, order).times
        return Stamps(np.where(times == NO_TIME, NO_TIME, times % DAY))
    if pa.types.is_timestamp(cells.type):
        return _typed(cells)
    if scale in (HHMM, HHMMSS):
        return Stamps(_clock_digits(cells, with_seconds=scale == HHMMSS))
    if scale is not None and scale != DIGITS:
        return Stamps(_counted(read_numbers(cells, None, True).values, scale))
    if pa.types.is_floating(cells.type):
        cells = pc.if_else(pc.is_finite(cells), cells, None).cast(pa.int64(), safe=False)
    for zone in (None, "UTC") if pa.types.is_string(cells.type) else ():
        # A failing cast is slow, so the first cell goes ahead.
        with suppress(pa.ArrowInvalid):
            cells[:1].cast(pa.timestamp("us", zone))
            return _typed(cells.cast(pa.timestamp("us", zone)))
    return _spelled(as_text(cells), order)


def from_fields(columns: Sequence[pa.Array]) -> Ints:
    """Times from a column each for the year, month and day, and any hour, minute and second."""
    year, month, day, *clock = (read_numbers(cells, None, True).values for cells in columns)
    digits = np.where((month <= 12) & (day <= 31), year * 10_000 + month * 100 + day, np.nan)
    dates = read_times(pa.array(digits), None, DIGITS).times
    seconds = sum((n * size for n, size in zip(clock, (3600, 60, 1), strict=False)), 0 * day)
    valid = (dates != NO_TIME) & (seconds >= 0) & (seconds <= 86_400)
    return np.where(
        valid, dates + np.round(np.where(valid, seconds, 0) * SECOND).astype(np.int64), NO_TIME
    )


def settle_order(columns: Iterable[pa.Array]) -> tuple[tuple[str, ...], str]:
    """The orders of day, month and year that fit, and a date that they would read differently.

    Reading stops as soon as one order is left. None is returned where the order is immaterial.
    """
    orders, example = calendar.ORDERS, ""
    for cells in columns:
        if pa.types.is_timestamp(cells.type) or pa.types.is_floating(cells.type):
            continue
        head = [calendar.days(date) for date in distinct(_parts(as_text(cells[:50]))["date"])[0]]
        if (
            not example
            and any(head)
            and not any(map(_depends_on_order, head))
            and _spelled_out(cells)
        ):
            return (), ""
        dates, codes = distinct(_parts(as_text(cells))["date"])
        found = [calendar.days(date) for date in dates]
        open_dates = (date for date, f in zip(dates, found, strict=True) if _depends_on_order(f))
        example = example or next(open_dates, "")
        orders = _fitting(orders, found, codes)
        if example and len(orders) == 1:
            return orders, example
    return (_customary(orders, example), example) if example else ((), "")


def _spelled_out(cells: pa.Array) -> bool:
    """Whether the dates begin with a whole year or name their month."""
    return all(
        re.match(r"\d{4}|.*[^\W\d]{3}|\D*$", cell) for cell in as_text(cells[:50]).to_pylist()
    )


def _depends_on_order(found: dict[str, int]) -> bool:
    return bool(found) and (len(found) < len(calendar.ORDERS) or len(set(found.values())) > 1)


def _fitting(orders: tuple[str, ...], found: list[dict[str, int]], codes: Ints) -> tuple[str, ...]:
    """The orders in which most dates are valid, and then in which most follow one another."""
    # With one row for each date, 01/02, 01/03 and 01/04 could as well be months as days.
    several_a_day = len(codes) >= 2 * len(found)

    def fit(order: str) -> tuple[int, int]:
        days = np.unique([each[order] for each in found if order in each])
        valid = sum(order in each for each in found)
        return valid, int((np.diff(days) == 1).sum()) if several_a_day else 0

    fits = {order: fit(order) for order in orders}
    return tuple(order for order in orders if fits[order] == max(fits.values()))


def _customary(orders: tuple[str, ...], example: str) -> tuple[str, ...]:
    """Nobody puts the month first with dots, nor a two-digit year first except with dashes."""
    unusual = {"mdy", "ymd"} if "." in example else set() if "-" in example else {"ymd"}
    usual = tuple(order for order in orders if order not in unusual) or orders
    found = calendar.days(example)
    return usual[:1] if len({found.get(order) for order in usual}) == 1 else usual


def _typed(cells: pa.Array) -> Stamps:
    exact = cells.cast(pa.timestamp("us", cells.type.tz), safe=False).view(pa.int64())
    times = to_numpy(exact.fill_null(NO_TIME) if exact.null_count else exact)
    times = np.where((times > -_LATEST) & (times < _LATEST), times, NO_TIME)
    return Stamps(times, int((times != NO_TIME).sum()) if cells.type.tz else 0)


def _clock_digits(cells: pa.Array, with_seconds: bool) -> Ints:
    text = pc.replace_substring_regex(as_text(cells), r"^(\d+)[.-](\d\d)[.-]", r"\1\2")
    digits = read_numbers(text, None, True).values * (1 if with_seconds else 100)
    digits = np.where((digits >= 0) & (digits <= 240_000), digits, np.nan)
    hour, minute, second = digits // 10_000, digits // 100 % 100, digits % 100
    seconds = np.where((minute < 60) & (second < 60), 3600 * hour + 60 * minute + second, np.nan)
    return _counted(seconds, Scale("seconds", SECOND))


def _counted(numbers: Floats, scale: Scale) -> Ints:
    with np.errstate(all="ignore"):
        exact = (numbers - scale.origin) * scale.unit
        # A serial number's last digit is coarser than a microsecond, and often than a millisecond.
        coarse = np.round(numbers, 7) == numbers
        grain = np.where(coarse, SECOND, 1000) if scale.unit >= 60 * SECOND else 1
        valid = np.abs(exact) < _LATEST
    return np.where(
        valid, np.round(np.where(valid, exact, 0) / grain).astype(np.int64) * grain, NO_TIME
    )


def _parts(text: pa.Array) -> dict[str, pa.Array]:
    parts = _split(text)
    complete = pc.and_(pc.not_equal(parts["date"], ""), pc.not_equal(parts["clock"], ""))
    usual = pc.or_(pc.equal(text, ""), pc.and_(complete, pc.string_is_ascii(text)))
    if not pc.all(usual).as_py():
        for pattern, replacement in calendar.RESPELLINGS:
            text = pc.replace_substring_regex(text, pattern, replacement)
        parts = _split(text)
    tails, codes = distinct(parts["tail"])
    if any(years := [calendar.trailing_year(tail) for tail in tails]):
        parts["date"] = pc.binary_join_element_wise(parts["date"], pa.array(years).take(codes), " ")
    return parts


def _split(text: pa.Array) -> dict[str, pa.Array]:
    parts = pc.extract_regex(text, calendar.STAMP)
    named = zip(parts.type, parts.flatten(), strict=True)
    return {field.name: cells.fill_null("") for field, cells in named}


def _spelled(text: pa.Array, order: str | None) -> Stamps:
    parts = _parts(text)
    dates, date_codes = distinct(parts["date"])
    found = [calendar.days(date) if date else dict.fromkeys(calendar.ORDERS, 0) for date in dates]
    days = np.array([each.get(order or "dmy", np.nan) for each in found], float)[date_codes]
    elsewise = np.array([bool(each) for each in found], bool)[date_codes] & np.isnan(days)
    if order is None:  # The first dates needed no order, so none was settled for these.
        elsewise |= np.array([len(set(each.values())) > 1 for each in found], bool)[date_codes]
    joined = pc.binary_join_element_wise(parts["clock"], parts["tail"], "|")
    clocks, clock_codes = distinct(joined)
    dated = to_numpy(pc.binary_length(parts["date"])) > 0
    has_dates = bool((dated & ~np.isnan(days)).any())
    read = [
        calendar.seconds(clock, tail, has_dates) or (np.nan, False)
        for clock, tail in (each.split("|", 1) for each in clocks)
    ]
    seconds, utc = np.array(read, float).reshape(-1, 2)[clock_codes].T
    digits = pc.utf8_slice_codeunits(pc.utf8_rpad(parts["fraction"], 6, "0"), 0, 6)
    whole = days * 86_400 + seconds
    timed = to_numpy(pc.binary_length(parts["clock"])) > 0
    # Among dated rows, a bare time of day is a stamp that has lost its date.
    valid = ~np.isnan(whole) & (dated if has_dates else timed)
    times = np.where(valid, whole, 0).astype(np.int64) * SECOND + to_numpy(digits.cast(pa.int64()))
    return Stamps(
        np.where(valid, times, NO_TIME),
        int(utc[valid].sum()),
        int(elsewise.argmax()) if elsewise.any() else None,
    )
