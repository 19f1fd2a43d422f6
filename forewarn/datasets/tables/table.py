"""A table, whatever it came from."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from numbers import Real

import numpy as np
import pyarrow as pa

from forewarn.arrays import Bools, Ints
from forewarn.datasets.cells.numbers import decimal_marks
from forewarn.datasets.findings import Findings

SAMPLE_ROWS = 300
MOST_COLUMNS = 20_000


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive rows. A column's type may differ from block to block."""

    columns: Mapping[int, pa.Array]
    lines: Ints  # each row's number, as an editor or a spreadsheet shows it

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, keep: Bools) -> "Block":
        if keep.all():
            return self
        rows = np.flatnonzero(keep)
        return Block({c: cells.take(rows) for c, cells in self.columns.items()}, self.lines[rows])


@dataclass(frozen=True, eq=False)
class Table:
    names: tuple[str, ...]
    units: tuple[str, ...]
    sample: tuple[tuple[str, ...], ...]  # each column's first cells, as text
    decimal: str | None  # the mark that the sample shows
    # Reads these columns, from the first row each time it is called.
    blocks: Callable[[Sequence[int], Findings], Iterator[Block]]
    typed_by_hand: bool  # so that it may hold comments, totals and repeated headers


def sample_mark(sample: Sequence[Sequence[str]]) -> str | None:
    """The decimal mark of most of the sample's numbers."""
    for rows in (12, SAMPLE_ROWS):
        marks = decimal_marks({cell for column in sample[:200] for cell in column[:rows]})
        if marks.total() >= 10:
            break
    return marks.most_common(1)[0][0] if marks else None


def check_width(columns: int, findings: Findings) -> None:
    if columns > MOST_COLUMNS:
        raise findings.refusal(f"{columns:,} columns are more than the limit of {MOST_COLUMNS:,}.")


def cell_text(cell: object) -> str:
    """A Python value as text that reads back as the same, whatever the decimal mark."""
    if isinstance(cell, str):
        return cell.strip()
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, Real) and not isinstance(cell, bool):
        text = str(cell).removesuffix(".0")
        return f"{text}e0" if "." in text and "e" not in text else text
    if isinstance(cell, timedelta):
        return (datetime(1970, 1, 1) + cell).isoformat(" ")
    if isinstance(cell, date | time):
        return cell.isoformat()
    return str(cell)


def column_of(cells: Sequence[object]) -> pa.Array:
    """Python values as floats if all are numbers or blank, and otherwise as text."""
    if all(
        type(cell) is float or cell is None or (type(cell) is str and not cell) for cell in cells
    ):
        return pa.array([None if cell == "" else cell for cell in cells], pa.float64())
    texts = (cell_text(cell).encode(errors="replace") for cell in cells)
    return pa.array(texts, pa.binary(), size=len(cells)).view(pa.string())
