"""Reads `precursors`: a table in a file beside the model, or its rows in the model itself."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from forewarn.errors import InputError, did_you_mean
from forewarn.risk.events import Beta, Experts, Gamma, Lognormal
from forewarn.risk.files.document import Value
from forewarn.risk.files.text import decode, read_bytes
from forewarn.risk.model import RiskModel
from forewarn.risk.precursors import DEMANDS, EXPOSURE, Precursors, demands_on

_MOST_COUNTS = 1e12
_PERIODS = ("period", "year", "quarter", "month", "date")
Row = Mapping[str, Value]


def read_precursors(value: Value, model: RiskModel) -> Precursors | None:
    if value.is_empty:
        return None
    if value.is_scalar:
        return read_precursor_file(Path(value.source).parent / value.name(), model)
    rows = [(key, {k.name(): v for k, v in row.entries()}) for key, row in value.entries()]
    return _table(rows, model, value.place)


def read_precursor_file(path: Path, model: RiskModel) -> Precursors:
    return _table(_file_rows(path, model), model, str(path))


def _table(rows: Sequence[tuple[Value, Row]], model: RiskModel, place: str) -> Precursors:
    if not rows or not rows[0][1]:
        raise InputError(f"{place}: precursors need a column of periods, and one of counts.")
    _check_columns(rows[0][1], model)
    periods: dict[str, dict[str, float]] = {}
    for period, row in rows:
        if period.name() in periods:
            raise period.error(f"the period {period.name()!r} is listed twice.")
        if period.name().lower().rstrip(":s") in ("total", "sum", "grand total"):
            raise period.error("a row of totals would count everything twice. Remove it.")
        if differing := sorted(row.keys() ^ rows[0][1].keys()):
            raise period.error(f"{differing[0]!r} must be given for every period.")
        periods[period.name()] = _counts(row, model)
    columns = {name: tuple(row[name] for row in periods.values()) for name in rows[0][1]}
    return Precursors(tuple(periods), columns)


def precursor_keys(precursors: Precursors | None) -> dict[str, Any]:
    """The rows themselves, so that a written model stands alone."""
    if precursors is None:
        return {}
    return {
        period: {name: counts[row] for name, counts in precursors.columns.items()}
        for row, period in enumerate(precursors.periods)
    }


def _file_rows(path: Path, model: RiskModel) -> list[tuple[Value, Row]]:
    """The periods are in the column that is called so, or else in the first."""
    header, *body = _grid(path) or [[]]
    titles = [_column_name(cell, model) if cell.text() else "" for cell in header]
    called_so = (i for i, title in enumerate(titles) if title.lower() in _PERIODS)
    at = next(called_so, 0)
    for column, (title, cell) in enumerate(zip(titles, header, strict=True)):
        if titles.count(title) > 1 and title:
            raise cell.error(f"the column {title!r} is there twice.")
        if not title and column != at:
            raise cell.error("a column has no name. The header must be a single row.")
    return [
        (
            replace(row[at], content=row[at].text().removesuffix(".0"), key="period"),
            {title: replace(row[i], key=title) for i, title in enumerate(titles) if i != at},
        )
        for row in body
    ]


def _column_name(cell: Value, model: RiskModel) -> str:
    """The model's own spelling, where only capitals and spaces differ."""

    def folded(name: str) -> str:
        return re.sub(r"[\s_-]+", " ", name.casefold())

    alike = [name for name in _known_columns(model) if folded(name) == folded(cell.name())]
    return alike[0] if len(alike) == 1 else cell.name()


def _known_columns(model: RiskModel) -> set[str]:
    outcomes = (rule.name for rule in model.outcomes if not model.overlapping)
    return {EXPOSURE, DEMANDS, *outcomes, *model.events, *map(demands_on, model.events)}


def _grid(path: Path) -> list[list[Value]]:
    """The table without its title, comments, and empty rows and columns."""
    lines = [
        (number, [cell.strip() for cell in cells])
        for number, cells in enumerate(_cells(path), start=1)
        if any(cell.strip() for cell in cells) and not cells[0].startswith("#")
    ]
    while lines and sum(map(bool, lines[0][1])) < 2:
        del lines[0]
    width = max((len(cells) for _, cells in lines), default=0)
    padded = [(number, cells + [""] * (width - len(cells))) for number, cells in lines]
    used = [column for column in range(width) if any(cells[column] for _, cells in padded)]
    return [[Value(cells[i], False, str(path), number) for i in used] for number, cells in padded]


def _cells(path: Path) -> Sequence[Sequence[str]]:
    content = read_bytes(path)
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        from python_calamine import CalamineError, CalamineWorkbook

        try:
            sheet = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0)
        except CalamineError as error:
            raise InputError(f"{path}: this workbook cannot be read: {error}.") from None
        rows = sheet.to_python(skip_empty_area=False)
        return [[str(cell).removesuffix(".0") for cell in row] for row in rows]
    text = decode(content, str(path))
    last_line = text.strip().rpartition("\n")[2]
    delimiter = next((mark for mark in "\t;|" if mark in last_line), ",")
    if delimiter != ",":
        # A decimal comma, unless it could be separating thousands.
        text = re.sub(r"(?<=[0-9]),(?=[0-9]+)(?![0-9]{3}\b)", ".", text)
    try:
        return list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"{path}: this is not a CSV table: {error}.") from None


def _check_columns(row: Row, model: RiskModel) -> None:
    outcomes = {rule.name for rule in model.outcomes}
    known = _known_columns(model)
    for name, cell in row.items():
        event = model.events.get(name)
        if name not in known:
            hint = did_you_mean(name, known) or " Remove any others."
            raise cell.error(f"a column must be named after an outcome or an event.{hint}")
        if name in outcomes and event:
            raise cell.error("it names both an outcome and an event. Rename one of them.")
        if event and not isinstance(event, Gamma | Beta | Lognormal | Experts):
            raise cell.error(
                "counts can update only an uncertain event: give it a `gamma` prior for a rate, "
                "or a `beta` prior for a probability per demand."
            )
        counted = name.removesuffix(f" {DEMANDS}")
        if counted != name and (counted not in row or isinstance(model.events.get(counted), Gamma)):
            raise cell.error(f"it goes with a column {counted!r} of failures on demand.")
        if isinstance(event, Gamma) and EXPOSURE not in row:
            raise cell.error("a rate needs a column `exposure`: each period's length, in its unit.")
        if isinstance(event, Beta | Lognormal | Experts) and demands_on(name) not in row:
            raise cell.error(f"a probability per demand needs a column {demands_on(name)!r}.")


def _counts(row: Row, model: RiskModel) -> dict[str, float]:
    counts = {
        name: cell.positive() if name == EXPOSURE else float(cell.whole(0, _MOST_COUNTS))
        for name, cell in row.items()
    }
    totals = {demands_on(name): count for name, count in counts.items()}
    totals[DEMANDS] = sum(counts.get(name, 0) for name in {rule.name for rule in model.outcomes})
    for name, total in totals.items():
        if total > counts.get(name, total):
            raise row[name].error(f"{total:g} counts cannot come from {counts[name]:g} demands.")
    return counts
