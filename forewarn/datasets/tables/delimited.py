"""CSV and its kin, in blocks of lines. Arrow reads the regular blocks, and Python the others."""

import codecs
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
from pyarrow import csv

from forewarn.datasets.cells.numbers import is_ambiguous
from forewarn.datasets.findings import Findings
from forewarn.datasets.rules import ReadingRules
from forewarn.datasets.tables.dialect import (
    SEPARATOR_NAMES,
    SPACES,
    detect_separator,
    split_rows,
    unwrapper,
)
from forewarn.datasets.tables.encoding import detect_encoding
from forewarn.datasets.tables.header import find_header, is_comment, kind_of_cell
from forewarn.datasets.tables.pieces import (
    LONGEST_LINE,
    Opener,
    count_lines,
    decoded,
    read_pieces,
    without_lines,
    without_trailing_blanks,
)
from forewarn.datasets.tables.table import SAMPLE_ROWS, Block, Table, sample_mark
from forewarn.datasets.threads import in_threads
from forewarn.wording import quoted


def delimited_table(opener: Opener, rules: ReadingRules, findings: Findings) -> Table:
    findings.row_word = "line"
    with opener() as file:
        start = file.read(2**20)
    encoding = codecs.lookup(rules.encoding or detect_encoding(start, findings)).name
    head = b""
    for piece in read_pieces(opener, encoding, findings):
        head += piece
        if len(head) >= 2**18 and (len(head) >= LONGEST_LINE or count_lines(head) > 30):
            break
    unwrap = unwrapper(head)
    text = decoded(unwrap(head))
    _refuse_other_formats(text, findings)
    separator = detect_separator(text)
    numbered = list(islice(split_rows(text, separator, findings), SAMPLE_ROWS))
    rows = [[] if re.match("(?i)sep=.?$", "".join(row)) else row for _, row in numbered]
    header = find_header(rows, findings)
    sample = header.sample(rows)
    mark = _decimal_mark(sample, separator, rules, findings)
    findings.note(
        f"Cells are separated by {SEPARATOR_NAMES[separator]}"
        + (", with a decimal comma." if mark == "," else ".")
    )
    widths = Counter(len(row) for row in rows[header.first_row :] if any(row))
    reader = _Reader(
        lambda: map(unwrap, read_pieces(opener, encoding, findings)),
        separator,
        mark or ("." if separator == "," else None),
        first_line=numbered[header.first_row][0],
        named=len(header.names),
        width=max(widths.most_common(1)[0][0], len(header.names)),
        numeric=frozenset(index for index, cells in enumerate(sample) if _are_measures(cells)),
    )
    return Table(header.names, header.units, sample, mark, reader.blocks, typed_by_hand=True)


