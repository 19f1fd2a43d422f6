"""The few keys that settle what a plant file leaves open."""

import codecs
import re
from dataclasses import dataclass, fields

import numpy as np

from forewarn.errors import InputError

_MICROSECONDS = {"d": 86_400e6, "h": 3_600e6, "min": 60e6, "s": 1e6, "ms": 1e3}
_SPELLINGS = {
    **dict.fromkeys(("d", "day", "days"), "d"),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), "h"),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), "min"),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "s"),
    "ms": "ms",
}


@dataclass(frozen=True)
class ReadingRules:
    """The `data.KEY` keys of every command. An ordinary file needs none."""

    label: str | None = None  # a column of fault names
    ignore: tuple[str, ...] = ()  # columns or tags to leave out
    time: str | None = None  # the time column
    date_order: str | None = None  # dmy, mdy or ymd
    decimal: str | None = None  # point or comma
    step: str | None = None  # put the rows on a grid of this spacing, such as 5min
    sheet: str | None = None  # of a workbook
    encoding: str | None = None  # of a text file
    missing: tuple[float, ...] = ()  # numbers that stand for "no value"

    def __post_init__(self) -> None:
        _check_choice("date_order", self.date_order, ("dmy", "mdy", "ymd"))
        _check_choice("decimal", self.decimal, ("point", "comma"))
        if self.step is not None:
            parse_duration(self.step)
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, UnicodeError):
                raise InputError(
                    f"data.encoding={self.encoding} is not a known encoding. "
                    "Examples: utf-8, cp1252, cp1251, shift_jis, gbk."
                ) from None


@dataclass(frozen=True)
class RecordRules(ReadingRules):
    """For rows that are separate cases: times order them, and none is filled in or merged."""

    @staticmethod
    def of(rules: ReadingRules) -> "RecordRules":
        return RecordRules(**{key.name: getattr(rules, key.name) for key in fields(ReadingRules)})


def _check_choice(key: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"data.{key}={value} is not one of: {', '.join(choices)}.")


def parse_duration(text: str) -> np.timedelta64:
    """A positive length of time, such as "30min", "1.5 h" or "10s"."""
    match = re.fullmatch(r"\s*(\d{1,6}(?:\.\d+)?)\s*([a-z]+)\s*", str(text).lower())
    if match and match[2] in _SPELLINGS:
        microseconds = round(float(match[1]) * _MICROSECONDS[_SPELLINGS[match[2]]])
        if microseconds > 0:
            return np.timedelta64(microseconds, "us")
    raise InputError(f"{text!r} is not a length of time. Examples: 10s, 30min, 2h, 1d.")


def format_duration(duration: np.timedelta64) -> str:
    """The duration in the largest unit that it fills a whole number of times: "90 min"."""
    microseconds = float(duration / np.timedelta64(1, "us"))
    for unit, size in _MICROSECONDS.items():
        if microseconds >= size and (microseconds % size == 0 or unit in ("s", "ms")):
            return f"{microseconds / size:.10g} {unit}"
    return f"{microseconds / 1000:g} ms"
