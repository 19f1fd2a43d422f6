"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from forewarn.datasets.findings import Findings
from forewarn.datasets.names import find_name
from forewarn.datasets.rules import ReadingRules
from forewarn.datasets.tables.header import find_header, kind_of_cell
from forewarn.datasets.tables.table import (
    SAMPLE_ROWS,
    Block,
    Table,
    cell_text,
    column_of,
    sample_mark,
)
from forewarn.errors import InputError
from forewarn.wording import listed

MOST_UNPACKED_BYTES = 2**31
MOST_CELLS = 50_000_000


def workbook_table(content: bytes, rules: ReadingRules, findings: Findings) -> Table:
    _check_size(content, findings)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        name = _chosen_sheet(book, rules, findings)
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except BaseException as error:
        # A panic in calamine's Rust is not an Exception, and its class cannot be imported.
        if not isinstance(error, CalamineError) and type(error).__name__ != "PanicException":
            raise
        raise findings.refusal(f"the workbook is damaged or has a password ({error}).") from None
    findings.note(f"The data is on sheet {name!r}.")
    return _table(rows, findings)


def _table(rows: list[list[Any]], findings: Findings) -> Table:
    head = [[cell_text(cell) for cell in row] for row in rows[:SAMPLE_ROWS]]
    header = find_header(head, findings)
    sample = header.sample(head)
    lines = [
        n for n, row in enumerate(rows, 1) if n > header.first_row and row.count("") < len(row)
    ]
    body = [rows[line - 1] for line in lines]

    def blocks(wanted: Sequence[int], _: Findings) -> Iterator[Block]:
        columns = {index: column_of([row[index] for row in body]) for index in wanted}
        yield Block(columns, np.array(lines))

    return Table(header.names, header.units, sample, sample_mark(sample), blocks, True)


def _chosen_sheet(book: CalamineWorkbook, rules: ReadingRules, findings: Findings) -> str:
    if rules.sheet is not None:
        if (name := find_name(rules.sheet, book.sheet_names)) is None:
            sheets = listed(book.sheet_names, 20)
            raise findings.refusal(f"data.sheet={rules.sheet} is not among its sheets: {sheets}.")
        return name
    names = [each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible]
    if len(names) == 1:
        return names[0]
    merits = {name: _merit(book.get_sheet_by_name(name)) for name in names}
    best = [name for name, merit in merits.items() if merit == max(merits.values())]
    if not best or not merits[best[0]]:
        raise findings.refusal(f"none of its sheets holds a table of numbers: {listed(names)}.")
    if len(best) > 1:
        raise findings.refusal(
            f"several sheets hold data: {listed(best, 20)}. Choose one with data.sheet=NAME."
        )
    return best[0]


def _merit(sheet: Any) -> int:
    """2 for a history with times, 1 for another table of numbers, and 0 for anything else."""
    head = [[cell_text(cell) for cell in row] for row in sheet.to_python(nrows=SAMPLE_ROWS)]
    try:
        sample = find_header(head, Findings("")).sample(head)
    except InputError:
        return 0
    kinds = [[kind_of_cell(cell) for cell in column[:20]] for column in sample[:60]]
    timed, numeric = (any(each.count(kind) > 2 for each in kinds) for kind in ("time", "number"))
    return numeric + (numeric and timed)


def _check_size(content: bytes, findings: Findings) -> None:
    """A sheet is held whole, as far as its last cell, so a small file can fill the memory."""
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise findings.refusal("the workbook unpacks to more than the limit of 2 GB. Use CSV.")
        for member in archive.namelist():
            if re.search(r"worksheets/[^/]*\.xml$", member) and _area(archive, member) > MOST_CELLS:
                raise findings.refusal(
                    f"a sheet spans more than the limit of {MOST_CELLS:,} cells. "
                    "Delete stray cells far from the table, or save it as CSV."
                )


def _area(archive: zipfile.ZipFile, member: str) -> int:
    """From A1 to the furthest cell with a value. The size that a sheet declares is unreliable."""
    rows = columns = 0
    with archive.open(member) as sheet:
        while xml := sheet.read(2**22):
            found = re.findall(rb'c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>', xml)
            rows = max(rows, int(found[-1][1]) if found else 0)
            for letters in {letters for letters, _ in found}:
                number = sum((letter - 64) * 26**n for n, letter in enumerate(reversed(letters)))
                columns = max(columns, number)
    return rows * columns
