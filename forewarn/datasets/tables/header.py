"""Where the data starts among titles, names and units, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from forewarn.datasets.cells import words
from forewarn.datasets.cells.calendar import kind_of_time
from forewarn.datasets.cells.numbers import readings, unit_after
from forewarn.datasets.findings import Findings
from forewarn.datasets.names import folded, is_unit, tidy, unit_in_name
from forewarn.datasets.tables.table import SAMPLE_ROWS, check_width
from forewarn.wording import counted, quoted

Row = Sequence[str]

# Excel's errors, such as #N/A and #REF!, are cells and not comments. So is "#1 Boiler".
COMMENT = r"^(#($|[^A-Z#0-9]|[A-Z][a-z]|[0-9]{3}|[0-9]+($|[-/.,:;|\t]| \S+ [0-9]{4} ))|//|```)"
_SPECIFICATION = re.compile(r"desc.*|beschreibung|comment|type|min.*|max.*|span|zero|range|source")
_KINDS_OF_DATA = ("time", "number")


@dataclass(frozen=True)
class Header:
    names: tuple[str, ...]  # "" for a column without one
    units: tuple[str, ...]
    first_row: int  # the first that holds data

    def sample(self, rows: Sequence[Row]) -> tuple[tuple[str, ...], ...]:
        body = [row for row in rows[self.first_row :] if any(row) and not is_comment(row)]
        return tuple(zip(*(_padded(row, len(self.names)) for row in body), strict=True))


def kind_of_cell(cell: str) -> str:
    """ "time", "number", "text", or "" for an empty cell."""
    if not cell:
        return ""
    if readings(cell) or unit_after(cell):
        return "number"
    return "time" if kind_of_time(cell) else "text"


def is_comment(row: Row) -> bool:
    return bool(row) and re.match(COMMENT, row[0]) is not None


def find_header(rows: Sequence[Row], findings: Findings) -> Header:
    """Read the header from a table's first rows, whose cells have no padding."""
    check_width(max(map(len, rows), default=0), findings)
    if not any(any(row) for row in rows):
        raise findings.refusal("it is empty.")
    first_row, above = _data_start(rows, findings)
    body = [row for row in rows[first_row:] if any(row) and not is_comment(row)]
    if not above:
        width = max(map(_reach, body))
        findings.warn("There is no header row, so the columns are named by their position.")
        return Header(("",) * width, ("",) * width, first_row)
    if len(above) == 1 and _lacks_first_name(rows[above[0]], body):
        rows = [["", *row] if index in above else row for index, row in enumerate(rows)]
    width = max(_reach(rows[index]) for index in above)
    width = max(width, *(min(len(rows[index]), max(map(_reach, body))) for index in above))
    header = {index: _padded(rows[index], width) for index in above}
    best = max(above, key=lambda index: (_fitness(header[index]), -index))
    units = next((header[i] for i in above if i != best and _holds_units(header[i])), [""] * width)
    groups = [header[index] for index in above if index < best and header[index] is not units]
    groups = groups or [_padded(row, width) for row in rows[:best] if _filled(row) > 1][-1:]
    names = _completed(header[best], groups[-1]) if groups else header[best]
    names = [tidy(names[0].removeprefix("#" * is_comment(names))), *map(tidy, names[1:])]
    _refuse_transposed(names, best + 1, findings)
    if skipped := sum(any(row) for row in rows[:first_row]) - 1 - any(units):
        findings.note(
            f"The names are in {findings.row_word} {best + 1}; "
            f"{counted(skipped, 'other row')} above the data skipped."
        )
    pairs = zip(names, units, strict=True)
    return Header(
        tuple(names), tuple(_unit(unit) or unit_in_name(n) for n, unit in pairs), first_row
    )


def _lacks_first_name(names: Row, body: Sequence[Row]) -> bool:
    """R writes no name above the numbers of its rows."""
    return (
        len(body) > 2
        and all(len(row) == len(names) + 1 for row in body)
        and any(row[-1] for row in body)
        and [row[0] for row in body] == [str(number + 1) for number in range(len(body))]
        and not words.names_counter(names[0])
    )


def _refuse_transposed(names: Row, row: int, findings: Findings) -> None:
    stamps = [name for name in names[:60] if re.search(r"\d{4}|:", name) and kind_of_time(name)]
    if len(stamps) > 2 and 2 * len(stamps) > len(names[:60]):
        raise findings.refusal(
            "the times run across the columns. Transpose the table, to have a row for each time.",
            row,
        )


