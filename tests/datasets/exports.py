"""Small exports for the reader's tests."""

import csv

import numpy as np

from forewarn.datasets.reading import read_plant
from forewarn.datasets.rules import ReadingRules

NAN = np.nan


def saved(folder, content, name="export.csv", encoding="utf-8"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def read(folder, content, encoding="utf-8", **rules):
    return read_plant(saved(folder, content, encoding=encoding), ReadingRules(**rules))


def times(start, count, step=5, unit="m"):
    return np.datetime64(start, "us") + np.arange(count) * np.timedelta64(step, unit)


def table(time, values, tags="ABCDEFGH"):
    """A plain CSV."""
    values = np.asarray(values, float).reshape(len(time), -1)
    rows = (
        ",".join([str(moment), *("" if np.isnan(x) else repr(x) for x in row)])
        for moment, row in zip(time, values.tolist(), strict=True)
    )
    return "\n".join([",".join(["time", *tags[: values.shape[1]]]), *rows, ""])


def plain_csv(path):
    """A clean file's tags, times and values, by the standard library alone."""
    with path.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    values = [[float(cell or "nan") for cell in row[1:]] for row in rows]
    return tuple(header[1:]), np.array([row[0] for row in rows], "datetime64[us]"), values


def assert_table(plant, tags, time, values):
    (run,) = plant.runs
    assert plant.tags == tuple(tags)
    np.testing.assert_array_equal(run.time, time)
    np.testing.assert_array_equal(run.values, np.reshape(values, (-1, len(tags))))


def said(plant):
    return " ".join([*plant.notes, *plant.warnings])
