"""How a text file separates its cells."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice

from forewarn.datasets.findings import Findings
from forewarn.datasets.tables.header import is_comment, kind_of_cell

SPACES = " "
SEPARATOR_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", SPACES: "spaces"}

_WRAPPED_ROW = re.compile(rb'^"((?:[^"\r\n,;]|"")*+[,;](?:[^"\r\n]|"")*+)"(?=\r?$)', re.MULTILINE)
_TEXT_FORMULA = re.compile(rb'(^|[,;\t])="', re.MULTILINE)
_PADDED_QUOTE = re.compile(rb'([,;|]) +"(?!"[^,;|\r\n])')  # but not a doubled quote in a cell
_SPACED_CELL = re.compile(
    r'"[^"]*"|\S*\d[-/.]\S* +\d{1,2}:\d\d\S*(?: [AP]M\b)?'  # A date keeps its time,
    r"|(?i:date +time|datum +(?:uhr)?zeit)\b|\S+"  # in the header too.
)


def unwrapper(head: bytes) -> Callable[[bytes], bytes]:
    """Mends quoting that Arrow cannot read: whole rows in quotes, ="cells" and padded cells."""
    lines = head[:65_536].splitlines()[:20]
    if len(lines) > 1 and all(map(_WRAPPED_ROW.fullmatch, lines[:-1])):
        return lambda piece: _WRAPPED_ROW.sub(lambda row: row[1].replace(b'""', b'"'), piece)
    if any(map(_TEXT_FORMULA.search, lines)):
        return lambda piece: _TEXT_FORMULA.sub(rb'\1"', piece)
    if any(map(_PADDED_QUOTE.search, lines)):
        return lambda piece: _PADDED_QUOTE.sub(rb'\1"', piece)
    return lambda piece: piece


def detect_separator(text: str) -> str:
    """The separator that cuts the first lines into the most numbers and times."""
    if declared := re.match(r'"?sep=(.)', text, re.IGNORECASE):
        return declared[1] if declared[1] in SEPARATOR_NAMES else ","
    kind = cache(kind_of_cell)
    lines = [line[:2000] for line in re.split(r"[\r\n]+", text, maxsplit=200)[:200]]
    lines = [line for line in lines if re.search(r"\d", line) and not is_comment([line])][-20:]

    def share(separator: str) -> float:
        rows = [_split(line, separator) for line in lines]
        if 2 * sum(len(row) > 1 for row in rows) < len(rows):
            return 0
        cells = [c for row in rows for c in row if separator == SPACES or re.search(r"\d", c)]
        return sum(kind(cell) != "text" for cell in cells) / max(len(cells), 1)

    shares = {separator: share(separator) for separator in SEPARATOR_NAMES}
    # Spaces cut any text into some numbers, so they are the last resort.
    shares[SPACES] = shares[SPACES] / 4 if shares[SPACES] >= 0.5 else 0
    best = max(shares, key=shares.__getitem__)
    if best == "," and "," not in re.split(r"[\r\n]", text.lstrip(), maxsplit=1)[0]:
        one_column = all(re.fullmatch(r"-?\d+(,\d+)?", line) for line in lines[1:])
        return ";" if one_column and not re.search(r"[^\W\d].*,", text[:4096]) else best
    return best if shares[best] else ","


def split_rows(
    text: str, separator: str, findings: Findings, first_line: int = 1
) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number and its cells, without padding."""
    lines = io.StringIO(text.replace("\0", "").replace("\x1a", ""), newline="")
    if separator == SPACES:
        yield from enumerate((_split(line, SPACES) for line in lines), first_line)
        return
    # A quote in a comment opens nothing.
    unquoted = (line.replace('"', "") if is_comment([line]) else line for line in lines)
    reader = csv.reader(unquoted, delimiter=separator, skipinitialspace=True)
    line = first_line
    try:
        for row in reader:
            if reader.line_num + first_line - line > 1 and _swallows_rows(row, separator):
                raise findings.refusal("a quotation mark is opened here and not closed.", line)
            yield line, [cell.strip() for cell in row]
            line = first_line + reader.line_num
    except csv.Error:
        cause = "a quotation mark is not closed, or a cell has more than 131,072 characters."
        raise findings.refusal(cause, line) from None


def _swallows_rows(row: list[str], separator: str) -> bool:
    inner_lines = (line for cell in row for line in cell.splitlines()[1:])
    return any(
        sum(kind_of_cell(part.strip()) in ("time", "number") for part in line.split(separator)) > 1
        for line in islice(inner_lines, 20)
    )


def _split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]
