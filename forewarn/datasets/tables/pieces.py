"""A text file as pieces of UTF-8 that each hold whole lines."""

import codecs
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from itertools import islice
from typing import IO

from forewarn.datasets.findings import Findings

Opener = Callable[[], AbstractContextManager[IO[bytes]]]

BLOCK_BYTES = 2**21
LONGEST_LINE = 2**23
_LINE_END = re.compile(rb"\r\n?|\n")


def read_pieces(opener: Opener, encoding: str, findings: Findings) -> Iterator[bytes]:
    """The file as UTF-8, cut after line ends."""
    decoder = None if encoding == "utf-8" else codecs.getincrementaldecoder(encoding)("replace")
    with opener() as file:
        rest = file.read(3).removeprefix(codecs.BOM_UTF8) if decoder is None else b""
        while data := file.read(BLOCK_BYTES):
            if decoder is not None:
                data = _transcoded(decoder, data, findings)
            if (end := _last_row_end(rest, data)) == 0:
                rest += data
            else:
                yield b"".join((rest, memoryview(data)[:end]))
                rest = data[end:]
            if len(rest) > LONGEST_LINE:
                raise findings.refusal(
                    f"a line is longer than the limit of {LONGEST_LINE >> 20} MB."
                )
        if rest:
            yield rest


def _transcoded(decoder: codecs.IncrementalDecoder, data: bytes, findings: Findings) -> bytes:
    try:
        return decoder.decode(data).replace("\ufeff", "").encode(errors="replace")
    except UnicodeError as error:
        raise findings.refusal(f"the text does not fit data.encoding: {error}.") from None


def _last_row_end(before: bytes, data: bytes) -> int:
    end = data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -1) + 1
    if b'"' not in data or (before.count(b'"') + data.count(b'"', 0, end)) % 2 == 0:
        return end
    # Within a quoted cell, unless the mark stands for inches: look a few lines back for its start.
    opening = data.rfind(b'"', max(end - 4096, 0), end)
    return end if opening < 0 else data.rfind(b"\n", 0, opening) + 1


def without_lines(pieces: Iterator[bytes], count: int) -> Iterator[bytes]:
    for piece in pieces:
        ends = [match.end() for match in islice(_LINE_END.finditer(piece), count)]
        count -= len(ends)
        if not count and (rest := piece[ends[-1] :] if ends else piece):
            yield rest


def count_lines(piece: bytes) -> int:
    ends = piece.count(b"\n")
    if b"\r" in piece:
        ends += piece.count(b"\r") - piece.count(b"\r\n")
    return ends + (not piece.endswith((b"\n", b"\r")))


def decoded(piece: bytes) -> str:
    try:
        return piece.decode()
    except UnicodeDecodeError:  # A file that began as plain ASCII.
        return piece.decode("cp1252", errors="replace")


def without_trailing_blanks(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Spreadsheets save rows of bare separators below the data."""
    held: list[bytes] = []
    for piece in pieces:
        filled = len(piece.rstrip(b',;|"\t \r\n\0\x1a'))
        if filled:
            end = match.end() if (match := _LINE_END.search(piece, filled)) else len(piece)
            yield from filter(None, (*held, piece[:end]))
            held, piece = [], piece[end:]
        held.append(piece)
