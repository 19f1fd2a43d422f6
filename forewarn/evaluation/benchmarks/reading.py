"""Reading plant files, beside Arrow's own CSV reader."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from forewarn.datasets.layout import Layout
from forewarn.datasets.quality import assess_rows
from forewarn.datasets.reading import read_plant
from forewarn.evaluation.benchmarks.measurement import Measurement, best_seconds

_TAGS = 52
_BLOCK_ROWS = 50_000
_MOST_RATIO = 1.5
_MOST_GROWTH = 1.25


def measure(data: Path | None) -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "history.csv"
        write_history(path, 10**8)
        yield _quality(path)
        (small,) = best_seconds(lambda: read_plant(path))
        small /= path.stat().st_size
        write_history(path, 10**9)
        ours, arrow = best_seconds(lambda: read_plant(path), lambda: csv.read_csv(path))
        size = path.stat().st_size
    yield Measurement(
        f"read a clean CSV of {size / 1e9:.2f} GB, {_TAGS} tags",
        f"{ours:.2f} s",
        f"pyarrow.csv {arrow:.2f} s",
        f"{ours / arrow:.2f}× its time",
        f"at most {_MOST_RATIO}×",
        ours <= _MOST_RATIO * arrow,
    )
    growth = ours / size / small
    yield Measurement(
        "time for each byte, at 1 GB against 100 MB",
        f"{growth:.2f}×",
        target=f"linear: at most {_MOST_GROWTH}×",
        met=growth <= _MOST_GROWTH,
    )


def write_history(path: Path, size: int) -> None:
    """At least `size` bytes of noisy tags, a row a second."""
    random = np.random.default_rng(0)
    levels = 10 ** random.uniform(0, 3.5, _TAGS)
    values = (levels * random.normal(1, 0.02, (_BLOCK_ROWS, _TAGS))).round(3)
    tags = {f"TAG-{n}": column for n, column in enumerate(values.T)}
    time = np.datetime64("2024-01-01T00:00:00") + np.arange(_BLOCK_ROWS)
    with path.open("wb") as file:
        while file.tell() < size:
            options = csv.WriteOptions(include_header=not file.tell())
            csv.write_csv(pa.table({"time": time, **tags}), file, options)
            time = time + _BLOCK_ROWS


def _quality(path: Path) -> Measurement:
    plant = read_plant(path)
    layout, values = Layout.learn(plant), plant.runs[0].values[:65_536].copy()
    values[10_000:30_000, 3], values[20_000:40_000, 7] = values[0, 3], np.nan
    (seconds,) = best_seconds(lambda: assess_rows(layout, values))
    return Measurement(
        f"judge the quality of rows of {_TAGS} tags, one frozen and one missing",
        f"{seconds / len(values) * 1e6:.2f} µs a row",
    )
