"""Batch scoring through the whole demo chain, by the command itself."""

import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from forewarn.datasets import tennessee_eastman
from forewarn.errors import InputError
from forewarn.evaluation.benchmarks.measurement import Measurement

_ROWS = 1_000_000
_TARGET_RATE = 300_000
_GIB = 2**30
_SECONDS_BETWEEN_LOOKS = 0.1


def measure(_data: Path | None) -> Iterator[Measurement]:
    if not (find_spec("bibmon") and find_spec("psutil")):
        yield Measurement("the demo and batch scoring", "not run: pip install bibmon psutil")
        return
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        seconds, peak = _run(folder, "train", "data=tep", "out=demo")
        yield Measurement(
            "the demo: `train data=tep`",
            f"{seconds:.0f} s, {peak / _GIB:.2f} GiB",
            target="180 s, 2 GiB",
            met=seconds < 180 and peak < 2 * _GIB,
        )
        for rows in (_ROWS, 10 * _ROWS):
            _write_rows(folder / "rows.parquet", rows)
            seconds, peak = _run(
                folder, "score", "model=demo/model", "input=rows.parquet", "output=scores.parquet"
            )
            yield Measurement(
                f"`score`, {rows:,} rows of 52 tags, Parquet to Parquet, start-up included",
                f"{rows / seconds:,.0f} rows/s, {peak / _GIB:.2f} GiB",
                target=f"{_TARGET_RATE:,} rows/s, 1 GiB",
                met=rows / seconds >= _TARGET_RATE and peak < _GIB,
            )


def _run(folder: Path, *arguments: str) -> tuple[float, int]:
    """The command's wall time, and the peak memory of all its processes together, in bytes."""
    import psutil

    command = [sys.executable, "-m", "forewarn", *arguments]
    environment, log = os.environ | {"MLFLOW_TRACKING_URI": ""}, folder / "log.txt"
    start, peak = time.perf_counter(), 0
    with log.open("w") as printed:
        job = psutil.Popen(command, cwd=folder, env=environment, stdout=printed, stderr=printed)
    while job.poll() is None:
        with suppress(psutil.NoSuchProcess, psutil.TimeoutExpired):
            processes = (job, *job.children(recursive=True))
            peak = max(peak, sum(each.memory_info().rss for each in processes))
            job.wait(_SECONDS_BETWEEN_LOOKS)
    if job.returncode:
        raise InputError(f"forewarn {arguments[0]} failed: {log.read_text().splitlines()[-1]}")
    return time.perf_counter() - start, peak


def _write_rows(path: Path, rows: int) -> None:
    """The test runs, faults and all, end to end and over again."""
    values = np.concatenate([run.values for run in tennessee_eastman.faulty_test_runs().runs])
    block = pa.table(dict(zip(tennessee_eastman.TAGS, np.tile(values, (10, 1)).T, strict=True)))
    schema = block.schema.insert(0, pa.field("time", pa.timestamp("us")))
    with pq.ParquetWriter(path, schema) as writer:
        for start in range(0, rows, len(block)):
            steps = np.arange(start, min(start + len(block), rows))
            times = np.datetime64("1970-01-02", "us") + steps * tennessee_eastman.STEP
            writer.write_table(block[: len(steps)].add_column(0, "time", pa.array(times)))