@dataclass(frozen=True)
class _Reader:
    pieces: Callable[[], Iterator[bytes]]
    separator: str
    mark: str | None
    first_line: int
    named: int  # the columns under the header
    width: int  # with any empty ones after them
    numeric: frozenset[int]

    def blocks(self, wanted: Sequence[int], findings: Findings) -> Iterator[Block]:
        line = self.first_line
        pieces = without_trailing_blanks(without_lines(self.pieces(), line - 1))
        for piece, columns in in_threads(lambda each: (each, self._regular(each, wanted)), pieces):
            if columns is None:
                yield self._irregular(piece, line, wanted, findings)
                line += count_lines(piece)
                continue
            rows = len(columns[wanted[0]])
            block = Block(columns, np.arange(line, line + rows))
            if all(cells.null_count for cells in columns.values()):
                # To Arrow, an empty line is a row of empty cells.
                block = block.where(np.array(list(map(bool, piece.splitlines()))))
            yield block
            line += rows

    def _regular(self, piece: bytes, wanted: Sequence[int]) -> dict[int, pa.Array] | None:
        """The columns, if each line is one row of the right width."""
        if self.separator == SPACES or piece.endswith((b"\0", b"\x1a")) or _ends_in_quotes(piece):
            return None
        numeric = self.numeric if self.mark else frozenset()
        beyond = range(self.named, self.width)
        columns = self._parsed(piece, [*wanted, *beyond], numeric)
        if columns is None and (columns := self._parsed(piece, [*wanted, *beyond], frozenset())):
            for index in numeric.intersection(wanted) if self.mark == "." else ():
                with suppress(pa.ArrowInvalid):
                    columns[index] = columns[index].cast(pa.float64())
        if columns is None or any(
            columns[index].null_count < len(columns[index]) for index in beyond
        ):
            return None
        return None if b'"' in piece and len(columns[wanted[0]]) != count_lines(piece) else columns

    def _parsed(
        self, piece: bytes, wanted: Sequence[int], numeric: frozenset[int]
    ) -> dict[int, pa.Array] | None:
        types = {str(index): pa.float64() if index in numeric else pa.string() for index in wanted}
        try:
            table = csv.read_csv(
                pa.BufferReader(piece),
                csv.ReadOptions(
                    use_threads=False,
                    block_size=len(piece) + 1,
                    column_names=[str(index) for index in range(self.width)],
                ),
                csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
                csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=[""],
                    strings_can_be_null=True,
                    decimal_point=self.mark or ".",
                ),
            )
        except pa.ArrowInvalid:
            return None
        return {
            int(name): cells.chunk(0) if cells.num_chunks == 1 else cells.combine_chunks()
            for name, cells in zip(types, table.columns, strict=True)
        }

    def _irregular(
        self, piece: bytes, line: int, wanted: Sequence[int], findings: Findings
    ) -> Block:
        numbered = split_rows(decoded(piece), self.separator, findings, line)
        rows = {
            number: row
            for number, row in numbered
            if (any(row) or len(row) >= max(self.named, 2)) and not is_comment(row)
        }
        last = max(rows, default=0)
        ended = piece.endswith((b"\n", b"\r"))
        if rows and _ends_in_quotes(piece):
            rows[last] = rows[last][:-1] or [""]
        short = sum(len(row) < self.named for row in rows.values())
        for number, row in list(rows.items()):
            if len(row) < self.named or any(row[self.named :]):
                cut = number == last and (not ended or short == 1)
                if not self._keeps(row, number, cut, findings):
                    del rows[number]
        columns = {
            index: pa.array(
                [row[index] if index < len(row) else "" for row in rows.values()], "str"
            )
            for index in wanted
        }
        return Block(columns, np.array(list(rows), np.int64))

    def _keeps(self, row: list[str], line: int, cut: bool, findings: Findings) -> bool:
        """Decide on a row with too few or too many cells."""
        text = self.separator.join(row)
        if cut and len(row) < self.named and re.match(r"\W?\d", text):
            findings.warn(f"The last line, {line}, is incomplete and was left out: {quoted(text)}.")
            return False
        if 2 * sum(kind_of_cell(cell) in ("time", "number") for cell in row[:60]) < min(
            sum(map(bool, row[:60])), len(self.numeric) + 1
        ) or (len(row) == 1 and self.named > 2):
            return self._keeps_text(row, line, findings)
        if len(row) > self.named or self.separator == SPACES:
            raise findings.refusal(
                f"{quoted(text)} has {len(row)} cells, and the header names {self.named}. "
                "A cell that holds the separator must be in quotation marks.",
                line,
            )
        findings.warn_of_rows("Rows that end early were filled up with missing values", 1, line)
        return True

    def _keeps_text(self, row: list[str], line: int, findings: Findings) -> bool:
        """It may be the header of another table, which is for the caller to see."""
        if len(row) == 1:
            findings.warn_of_rows("Rows that are not data were left out", 1, line, row[0])
        return len(row) > 1


def _ends_in_quotes(piece: bytes) -> bool:
    """Whether the file was cut short inside a quoted cell."""
    return re.search(rb'[,;\t|]"[^",;\t|\r\n]+\Z', piece[-200:]) is not None


def _refuse_other_formats(text: str, findings: Findings) -> None:
    start = text[:4096].strip("\0").lstrip()
    if len(re.findall(r"[\0-\x08\x0e-\x19]", start)) > len(start) / 50 or start.startswith("%PDF"):
        raise findings.refusal("this is not a CSV, Excel or Parquet file.")
    if re.match(r'<[?!]?[a-zA-Z]+[\s>]|\[?\s*\{\s*"', start):
        kind = "HTML or XML" if start[0] == "<" else "JSON"
        raise findings.refusal(f"this is {kind}. Save the table as CSV, .xlsx or Parquet.")


def _decimal_mark(
    sample: Sequence[Sequence[str]], separator: str, rules: ReadingRules, findings: Findings
) -> str | None:
    if rules.decimal is not None:
        return "." if rules.decimal == "point" else ","
    if (mark := sample_mark(sample)) is not None or separator == ",":
        return mark
    # Without commas between the cells, 987 beside 1.012 suggests thousands.
    for cells in sample:
        dotted = next((cell for cell in cells if is_ambiguous(cell)), None)
        if dotted and any(re.fullmatch(r"-?[1-9]\d\d", cell) for cell in cells):
            raise findings.refusal(ambiguous_number(dotted))
        if dotted and "." in dotted and separator == ";":
            findings.warn(
                "Numbers such as 1.234 were read with a decimal point. If the point marks "
                "thousands, use data.decimal=comma."
            )
    return None


def ambiguous_number(cell: str) -> str:
    return (
        f"{quoted(cell)} is ambiguous: its mark may be a decimal mark or a thousands mark. "
        "Say which the decimal mark is with data.decimal=point or data.decimal=comma."
    )


def _are_measures(cells: Sequence[str]) -> bool:
    """Whether a column holds numbers. Those with leading zeros are names, and stay text."""
    kinds = Counter(map(kind_of_cell, cells[:12]))
    return kinds["number"] >= kinds["text"] + kinds["time"] and not any(
        re.fullmatch(r"0\d+", cell) for cell in cells[:12]
    )
