"""Scores that are already at the output's place, and must not be lost or taken for plant data."""

import csv
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import IO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from forewarn.datasets.files import open_file, shown
from forewarn.datasets.writing import is_parquet, separator_of
from forewarn.errors import InputError

_ALWAYS_SCORED = {"anomaly", "alarm", "cause"}


@dataclass
class _Extent:
    rows: int = 0
    start: pd.Timestamp | None = None

    def add(self, table: pa.Table | pa.RecordBatch) -> None:
        self.rows += len(table)
        if table.column_names[0] == "time" and (first := pc.min(table["time"]).as_py()):
            start = pd.Timestamp(first).tz_localize(None)
            self.start = min(start, self.start or start)


def holds_scores(file: str) -> bool:
    with open_file(file) as stream, suppress(pa.ArrowException, OSError, csv.Error):
        return set(_column_names(file, stream)) >= _ALWAYS_SCORED
    return False


def losing_nothing(tables: Iterable[pa.Table], output: str) -> Iterator[pa.Table]:
    """The tables, and then a refusal if the output as it stands has rows that they lack."""
    earlier, now = _extent(output), _Extent()
    for table in tables:
        now.add(table)
        yield table
    if earlier.start and now.start and earlier.start < now.start:
        loss = f"starts at {earlier.start}, and the input at {now.start}"
    elif earlier.rows > now.rows:
        loss = f"has {earlier.rows:,} rows, and the input {now.rows:,}"
    else:
        return
    raise InputError(
        f"{shown(output)}: it {loss}, so earlier scores would be lost. With append=true, give the "
        "earlier rows too, as a folder or a file that grows. Without it, the output is replaced."
    )


def _extent(file: str) -> _Extent:
    extent = _Extent()
    if holds_scores(file):
        with open_file(file) as stream, suppress(pa.ArrowException, ValueError):
            for batch in _first_column(file, stream):
                extent.add(batch)
    return extent


def _first_column(file: str, stream: IO[bytes]) -> Iterable[pa.RecordBatch]:
    if is_parquet(file):
        parquet = pq.ParquetFile(stream, pre_buffer=False)
        return parquet.iter_batches(columns=parquet.schema_arrow.names[:1])
    with open_file(file) as again:
        name = _column_names(file, again)[0]
    return pyarrow.csv.open_csv(
        _unpacked(file, stream),
        pyarrow.csv.ReadOptions(use_threads=False),
        pyarrow.csv.ParseOptions(delimiter=separator_of(file), newlines_in_values=True),
        pyarrow.csv.ConvertOptions(column_types={name: pa.string()}, include_columns=[name]),
    )


def _column_names(file: str, stream: IO[bytes]) -> list[str]:
    if is_parquet(file):
        return pq.read_schema(stream).names
    head = _unpacked(file, stream).read(1000).decode(errors="replace")
    return next(csv.reader(head.splitlines(), delimiter=separator_of(file)), [])


def _unpacked(file: str, stream: IO[bytes]) -> pa.NativeFile:
    return pa.input_stream(stream, "gzip" if file.lower().endswith(".gz") else None)
