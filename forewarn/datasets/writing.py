"""Tables written as CSV or Parquet, chunk by chunk, whole or not at all."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forewarn.arrays import Times
from forewarn.datasets.files import is_url, locate, shown
from forewarn.datasets.plant import PlantData
from forewarn.errors import InputError
from forewarn.outputs import whole_file

_SEPARATORS = {".csv": ",", ".csv.gz": ",", ".tsv": "\t", ".tsv.gz": "\t"}
_PARQUET = (".parquet", ".pq")
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_NUMBER = r"^[+-]?\d+(\.\d+)?$"
_CELLS_AT_ONCE = 2_000_000


def check_table_name(path: str | Path) -> None:
    if not str(path).lower().endswith((*_SEPARATORS, *_PARQUET)):
        raise InputError(f"{shown(path)}: the output's name must end in .csv, .tsv or .parquet.")


def is_parquet(path: str | Path) -> bool:
    return str(path).lower().endswith(_PARQUET)


def separator_of(path: str | Path) -> str:
    name = str(path).lower()
    return next((mark for end, mark in _SEPARATORS.items() if name.endswith(end)), ",")


@contextmanager
def table_writer(path: str | Path) -> Iterator[Callable[[Any], None]]:
    """Yield a function that appends a DataFrame or an Arrow table. NaN is written as missing."""
    name = str(path).lower()
    separator = None if is_parquet(path) else separator_of(path)
    check_table_name(path)
    with _whole_stream(str(path)) as file, ExitStack() as stack:
        sink = stack.enter_context(pa.output_stream(file, "gzip")) if name.endswith(".gz") else file
        write = _CsvChunks(sink, separator) if separator else _ParquetChunks(sink, stack)
        yield lambda chunk: write(_as_arrow(chunk))


def time_column(times: Times, utc: bool) -> pa.Array:
    return pa.array(times.astype("datetime64[us]"), pa.timestamp("us", "UTC" if utc else None))


def write_plant(plant: PlantData, path: str | Path, label: str = "label") -> None:
    """The clean table: `time`, `run` where there are several, the tags, and any labels."""
    rows = max(_CELLS_AT_ONCE // len(plant.tags), 1)
    timed = all(run.time is not None for run in plant.runs)
    utc = all(run.utc for run in plant.runs)
    with table_writer(path) as write:
        for run in plant.runs:
            for part in (run.rows(start, start + rows) for start in range(0, len(run), rows)):
                columns = list(zip(plant.tags, part.values.T, strict=True))
                if len(plant.runs) > 1:
                    columns.insert(0, ("run", pa.repeat(run.name, len(part))))
                if timed and part.time is not None:
                    columns.insert(0, ("time", time_column(part.time, utc)))
                if part.labels is not None:
                    columns.append((label, part.labels))
                write(pa.table([cells for _, cells in columns], [name for name, _ in columns]))


@contextmanager
def _whole_stream(path: str) -> Iterator[Any]:
    if not is_url(path):
        with whole_file(path) as draft, draft.open("wb") as file:
            yield file
        return
    system, target = locate(path)
    folder, _, name = target.rpartition("/")
    partial = f"{folder}/.forewarn-draft-{secrets.token_hex(4)}-{name}"
    try:
        system.makedirs(folder, exist_ok=True)
        with system.open(partial, "wb") as file:
            yield file
        system.mv(partial, target)
    except (OSError, NotImplementedError) as error:
        raise InputError(f"{shown(path)}: cannot be written ({type(error).__name__}).") from error
    finally:
        with suppress(OSError, NotImplementedError):
            system.rm_file(partial)


def _as_arrow(chunk: Any) -> pa.Table:
    if not isinstance(chunk, pa.Table):
        chunk = pa.Table.from_pandas(chunk, preserve_index=False, nthreads=1)
    return pa.table([_plain(column) for column in chunk.columns], chunk.column_names)


def _plain(column: pa.ChunkedArray) -> pa.Array:
    """The column in a type that does not vary from chunk to chunk, with NaN as null."""
    cells = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if pa.types.is_floating(cells.type) and np.isnan(cells.to_numpy(zero_copy_only=False)).any():
        return pc.if_else(pc.is_nan(cells), None, cells)
    if pa.types.is_dictionary(cells.type):
        return cells.cast(pa.dictionary(pa.int32(), pa.string()))
    if pa.types.is_large_string(cells.type) or pa.types.is_null(cells.type):
        return cells.cast(pa.string())
    return cells


class _ParquetChunks:
    def __init__(self, sink: Any, stack: ExitStack) -> None:
        self._sink, self._stack = sink, stack
        self._writer: Any = None

    def __call__(self, table: pa.Table) -> None:
        if self._writer is None:
            import pyarrow.parquet as pq

            # Measurements seldom repeat, and finding that out is most of the cost of writing.
            texts = [field.name for field in table.schema if not pa.types.is_primitive(field.type)]
            writer = pq.ParquetWriter(self._sink, table.schema, use_dictionary=texts)
            self._writer = self._stack.enter_context(writer)
        self._writer.write_table(table.cast(self._writer.schema))


class _CsvChunks:
    """Arrow's own writer quotes every text or none, so the lines are joined here."""

    def __init__(self, sink: Any, separator: str) -> None:
        self._sink, self._separator = sink, separator
        self._started = False

    def __call__(self, table: pa.Table) -> None:
        if not self._started:
            names = self._guarded(pa.array(table.column_names)).to_pylist()
            self._sink.write((self._separator.join(names) + "\n").encode())
            self._started = True
        if not len(table):
            return
        cells = [self._cells(column.combine_chunks()) for column in table.columns]
        # An empty line would be skipped by whoever reads it.
        cells[-1] = pc.fill_null(cells[-1], '""' if len(cells) == 1 else "")
        cells[-1] = pc.binary_join_element_wise(cells[-1], "\n", "")
        lines = pc.binary_join_element_wise(*cells, self._separator, null_handling="replace")
        _, offsets, text = lines.buffers()
        self._sink.write(text[: np.frombuffer(offsets, np.int32)[len(lines)]])

    def _cells(self, column: pa.Array) -> pa.Array:
        if pa.types.is_dictionary(column.type):
            return self._guarded(column.dictionary).take(column.indices)
        if pa.types.is_string(column.type):
            return self._cells(column.dictionary_encode())
        if pa.types.is_timestamp(column.type):
            return _iso_8601(column)
        return column.cast(pa.string())

    def _guarded(self, texts: pa.Array) -> pa.Array:
        """Texts that stay one cell each, and that no spreadsheet takes for a formula."""
        formula = pc.and_not(
            pc.match_substring_regex(texts, _FORMULA), pc.match_substring_regex(texts, _NUMBER)
        )
        texts = pc.if_else(formula, pc.binary_join_element_wise("'", texts, ""), texts)
        quoted = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
        return pc.if_else(pc.match_substring_regex(texts, '[",;\t\r\n]'), quoted, texts)


def _iso_8601(times: pa.Array) -> pa.Array:
    """Whole seconds have no fraction, whatever the other rows have."""
    exact = times.cast(pa.timestamp("us"), safe=False)
    seconds = exact.cast(pa.timestamp("s"), safe=False)
    texts = seconds.cast(pa.string())
    if not pc.all(whole := pc.equal(seconds, exact)).as_py():
        texts = pc.if_else(whole, texts, exact.cast(pa.string()))
    texts = pc.binary_replace_slice(texts, 10, 11, "T")
    return pc.binary_join_element_wise(texts, "Z", "") if times.type.tz else texts