def _data_start(rows: Sequence[Row], findings: Findings) -> tuple[int, list[int]]:
    """The first row of data, and the rows of the header above it."""
    kind = cache(kind_of_cell)
    kinds = [[] if is_comment(row) else [kind(cell) for cell in row[:60]] for row in rows]
    is_data = _data_rows(rows, kinds)
    if not any(is_data):
        where = f" in its first {SAMPLE_ROWS} rows" if len(rows) == SAMPLE_ROWS else ""
        start = " ".join(next(row for row in rows if any(row))).strip()
        raise findings.refusal(f"it has no rows of data{where}. It begins with {quoted(start)}.")
    data = [row for row, yes in zip(rows, is_data, strict=True) if yes]
    usual = sorted(map(_filled, data))[len(data) // 2]
    above: list[int] = []
    first = is_data.index(True)
    for index, row in enumerate(rows):
        if is_data[index] and above:
            return _with_odd_first_rows(rows, above, index)
        # Beside each tag's own time column, only half of the header's cells may be filled.
        wide = 2 * _filled(row) > usual or (
            2 * _filled(row) == usual and _reach(row) > _filled(row)
        )
        if sum(is_data[:index]) > max(len(data) // 2, 1) or (index > first + 30 and not above):
            break
        if not is_data[index] and wide and not re.fullmatch(r"[-=_+ ]*", "".join(row)):
            above.append(index)
    return first, []


def _data_rows(rows: Sequence[Row], kinds: list[list[str]]) -> list[bool]:
    """Which rows look like the last ones: a time where they have one, or else their numbers."""
    candidates = [row for row in kinds if any(kind in row for kind in _KINDS_OF_DATA)]
    late = candidates[len(candidates) // 2 :]
    seen = Counter((column, kind) for row in late for column, kind in enumerate(row))
    timed, numeric = (
        [column for (column, kind), n in seen.items() if kind == wanted and 2 * n >= len(late)]
        for wanted in _KINDS_OF_DATA
    )
    if timed:
        return [any(row[column : column + 1] == ["time"] for column in timed) for row in kinds]
    numeric = numeric or [column for column, kind in seen if kind == "number"]
    return [
        2 * sum(row[column : column + 1] == ["number"] for column in numeric)
        >= max(len(numeric), 1)
        and not _names_columns(cells)
        for row, cells in zip(kinds, rows, strict=True)
    ]


def _names_columns(row: Row) -> bool:
    """A header whose names are numbers: pandas' 0, 1, 2, or numbered tags after "Time"."""
    counting = len(row) > 2 and list(row) == [str(n) for n in range(len(row))]
    return counting or (bool(row) and row[0][:1].isalpha() and words.names_time(row[0]))


def _with_odd_first_rows(
    rows: Sequence[Row], above: list[int], first: int
) -> tuple[int, list[int]]:
    """Rows of values under the header are data, even with status words or an unreadable time."""
    while len(above) > 1 and _holds_values(rows[above[-1]]):
        first = above.pop()
    return first, above


def _holds_values(row: Row) -> bool:
    label = words.plain(row[0])
    if words.names_time(label) or words.names_tag(label) or _SPECIFICATION.fullmatch(label):
        return False
    return any(row[1:]) and all(
        words.is_status(cell) or folded(cell) in words.STATES or readings(cell) for cell in row[1:]
    )


def _fitness(row: Row) -> tuple[bool, ...]:
    """How much a row looks like the one that names the tags."""
    filled = [cell for cell in row if cell]
    label = words.plain(row[0])
    has_time = any(map(words.names_time, filled[:60]))
    return (
        not _holds_units(row) and not _SPECIFICATION.fullmatch(label),
        words.names_tag(row[0].removesuffix("s")) and len(filled) == len(row) > 2,
        has_time,
        not any(kind_of_cell(cell) in _KINDS_OF_DATA or cell[-1] == ":" for cell in filled[:60]),
        len(filled) >= len(row) - 1,
        not is_comment(row),
        len(set(filled)) == len(filled),
        len(filled) == len(row),
    )


def _holds_units(row: Row) -> bool:
    cells = [cell for cell in row[1:] if cell and cell != "-"]
    # Single letters are as likely to be names: A, F, T.
    known = [cell for cell in cells if is_unit(cell) or re.fullmatch(r"\[.*\]|\(.*\)", cell)]
    labelled = words.names_unit(row[0]) and not any(map(words.names_time, cells))
    return labelled or (
        2 * len(known) >= len(cells) and any(not c.isalpha() or c[1:] for c in known)
    )


def _completed(names: list[str], groups: Row) -> list[str]:
    """Names such as "Value" or "PV" that need the tag written above them."""
    repeated = Counter(map(folded, names))
    completed, group = [], ""
    for name, above in zip(names, groups, strict=True):
        group = above or group
        if words.names_time(name) or not group:
            completed.append(name)
        elif repeated[folded(name)] > 1 and name:
            completed.append(group if words.names_value(name) else f"{group} {name}")
        else:
            completed.append(name or above)
    return completed


def _unit(cell: str) -> str:
    unit = tidy(cell[1:-1] if re.fullmatch(r"\[.*\]|\(.*\)", cell) else cell)
    return "" if unit == "-" else unit


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _reach(row: Row) -> int:
    return next((index for index in range(len(row), 0, -1) if row[index - 1]), 0)


def _padded(row: Row, width: int) -> list[str]:
    return [*row[:width], *[""] * (width - len(row))]
