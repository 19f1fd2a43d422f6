"""Numbers in any usual spelling."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forewarn.arrays import Floats, Ints
from forewarn.datasets.cells.arrow import as_floats, as_text, distinct, to_numpy
from forewarn.datasets.cells.words import STATES
from forewarn.datasets.names import folded, is_unit

_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
# Commas group in threes, or in twos as in India. A grouped number has no exponent.
_SPELLINGS = {
    ".": rf"[+-]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}"
    r"|[1-9][0-9]{0,2}(?:,[0-9]{2,3})*,[0-9]{3}(?:\.[0-9]*)?)",
    ",": rf"[+-]?(?:(?:[0-9]+(?:,[0-9]*)?|,[0-9]+){_EXPONENT}"
    r"|[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]*)?)",
}
_NUMBER = {mark: re.compile(spelling) for mark, spelling in _SPELLINGS.items()}
_OTHER = {".": ",", ",": "."}
_SPACED_THOUSANDS = re.compile(r"[+-]?[0-9]{1,3}(?:[ '’][0-9]{3})+(?![0-9])")
_WITH_UNIT = re.compile(r"([+-]?[0-9][0-9.,]*) ?([^0-9.,].*)")
_LONGEST = 64


class AmbiguousNumberError(Exception):
    def __init__(self, cell: str, row: int) -> None:
        super().__init__(cell)
        self.cell, self.row = cell, row


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column of cells, with NaN for each that is not a number."""

    values: Floats
    words: Counter[str] = field(default_factory=Counter)
    # On and Off are values only in a column that holds nothing else, so they are kept apart.
    states: tuple[Ints, Floats] | None = None
    unit: str = ""  # written after the numbers


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number."""
    if len(cell) > _LONGEST:
        return {}
    text = _normalised(cell)
    return {
        mark: float(text.replace(_OTHER[mark], "").replace(mark, "."))
        for mark, number in _NUMBER.items()
        if number.fullmatch(text)
    }


def decimal_marks(cells: Iterable[str]) -> Counter[str]:
    """How many cells can only be read with each mark."""
    # A workbook's true numbers come as text with an exponent, and say nothing of its other texts.
    marked = (cell for cell in cells if ("." in cell or "," in cell) and "e" not in cell)
    return Counter(next(iter(found)) for cell in marked if len(found := readings(cell)) == 1)


def is_ambiguous(cell: str) -> bool:
    return len(set(readings(cell).values())) > 1


def read_numbers(cells: pa.Array, mark: str | None, certain: bool = False) -> Numbers:
    """Read a column. `mark` is the file's decimal mark, which settles cells such as 1,234.

    Unless it is `certain`, such a cell is an error where others in the column contradict it.
    """
    if (floats := as_floats(cells)) is not None:
        return Numbers(floats)
    text = as_text(cells)
    regular = _regular(text, mark)
    values = to_numpy(regular).copy()
    odd = np.flatnonzero(np.isnan(values))
    spellings, codes = distinct(text.take(odd))
    unit = _shared_unit(spellings)
    found = [readings(_without_unit(cell) if unit else cell) for cell in spellings]
    marks = {mark} if mark else set()
    if not certain:
        marks |= {next(iter(each)) for each in found if len(each) == 1}
    if len(marks) != 1:
        _refuse_ambiguous(text, marks)
    settled = marks.pop() if len(marks) == 1 else "."
    parsed = [each.get(settled, each.get(_OTHER[settled], np.nan)) for each in found]
    values[odd] = np.array(parsed, float)[codes]
    counts = np.bincount(codes, minlength=len(spellings)).tolist()
    words = {cell: n for cell, n, each in zip(spellings, counts, found, strict=True) if not each}
    words.pop("", None)
    states = np.array([STATES.get(folded(cell), np.nan) for cell in spellings], float)[codes]
    stated = ~np.isnan(states)
    return Numbers(
        values, Counter(words), (odd[stated], states[stated]) if stated.any() else None, unit
    )


def _regular(text: pa.Array, mark: str | None) -> pa.Array:
    """The cells that are spelled as the file's numbers are, at Arrow's speed. Others are null."""
    if mark is None:
        whole = pc.match_substring_regex(text, r"^-?[0-9]+$")
        return pc.if_else(whole, text, pa.nulls(len(text), text.type)).cast(pa.float64())
    fits = pc.match_substring_regex(text, f"^{_SPELLINGS[mark]}$")
    kept = pc.replace_substring(
        pc.if_else(fits, text, pa.nulls(len(text), text.type)), _OTHER[mark], ""
    )
    return (kept if mark == "." else pc.replace_substring(kept, mark, ".")).cast(pa.float64())


def _refuse_ambiguous(text: pa.Array, marks: set[str]) -> None:
    """With no sign of either mark, 1.234 is taken at face value, but 1,234 is not."""
    pattern = rf"^[^0-9]*[1-9][0-9]{{0,2}}[{'.,' if marks else ','}][0-9]{{3}}($|[^0-9.,])"
    for row in to_numpy(pc.indices_nonzero(pc.match_substring_regex(text, pattern))).tolist():
        if is_ambiguous(_without_unit(cell := text[row].as_py())):
            raise AmbiguousNumberError(cell, row)


def _normalised(cell: str) -> str:
    text = cell.strip().removeprefix("'")
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    if text[:1] == "(" and text[-1:] == ")":  # As accountants write negative numbers,
        text = f"-{text[1:-1]}"
    elif text[-1:] == "-":  # and as SAP does.
        text = f"-{text[:-1]}"
    if spaced := _SPACED_THOUSANDS.match(text):
        text = re.sub("[ '’]", "", spaced[0]) + text[spaced.end() :]
    return text


def unit_after(cell: str) -> str:
    """The "%" of "55 %", or ""."""
    match = _WITH_UNIT.fullmatch(cell)
    return match[2] if match and is_unit(match[2]) else ""


def _without_unit(cell: str) -> str:
    return cell.removesuffix(unit_after(cell))


def _shared_unit(cells: list[str]) -> str:
    units = {unit_after(cell) for cell in cells} - {""}
    return units.pop() if len(units) == 1 else ""
