"""Which tag each row of a long table belongs to."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from forewarn.arrays import Ints
from forewarn.datasets.cells.arrow import as_text, distinct, is_blank
from forewarn.datasets.findings import Findings
from forewarn.datasets.names import folded, tidy


def rows_by_tag(
    names: pa.Array, owners: Sequence[pa.Array], lines: Ints, findings: Findings
) -> dict[str, Ints]:
    blank = is_blank(names)
    if 2 * blank.sum() > len(blank):
        findings.note("A tag's name is written once, and holds for the rows under it.")
        names = names.take(np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank)))))
        blank = is_blank(names)
    if blank.any():
        problem = "Rows without a tag's name were left out"
        findings.warn_of_rows(problem, int(blank.sum()), lines[blank.argmax()])
    rows_of = _rows_by_name(names)
    for column in owners:
        rows_of = _by_owner(rows_of, column)
    return rows_of


def _rows_by_name(names: pa.Array) -> dict[str, Ints]:
    """Each tag's rows, with the spellings that differ only in case and padding as one."""
    spellings, codes = distinct(as_text(names))
    first: dict[str, int] = {}
    merged = [first.setdefault(folded(name), place) for place, name in enumerate(spellings)]
    codes = np.array(merged, np.intp)[codes]
    rows = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])
    return {tidy(spellings[place]): rows[place] for name, place in first.items() if name}


def _by_owner(rows_of: dict[str, Ints], owners: pa.Array) -> dict[str, Ints]:
    """A name that several assets share is a tag for each, such as "R-1 Temperature"."""
    apart: dict[str, Ints] = {}
    for tag, rows in rows_of.items():
        owned = _rows_by_name(owners.take(rows))
        several = {f"{owner} {tag}": rows[own] for owner, own in owned.items()}
        if len(several) > 1 and sum(map(len, several.values())) == len(rows):
            apart |= several
        else:
            apart[tag] = rows
    return apart
