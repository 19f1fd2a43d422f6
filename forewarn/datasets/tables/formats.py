"""A file's format, told from its first bytes: names often lie."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import IO, Any

from forewarn.datasets.files import open_file
from forewarn.datasets.findings import Findings
from forewarn.datasets.rules import ReadingRules
from forewarn.datasets.tables.columnar import parquet_table
from forewarn.datasets.tables.delimited import delimited_table
from forewarn.datasets.tables.table import Table
from forewarn.wording import listed

_ZIP, _OLD_EXCEL, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)
_MOST_WORKBOOK_BYTES = 2**30


def open_table(path: str, rules: ReadingRules, findings: Findings) -> Table:
    opener = partial(_unpacked, path, findings)
    with opener() as file:
        start = file.read(4)
        if start in (_ZIP, _OLD_EXCEL):
            from forewarn.datasets.tables.workbook import workbook_table

            content = start + file.read(_MOST_WORKBOOK_BYTES)
            if file.read(1):
                raise findings.refusal("the workbook is larger than the limit of 1 GB. Use CSV.")
            return workbook_table(content, rules, findings)
    if start == _PARQUET:
        return parquet_table(path, findings)
    return delimited_table(opener, rules, findings)


@contextmanager
def _unpacked(path: str, findings: Findings) -> Iterator[IO[bytes]]:
    with open_file(path) as file, ExitStack() as stack:
        start = file.read(6)
        file.seek(0)
        packer = next((each for mark, each in _PACKERS.items() if start.startswith(mark)), None)
        try:
            if start.startswith(_ZIP):
                yield _only_member(file, stack, findings)
            else:
                yield file if packer is None else stack.enter_context(packer.open(file))
        except _DAMAGE as error:
            raise findings.refusal(f"the file is damaged or cut short ({error}).") from None


def _only_member(file: IO[bytes], stack: ExitStack, findings: Findings) -> IO[bytes]:
    """The one file in a zip archive, or the archive itself if it is a workbook."""
    try:
        archive = stack.enter_context(zipfile.ZipFile(file))
        names = [n for n in archive.namelist() if n[-1:] != "/" and not n.startswith("__MACOSX")]
        if _WORKBOOK_PARTS.intersection(names):
            file.seek(0)
            return file
        if len(names) != 1:
            raise findings.refusal(f"unpack this archive first. It holds: {listed(names)}.")
        return stack.enter_context(archive.open(names[0]))
    except (RuntimeError, UnicodeError) as error:  # A password, or an unknown compression.
        raise findings.refusal(f"the archive cannot be opened ({error}).") from None
