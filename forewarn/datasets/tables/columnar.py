"""Tables whose columns already have names and types: Parquet files and DataFrames."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from forewarn.datasets.cells.arrow import as_text
from forewarn.datasets.files import open_file
from forewarn.datasets.findings import Findings
from forewarn.datasets.names import tidy, unit_in_name
from forewarn.datasets.tables.table import (
    SAMPLE_ROWS,
    Block,
    Table,
    check_width,
    column_of,
    sample_mark,
)

BLOCK_CELLS = 2**20


def parquet_table(path: str, findings: Findings) -> Table:
    head = next(_batches(path, None, SAMPLE_ROWS, findings), None)
    if head is None:
        raise findings.refusal("it has no rows.")
    names = head.schema.names

    def blocks(wanted: Sequence[int], findings: Findings) -> Iterator[Block]:
        # Parquet selects columns by name, so with repeated names all are read.
        chosen = list(wanted if len(set(names)) == len(names) else range(len(names)))
        selection = [names[index] for index in chosen] if len(chosen) < len(names) else None
        chosen = chosen if selection else sorted(chosen)
        first = 1
        for batch in _batches(path, selection, max(BLOCK_CELLS // len(names), 1), findings):
            columns = dict(zip(chosen, batch.columns, strict=True))
            yield Block(columns, np.arange(first, first + len(batch)))
            first += len(batch)

    return _table(names, head.columns, blocks, findings)


def frame_table(frame: Any, findings: Findings) -> Table:
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise findings.refusal(f"a pandas DataFrame is needed, not a {type(frame).__name__}.")
    if frame.empty:
        raise findings.refusal("it has no rows." if len(frame.columns) else "it has no columns.")
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    named = [
        (level.name or "", level)
        for level in levels
        if (level.name or level.dtype.kind not in "iuf") and level.name not in list(frame.columns)
    ]
    named += frame.items()
    columns = [_from_pandas(series) for _, series in named]
    names = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n, _ in named]

    def blocks(wanted: Sequence[int], _: Findings) -> Iterator[Block]:
        rows = max(BLOCK_CELLS // len(columns), 1)
        for start in range(0, len(frame), rows):
            part = {index: columns[index][start : start + rows] for index in wanted}
            yield Block(part, np.arange(start, min(start + rows, len(frame))) + 1)

    return _table(names, columns, blocks, findings)


def _table(
    names: Sequence[str],
    columns: Sequence[pa.Array],
    blocks: Callable[[Sequence[int], Findings], Iterator[Block]],
    findings: Findings,
) -> Table:
    check_width(len(names), findings)
    sample = tuple(tuple(_sample(column[:SAMPLE_ROWS])) for column in columns)
    texts = [cells for cells, c in zip(sample, columns, strict=True) if not _is_typed(c.type)]
    tidied = tuple(map(tidy, names))
    return Table(
        tidied, tuple(map(unit_in_name, tidied)), sample, sample_mark(texts), blocks, False
    )


def _is_typed(kind: pa.DataType) -> bool:
    return pa.types.is_primitive(kind) or pa.types.is_decimal(kind)


def _sample(cells: pa.Array) -> list[str]:
    if pa.types.is_timestamp(cells.type):  # Printing a zone's times needs its rules at hand.
        cells = cells.cast(pa.timestamp(cells.type.unit))
    return ["" if cell == "nan" else cell for cell in as_text(cells).to_pylist()]


def _from_pandas(series: Any) -> pa.Array:
    if series.dtype.kind == "m":
        series = series + np.datetime64(0, "us")
    elif hasattr(series.dtype, "freq"):
        series = series.astype("datetime64[us]")
    if series.dtype != object:
        try:
            cells = pa.array(series, from_pandas=True)
            return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
        except (pa.ArrowException, TypeError):
            pass  # Complex numbers, sparse columns and categories of mixed types.
    pairs = zip(series.tolist(), series.isna().tolist(), strict=True)
    return column_of([None if missing else cell for cell, missing in pairs])


def _batches(
    path: str, columns: list[str] | None, rows: int, findings: Findings
) -> Iterator[pa.RecordBatch]:
    import pyarrow.parquet as pq

    with open_file(path) as file:
        try:
            # Without a buffer size, a row group is read whole, however large it is.
            parquet = pq.ParquetFile(file, buffer_size=2**16, pre_buffer=False)
            for group in range(parquet.num_row_groups):
                yield from parquet.iter_batches(rows, [group], columns, use_threads=False)
        except (pa.ArrowException, OSError, UnicodeError) as error:
            cause = str(error).splitlines()[0][:200]
            raise findings.refusal(f"the Parquet file is damaged or cut short ({cause}).") from None
