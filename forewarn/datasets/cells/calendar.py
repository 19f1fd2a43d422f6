"""One date or one time of day, in any usual spelling."""

import re
import unicodedata
from datetime import date

ORDERS: tuple[str, ...] = ("dmy", "mdy", "ymd")

# A stamp is a date, a time of day, or both. Python and Arrow both read this pattern.
STAMP = (
    r"^(?P<date>.*?)(?:(?:^|[ T_,@-]+|:)(?P<clock>[0-9]{1,3}[:h][0-9]{2}(?::[0-9]{2})?)"
    r"(?:[.,:](?P<fraction>[0-9]{1,9}))?(?P<tail>[^0-9].*)?)?$"
)
# Spellings of the time of day, and their replacements, that are rewritten before that.
RESPELLINGS = (
    ("[\xa0\u202f]", " "),
    (r"^([0-9]{1,2}:[0-9:.]+(?: ?[AP]M)?),? ([0-9]{1,4}[-/.][^ ]+)$", r"\2 \1"),
    (r"^([0-9]{4}-[0-9]{2}-[0-9]{2})-", r"\1 "),
    (r"([ T_])([0-9]{1,2})[.-]([0-9]{2})[.-]([0-9]{2})($|[.,][0-9]|[ Z+])", r"\1\2:\3:\4\5"),
    (r"([0-9]{4} )([0-9]{1,2})\.([0-9]{2})$", r"\1\2:\3"),
    (r"^([0-9]{8})[ T_-]?([0-9]{2})([0-9]{2})([0-9]{2})($|[^0-9])", r"\1 \2:\3:\4\5"),
    (r"^([0-9]{8})[ T_-]?([0-9]{2})([0-9]{2})($|[^0-9])", r"\1 \2:\3\4"),
    (r"(?:上午|午前|오전) ?([0-9:.]+)", r"\1 AM"),
    (r"(?:下午|午後|오후) ?([0-9:.]+)", r"\1 PM"),
    (r"( [0-9]{1,2}) ?([AaPp][Mm])$", r"\1:00 \2"),
)

_MONTH_STEMS = (
    "jan ene gen янв",
    "feb fev фев",
    "mar mrz mrt maa мар",
    "apr avr abr апр",
    "may mai mei mag maj маи мая",
    "jun juin giu июн",
    "jul juil lug июл",
    "aug aou ago авг",
    "sep set сен",
    "oct okt out ott окт",
    "nov ноя",
    "dec dez dic дек",
)
_MONTHS = {stem: n for n, stems in enumerate(_MONTH_STEMS, 1) for stem in stems.split()}
_FILLER = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|of|de|at|г|[年月日]"
    r"|mo|di|mi|do|fr|sa|so|(mon|diens|donners|frei|sams|sonn)tag|mittwoch|년|월|일"
)
_TAIL = re.compile(
    r"\s*(?:(?P<half>[ap])\.? ?m\b\.?)?\s*(?P<zone>[a-z]{1,5})?\s*"
    r"(?:(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?\s*"
    r"(?:[a-z]{3,5}|[\[(].*[\])])?\s*(?P<year>\d{4})?"
)
_EPOCH = date(1970, 1, 1).toordinal()
_YEARS = range(1899, 2200)


def days(text: str) -> dict[str, int]:
    """Days since 1970, for each of the ORDERS in which the text is a date."""
    bare = unicodedata.normalize("NFKD", text.lower())
    bare = unicodedata.normalize("NFC", "".join(c for c in bare if not unicodedata.combining(c)))
    numbers = re.findall(r"[0-9]+", bare)
    words = [word for word in re.findall(r"[^\W\d_]+", bare) if not _FILLER.fullmatch(word)]
    if len(text) > 48 or len(words) > 1 or text.startswith(("#", "//")):  # A row commented out.
        return {}
    fields = _named_month(words[0], numbers) if words else _all_numbers(bare, numbers)
    found = {order: _day(*each) for order, each in fields.items()}
    return {order: day for order, day in found.items() if day is not None}


def seconds(clock: str, tail: str, dated: bool) -> tuple[int, bool] | None:
    """Seconds since midnight, in UTC if there is an offset, and whether there is one."""
    after = _TAIL.fullmatch(tail.lower())
    hour, minute, second = (*map(int, re.split("[:h]", clock or "0:0")), 0)[:3]
    if after is None or minute > 59 or second > 60:
        return None
    # Elapsed time runs on past 24:00:00, but 45:30 may as well be minutes and seconds.
    if (hour, minute, second) > (24, 0, 0) and (dated or clock.count(":") < 2):
        return None
    if after["half"] and hour <= 12:
        hour = hour % 12 + 12 * (after["half"] == "p")
    offset = 3600 * int(after["hours"] or 0) + 60 * int(after["minutes"] or 0)
    local = 3600 * hour + 60 * minute + second
    # A name such as CST means several zones, so it is left as the plant's own clock.
    universal = bool(after["sign"]) or after["zone"] in ("z", "utc", "gmt")
    return local + (offset if after["sign"] == "-" else -offset), universal


def trailing_year(tail: str) -> str:
    """The year of "Tue Mar 12 23:30:00 2024", or ""."""
    match = re.search(r" (\d{4})$", tail)
    return match[1] if match else ""


def lacks_hours(cell: str) -> bool:
    """Excel saves a time with a fraction of a second as 23:05.0, in minutes and seconds."""
    return re.fullmatch(r"\d\d:\d\d[.,]\d+", cell) is not None


def kind_of_time(cell: str) -> str | None:
    """ "date", "clock" or "stamp" (both), or None for any other text."""
    if not 4 <= len(cell) <= 80 or re.fullmatch(r"[+-]?\d*[.,]?\d*|\D*", cell):
        return None
    if lacks_hours(cell):
        return None
    for pattern, replacement in RESPELLINGS:
        cell = re.sub(pattern, replacement, cell)
    parts = re.match(STAMP, cell)
    if not parts or not seconds(parts["clock"] or "", parts["tail"] or "", bool(parts["date"])):
        return None
    if not parts["date"]:
        return "clock"
    if not days(f"{parts['date']} {trailing_year(parts['tail'] or '')}"):
        return None
    return "stamp" if parts["clock"] else "date"


def _named_month(word: str, numbers: list[str]) -> dict[str, tuple[str, ...]]:
    month = _MONTHS.get(word[:4]) or _MONTHS.get(word[:3])
    if month is None or len(numbers) != 2:
        return {}
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return dict.fromkeys(ORDERS, (year, str(month), day))


def _all_numbers(text: str, numbers: list[str]) -> dict[str, tuple[str, ...]]:
    if re.fullmatch(r"[0-9]{8}\s*", text):
        numbers = [text[:4], text[4:6], text[6:8]]
    # Thousands marks make three groups of digits too: 1,234.56.
    if len(numbers) != 3 or re.search(r"\d[,:]\d", text):
        return {}
    first, second, third = numbers
    if len(first) == 4:
        return dict.fromkeys(ORDERS, (first, second, third))
    return {
        "dmy": (third, second, first),
        "mdy": (third, first, second),
        "ymd": (first, second, third),
    }


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or max(len(day), len(month)) > 2:
        return None
    full = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900)
    try:
        return date(full, int(month), int(day)).toordinal() - _EPOCH if full in _YEARS else None
    except ValueError:
        return None
