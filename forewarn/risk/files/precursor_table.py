"""Reads `precursors`: a table in a file beside the model, or its rows in the model itself."""

import csv
import io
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
Row = Mapping[str, Value]


def read_precursors(value: Value, model: RiskModel) -> Precursors | None:
    if value.is_empty:
        return None
    if value.is_scalar:
        return read_precursor_file(Path(value.source).parent / value.name(), model)
    rows = [(key, {k.name(): v for k, v in row.entries()}) for key, row in value.entries()]
    return _table(rows, model, value.place)


def read_precursor_file(path: Path, model: RiskModel) -> Precursors:
    return _table(_file_rows(path), model, str(path))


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


def _file_rows(path: Path) -> list[tuple[Value, Row]]:
    """The first column names the periods. Empty rows and columns, and a title, are passed over."""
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
    table = [[Value(cells[i], False, str(path), number) for i in used] for number, cells in padded]
    names = [cell.name() for cell in table[0][1:]] if table else []
    for name in names:
        if names.count(name) > 1:
            raise table[0][0].error(f"the column {name!r} is there twice.")
    return [
        (period, {name: replace(cell, key=name) for name, cell in zip(names, cells, strict=True)})
        for period, *cells in table[1:]
    ]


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
    try:
        return list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"{path}: this is not a CSV table: {error}.") from None


def _check_columns(row: Row, model: RiskModel) -> None:
    outcomes = {rule.name for rule in model.outcomes}
    known = {EXPOSURE, DEMANDS, *outcomes, *model.events, *(demands_on(name) for name in row)}
    for name, cell in row.items():
        event = model.events.get(name)
        if name not in known:
            hint = did_you_mean(name, known)
            raise cell.error(f"a column must be named after an outcome or an event.{hint}")
        if name in outcomes and event:
            raise cell.error("it names both an outcome and an event. Rename one of them.")
        if event and not isinstance(event, Gamma | Beta | Lognormal | Experts):
            raise cell.error(
                "counts can update only an uncertain event: give it a `gamma` prior for a rate, "
                "or a `beta` prior for a probability per demand."
            )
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
