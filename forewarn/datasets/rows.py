"""Which rows of a table are data, and their times."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forewarn.arrays import Bools, Ints
from forewarn.datasets.cells import calendar, words
from forewarn.datasets.cells.arrow import as_floats, as_text, is_blank, to_numpy
from forewarn.datasets.cells.times import FIELDS, NO_TIME, from_fields, read_times, settle_order
from forewarn.datasets.clocks import Clock
from forewarn.datasets.findings import Findings
from forewarn.datasets.names import folded, units_differ
from forewarn.datasets.roles import Group
from forewarn.datasets.tables.header import COMMENT
from forewarn.datasets.tables.table import Block, Table
from forewarn.errors import InputError
from forewarn.wording import quoted

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_SUMMARY = r"(?i)^(grand |sub)?(totals?|sum|summe|average|avg|mean|min(imum)?|max(imum)?|count)\b"
_MOST_UNTIMED = 0.1


class AmbiguousDatesError(InputError):
    """Another file of the same export may yet settle it."""


def date_order(
    blocks: Iterable[Block], clock: Clock, hint: str | None, findings: Findings
) -> str | None:
    """The order of day and month that the file shows, or else the `hint` from other files."""
    if clock.scales[0] is not None or not clock.dated:
        return None
    orders, example = settle_order(block.columns[clock.columns[0]] for block in blocks)
    if len(orders) > 1 and hint in orders:
        findings.note(
            f"Dates could be read two ways, and were read {_ORDER_NAMES[hint]} as before."
        )
        return hint
    if len(orders) > 1:
        ways = (f"data.date_order={order} for {_date(example, order)}" for order in orders)
        cause = f"the day and month are ambiguous in {quoted(example)}. Use {', or '.join(ways)}."
        raise AmbiguousDatesError(f"{findings.name}: {cause}")
    if orders:
        findings.note(
            f"Dates are {_ORDER_NAMES[orders[0]]}: {example} is {_date(example, orders[0])}."
        )
    return orders[0] if orders else None


def unit_change(tag: str, before: str, after: str) -> str:
    return (
        f"{tag} is in {after} here, and in {before} above. "
        "Export it in one unit, or leave it out with data.ignore."
    )


def _date(text: str, order: str) -> str:
    day = calendar.days(text).get(order)
    return "no date" if day is None else f"{np.datetime64(day, 'D').item():%d %B %Y}".lstrip("0")


@dataclass
class RowPicker:
    """Goes through a table's blocks in order, and keeps count for `finish`."""

    table: Table
    group: Group
    order: str | None
    findings: Findings
    kept: int = 0
    with_offset: int = 0
    untimed: int = 0
    first_untimed: tuple[int, str] = (0, "")
    latest: tuple[int, int] = (NO_TIME, NO_TIME)  # the last row's date and time of day

    def pick(self, block: Block) -> tuple[Bools, Ints]:
        """Which rows are data, and their times. Line numbers stand in where there are none."""
        clock = self.group.clock
        times = block.lines if clock is None else self._times(block, clock)
        keep = self._untimed_data(block) if clock is None else times != NO_TIME
        if not keep.all():
            self._account_for(block, np.flatnonzero(~keep))
        self.kept += int(keep.sum())
        return keep, times[keep]

    def finish(self) -> None:
        if self.untimed > max(3, _MOST_UNTIMED * self.kept) or (self.untimed and not self.kept):
            line, cell = self.first_untimed
            raise self.findings.refusal(
                f"{quoted(cell)} is not a time, and {self.untimed:,} rows in all have none that "
                "can be read. If the times are in another column, name it with data.time.",
                line,
            )
        if 0 < self.with_offset < self.kept:
            raise self.findings.refusal(
                f"{self.with_offset:,} of its {self.kept:,} times have a UTC offset and the others "
                "have none, so they cannot be put in order. Export them all in one way."
            )

    @property
    def utc(self) -> bool:
        scale = self.group.clock.scales[0] if self.group.clock else None
        return self.with_offset > 0 or (scale is not None and scale.utc)

    def _times(self, block: Block, clock: Clock) -> Ints:
        if clock.scales[0] == FIELDS:
            return from_fields([block.columns[column] for column in clock.columns])
        parts = []
        for column, scale in zip(clock.columns, clock.scales, strict=True):
            stamps = read_times(block.columns[column], self.order, scale)
            if (row := stamps.contradicts) is not None:
                fault = "is spelled unlike the dates above it"
                if self.order is not None:
                    fault = f"is not a date with the {_ORDER_NAMES[self.order]}"
                raise self.findings.refusal(
                    f"{quoted(as_text(block.columns[column])[row].as_py())} {fault}. "
                    "Check data.date_order, and that "
                    "the file writes all its dates in one way.",
                    block.lines[row],
                )
            self.with_offset += stamps.utc
            parts.append(stamps.times)
        if len(parts) > 1 and len(block):
            parts[0] = self._dates_filled(parts[0], parts[1], block.columns[clock.columns[0]])
        valid = np.logical_and.reduce([part != NO_TIME for part in parts])
        return np.where(valid, reduce(np.add, parts), NO_TIME)

    def _dates_filled(self, dates: Ints, clocks: Ints, cells: pa.Array) -> Ints:
        """A report writes each date once, or merges its cells. It holds while the clock rises."""
        dates, clocks = np.append(self.latest[0], dates), np.append(self.latest[1], clocks)
        if (dates[1:] == NO_TIME).any():
            held = np.append(False, is_blank(cells) & (clocks[1:] > clocks[:-1]))
            dates = dates[np.maximum.accumulate(np.where(held, 0, np.arange(len(dates))))]
        self.latest = int(dates[-1]), int(clocks[-1])
        return dates[1:]

    def _untimed_data(self, block: Block) -> Bools:
        """Without times, a row of empty cells is kept: it stands for a step that was lost."""
        keep = np.ones(len(block), bool)
        first = block.columns[min(self.group.tags)]
        if self.table.typed_by_hand and as_floats(first) is None:
            text = as_text(first)
            headings = [name for name in self.table.names[:200] if name[:1].isalpha()]
            headings += filter(None, [self.table.units[min(self.group.tags)]])
            names = "|".join(map(re.escape, headings))
            for pattern in (COMMENT, _SUMMARY, f"(?i)^({names or 'time'})$"):
                keep &= ~to_numpy(pc.match_substring_regex(text, pattern))
        return keep

    def _account_for(self, block: Block, rows: Ints) -> None:
        """Tell of the rows that are left out, except for empty ones."""
        columns = self.group.columns
        cells = [as_text(block.columns[column].take(rows)) for column in columns]
        filled = np.flatnonzero(~np.logical_and.reduce([is_blank(each) for each in cells]))
        texts = zip(*(each.take(filled).to_pylist() for each in cells), strict=True)
        names = [folded(self.table.names[column]) for column in columns]
        for line, row in zip(block.lines[rows[filled]].tolist(), texts, strict=True):
            first = next(cell for cell in row if cell)
            if re.match(COMMENT, first):
                continue
            if row[0][:1].isdigit() or (not row[0] and any(cell[:1].isdigit() for cell in row)):
                self.first_untimed = self.first_untimed if self.untimed else (line, row[0])
                self.untimed += 1
                self.findings.warn_of_rows(
                    "Rows without a valid time were left out", 1, line, row[0]
                )
            elif all(name in (folded(cell), "") for name, cell in zip(names, row, strict=True)):
                self.findings.note("The header is repeated further down, as in joined exports.")
            elif self._starts_table(row, names):
                raise self.findings.refusal(
                    "another table starts here, with other columns or another order of columns. "
                    "Save each table as its own file, and give their folder.",
                    line,
                )
            else:
                self._check_units(dict(zip(columns, row, strict=True)), line)
                self.findings.warn_of_rows("Rows that are not data were left out", 1, line, first)

    def _check_units(self, row: dict[int, str], line: int) -> None:
        """A joined export repeats its row of units, which may have changed."""
        for column, tag in self.group.tags.items():
            if units_differ(row[column], unit := self.table.units[column]):
                raise self.findings.refusal(unit_change(tag, unit, row[column]), line)

    def _starts_table(self, row: tuple[str, ...], names: list[str]) -> bool:
        cells = set(map(folded, row)) - {""}
        units = {folded(unit) for unit in self.table.units}
        named = cells.intersection(names) or any(map(words.names_time, cells))
        wordy = not any(cell[:1].isdigit() for cell in cells)
        return bool(named) and wordy and len(cells - units) > 1
