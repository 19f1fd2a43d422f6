import csv

import fsspec
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from forewarn.datasets.reading import read_frames, read_plant
from forewarn.datasets.writing import table_writer, time_column, write_plant
from forewarn.errors import InputError
from tests.datasets.exports import NAN, assert_table, times


def cells(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    texts = ["=1+1", "+A", "-B", "@SUM(A1)", " =C", "\tD", "-1", 'a,"b"\nc', "x;=1"]
    with table_writer(tmp_path / "a.csv") as write:
        write(pd.DataFrame({"=name": texts, "kind": pd.Categorical(texts), "n": -1.5}))
    guarded = [f"'{text}" for text in texts[:6]] + texts[6:]
    assert cells(tmp_path / "a.csv") == [["'=name", "kind", "n"]] + [
        [t, t, "-1.5"] for t in guarded
    ]


def test_times_and_missing_values(tmp_path):
    time = times("2024-03-13", 2, 1500, "ms")
    with table_writer(tmp_path / "a.csv") as write:
        write(
            pa.table({"a": time_column(time, False), "b": time_column(time, True), "c": [NAN, 1]})
        )
    assert cells(tmp_path / "a.csv")[1:] == [
        ["2024-03-13T00:00:00", "2024-03-13T00:00:00Z", ""],
        ["2024-03-13T00:00:01.500000", "2024-03-13T00:00:01.500000Z", "1"],
    ]


@pytest.mark.parametrize("name", ["a.csv", "a.TSV", "a.csv.gz", "a.parquet"])
def test_a_clean_table_reads_back_bit_for_bit(tmp_path, name):
    values = np.random.default_rng(0).normal(size=(50, 2)) * [1e-9, 1e12]
    values[3] = NAN
    time = times("2024-03-13", 50)
    write_plant(
        read_frames({"frame": pd.DataFrame(values, time, ["Débit, 1", "B"])}), tmp_path / name
    )
    assert_table(read_plant(tmp_path / name), ["Débit, 1", "B"], time, values)


@pytest.mark.parametrize("reader", [pd.read_csv, pd.read_parquet])
def test_chunks_with_different_categories(tmp_path, reader):
    path = tmp_path / f"a.{reader.__name__[5:]}"
    parts = [["a"], [], [f"t{n}" for n in range(300)]]
    with table_writer(path) as write:
        for part in parts:
            write(pd.DataFrame({"text": pd.Categorical(pd.array(part, "str")), "n": 1}))
    assert reader(path)["text"].tolist() == parts[0] + parts[2]


@pytest.mark.parametrize("remote", [False, True])
def test_a_failure_leaves_the_earlier_output(tmp_path, remote):
    path = f"{'memory:/' * remote}{tmp_path}/a.csv"
    with table_writer(path) as write:
        write(pd.DataFrame({"a": [1]}))
    with pytest.raises(KeyError), table_writer(path) as write:  # noqa: PT012
        write(pd.DataFrame({"a": [2]}))
        raise KeyError
    system, inner = fsspec.core.url_to_fs(path)
    assert list(system.cat(system.find(inner.removesuffix("/a.csv"))).values()) == [b"a\n1\n"]


def test_an_unknown_extension(tmp_path):
    with pytest.raises(InputError, match="must end in"), table_writer(tmp_path / "a.xlsx"):
        pass
