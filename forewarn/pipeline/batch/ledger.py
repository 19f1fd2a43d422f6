"""Each file's finished scores, kept beside the output so that a later job need not redo them."""

import hashlib
import json
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from forewarn.datasets.files import shown
from forewarn.errors import InputError

_FORMAT = 1
_ROWS_AT_ONCE = 65_536


@dataclass(frozen=True)
class Entry:
    """How far one file has been scored."""

    stamp: str  # changes when the file does
    rows: int
    digest: str  # of those rows as they were read
    parts: tuple[str, ...]


@dataclass(frozen=True)
class Ledger:
    """A cache: whatever is missing, damaged or of another model is simply scored again."""

    system: Any  # an fsspec file system
    folder: str
    job: str  # tells one model, code and set of reading rules from another

    def entry(self, file: str, run_name: str | None) -> Entry | None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads(self.system.cat_file(self._path(self._name(file, run_name))))
            entry = Entry(**stored | {"parts": tuple(stored["parts"])})
            if sum(self._rows_in(part) for part in entry.parts) == entry.rows:
                return entry
        return None

    def record(self, file: str, run_name: str | None, entry: Entry) -> None:
        with self._writing(self._name(file, run_name)) as stream:
            stream.write(json.dumps(asdict(entry)).encode())

    def add_part(self, tables: Iterable[pa.Table]) -> tuple[str, ...]:
        """Store the tables as one new part, if there are any. It counts once it is recorded."""
        remaining = iter(tables)
        first = next(remaining, None)
        if first is None:
            return ()
        name = f"{secrets.token_hex(8)}.parquet"
        texts = [field.name for field in first.schema if pa.types.is_dictionary(field.type)]
        with (
            self._writing(name) as stream,
            pq.ParquetWriter(
                stream, first.schema, use_dictionary=texts, write_page_checksum=True
            ) as writer,
        ):
            writer.write_table(first)
            for table in remaining:
                writer.write_table(table)
        return (name,)

    def tables(self, entry: Entry) -> Iterator[pa.Table]:
        for part in entry.parts:
            try:
                with self.system.open(self._path(part), "rb") as stream:
                    parquet = pq.ParquetFile(
                        stream, pre_buffer=False, page_checksum_verification=True
                    )
                    for batch in parquet.iter_batches(_ROWS_AT_ONCE):
                        yield pa.Table.from_batches([batch])
            except (OSError, pa.ArrowException):
                with suppress(OSError):
                    self.system.rm_file(self._path(part))
                raise LedgerError(
                    f"{shown(self.folder)}: scores that were kept here are damaged, or another "
                    "job has the same output. Run again, and they will be scored afresh."
                ) from None

    def keep_only(self, entries: Iterable[tuple[str, str | None, Entry]]) -> None:
        kept: set[str] = set()
        for file, run_name, entry in entries:
            kept |= {self._name(file, run_name), *entry.parts}
        with suppress(OSError):
            if not kept:
                self.system.rm(self.folder, recursive=True)
                return
            for path in self.system.ls(self.folder, detail=False):
                if path.rpartition("/")[2] not in kept:
                    self.system.rm_file(path)

    def _name(self, file: str, run_name: str | None) -> str:
        key = json.dumps([_FORMAT, self.job, shown(file), run_name])
        return f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.json"

    def _path(self, name: str) -> str:
        return f"{self.folder}/{name}"

    def _rows_in(self, part: str) -> int:
        with self.system.open(self._path(part), "rb") as stream:
            return pq.read_metadata(stream).num_rows

    @contextmanager
    def _writing(self, name: str) -> Iterator[Any]:
        written = False
        try:
            self.system.makedirs(self.folder, exist_ok=True)
            with self.system.open(self._path(name), "wb") as stream:
                yield stream
            written = True
        except OSError as error:
            cause = error.strerror or type(error).__name__
            raise LedgerError(f"{shown(self.folder)}: cannot be written: {cause}.") from None
        finally:
            if not written:
                with suppress(OSError):
                    self.system.rm_file(self._path(name))


class LedgerError(InputError):
    """The fault lies with the output's place, and not with the file being scored."""
