"""Whether a table's rows can be taken as they come, and taking them so, block by block."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.datasets.assembly import Assembler
from forewarn.datasets.cadence import HOUR, even_step, tally
from forewarn.datasets.findings import Findings
from forewarn.datasets.roles import Group, is_change_only
from forewarn.datasets.rows import RowPicker, date_order
from forewarn.datasets.series import Series, repeated_hours, unfolded

_CONTEXT_ROWS = 8  # enough to show the usual interval around a clock change
_MOST_REPEATS = 0.25


@dataclass(frozen=True)
class Course:
    date_order: str | None = None
    step: np.timedelta64 | None = None
    always_later: bool = True  # or else there are duplicates or clock changes


def survey(assembler: Assembler, group: Group) -> Course | None:
    """Go through the times alone. None if the rows must be sorted, gridded or judged as a whole."""
    table, rules, clock = assembler.table, assembler.rules, group.clock
    if group.quality or rules.step is not None or is_change_only(table, group):
        return None
    if clock is None:
        return Course()
    unheard = Findings(assembler.findings.name, assembler.findings.row_word)
    hint = assembler.expected.date_order
    order = rules.date_order or date_order(
        table.blocks(clock.columns, unheard), clock, hint, unheard
    )
    picker = RowPicker(table, Group(clock, {}, {}), order, unheard)
    counts: Counter[int] = Counter()
    recent: Ints = np.zeros(0, np.int64)
    repeats = changes = 0
    for block in table.blocks(clock.columns, unheard):
        time = np.concatenate([recent, picker.pick(block)[1]])
        elapsed, recent = np.diff(time[max(len(recent) - 1, 0) :]), time[-_CONTEXT_ROWS:]
        if (back := elapsed < 0).any():
            if picker.utc or not _are_clock_changes(time):
                return None
            elapsed[back] += HOUR
            changes += 1
        repeats += int((elapsed == 0).sum())
        counts += tally(elapsed[elapsed > 0])
    if not counts or repeats > _MOST_REPEATS * picker.kept:
        return None
    step = even_step(counts, assembler.expected.step)
    return None if step is None else Course(order, step, always_later=not repeats and not changes)


def _are_clock_changes(time: Ints) -> bool:
    series = Series(time, np.arange(len(time), dtype=float)[:, None])
    return bool((np.diff(unfolded(series, sorted(repeated_hours(series))).time) >= 0).all())


@dataclass
class Sequencer:
    """Remembers just enough of the earlier blocks to judge the next one's first rows."""

    course: Course
    recent: Series | None = None

    def advance(self, time: Ints, values: Floats, utc: bool) -> tuple[Bools, Ints]:
        """Which rows are later than all before them, and the time that has passed until each."""
        if self.course.always_later:
            values = values[:, :0]
        series = Series(time, values)
        if (recent := self.recent) is not None:
            series = Series(np.append(recent.time, time), np.concatenate([recent.values, values]))
        hours = [] if utc or self.course.always_later else sorted(repeated_hours(series))
        latest = np.maximum.accumulate(unfolded(series, hours).time)
        elapsed = np.diff(latest, prepend=latest[0] - 1)[-len(time) :]
        this_hour = (
            0 if self.course.always_later else (series.time // HOUR == time[-1] // HOUR).sum()
        )
        self.recent = series.take(slice(-(this_hour + _CONTEXT_ROWS), None))
        return elapsed > 0, elapsed[elapsed > 0]
