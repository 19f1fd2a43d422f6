"""Workbooks, Parquet, DataFrames, archives, folders and URLs."""

import bz2
import gzip
import lzma
import zipfile
from datetime import datetime
from decimal import Decimal

import fsspec
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from forewarn.datasets.files import fingerprint, list_files, shown
from forewarn.datasets.reading import read_frames, read_plant
from forewarn.datasets.rules import ReadingRules
from forewarn.errors import InputError
from tests.datasets.exports import NAN, assert_table, said, saved, table, times

TIME = times("2024-03-13T08", 3)
VALUES = [[1.234, 20], [2.5, NAN], [3.5, 40]]
CSV = table(TIME, VALUES).encode()
FRAME = pd.DataFrame({"time": TIME, "A": [1.234, 2.5, 3.5], "B": [20, NAN, 40]})
ROWS = [["time", "A", "B"], *FRAME.astype(object).replace({NAN: None}).to_numpy().tolist()]


def workbook(folder, **sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_compressed_files_whatever_their_names(tmp_path, packer):
    packed = packer.compress(CSV)
    assert_table(read_plant(saved(tmp_path, packed, "export.xls")), "AB", TIME, VALUES)
    with pytest.raises(InputError, match="damaged or cut short"):
        read_plant(saved(tmp_path, packed[:-20]))


def test_a_zip_archive_of_one_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("export.csv", CSV)
    assert_table(read_plant(tmp_path / "a.zip"), "AB", TIME, VALUES)
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("other.csv", CSV)
    with pytest.raises(InputError, match="unpack this archive"):
        read_plant(tmp_path / "a.zip")


def test_the_sheet_with_data_is_found_and_two_need_a_key(tmp_path):
    path = workbook(tmp_path, Notes=[["Exported on", datetime(2024, 1, 1)], ["Rows", 3]], Data=ROWS)
    assert_table(read_plant(path), "AB", TIME, VALUES)
    path = workbook(tmp_path, March=ROWS, April=ROWS)
    with pytest.raises(InputError, match=r"March, April.*data.sheet"):
        read_plant(path)
    assert_table(read_plant(path, ReadingRules(sheet="april")), "AB", TIME, VALUES)


def test_a_workbook_with_numbers_among_texts_and_times_apart(tmp_path):
    cells = [[1.234, 20], ["2,5", "#N/A"], ["3,5", "40"]]
    rows = [[t.date(), t.time(), *row] for t, row in zip(TIME.tolist(), cells, strict=True)]
    path = workbook(tmp_path, Data=[["Date", "Time", "A", "B"], *rows])
    assert_table(read_plant(path), "AB", TIME, VALUES)


def test_a_stray_cell_far_away_is_refused_before_it_fills_the_memory(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active["A1"], book.active["XFD900000"] = "time", 1
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="spans more than the limit"):
        read_plant(tmp_path / "book.xlsx")


def test_damaged_workbooks_and_parquet_files(tmp_path):
    FRAME.to_parquet(tmp_path / "a.parquet")
    for path in (tmp_path / "a.parquet", workbook(tmp_path, Data=ROWS)):
        path.write_bytes(path.read_bytes()[:-40])
        with pytest.raises(InputError, match="damaged"):
            read_plant(path)


FRAMES = {
    "plain": FRAME,
    "time as index": FRAME.set_index("time").rename_axis(None),
    "time as index and column": FRAME.set_index("time", drop=False),
    "a shuffled index": FRAME.set_axis([7, 3, 5]),
    "text": FRAME.astype(str),
    "objects": FRAME.astype(object).assign(B=[20, None, 40]),
    "status words": FRAME.assign(B=[20, "Bad", 40.0]),
    "nullable": FRAME.assign(B=pd.array([20, None, 40], "Int64")),
    "categories": FRAME.assign(B=pd.Categorical(["20", "Bad", "40"])),
    "decimals": FRAME.assign(A=[Decimal("1.234"), Decimal("2.5"), Decimal("3.5")]),
    "decimal commas": FRAME.assign(B=["20,0", "", "40,0"]),
    "a time zone": FRAME.assign(time=pd.DatetimeIndex(TIME, tz="UTC").tz_convert("Asia/Kolkata")),
    "epochs": FRAME.assign(time=TIME.astype("datetime64[ms]").astype(np.int64)),
    "date and time": FRAME.assign(time=FRAME.time.dt.time, date=FRAME.time.dt.date),
    "long": FRAME.melt("time"),
}


@pytest.mark.parametrize("name", FRAMES)
def test_frames_and_their_parquet_files(tmp_path, name):
    assert_table(read_frames({"frame": FRAMES[name]}), "AB", TIME, VALUES)
    if name != "status words":  # Parquet has no column of mixed types.
        FRAMES[name].to_parquet(tmp_path / "a.parquet")
        assert_table(read_plant(tmp_path / "a.parquet"), "AB", TIME, VALUES)


def test_a_frame_keeps_its_empty_rows():
    frame = pd.DataFrame({"A": [1, None, 3], "B": [True, None, False]})
    assert_table(read_frames({"frame": frame}), "AB", None, [[1, 1], [NAN, NAN], [3, 0]])


def test_nested_columns_are_left_out(tmp_path):
    pq.write_table(pa.table({"A": [1.5, 2.5], "spectrum": [[1, 2], [3]]}), tmp_path / "a.parquet")
    assert read_plant(tmp_path / "a.parquet").tags == ("A",)


def test_each_file_of_a_folder_is_a_run(tmp_path):
    folder = tmp_path / "Kühler [2], a=1"
    saved(folder, table(TIME, VALUES, ["b ", "A"]), "run 10.csv")
    saved(folder, CSV, "run 2.CSV")
    saved(folder, table(TIME, [1, 2, 3]), "week/run 1.csv")
    for clutter in ("README.txt", "~$lock.xlsx", ".hidden.csv", "photo.png"):
        saved(folder, "not data", clutter)
    plant = read_plant(folder)
    assert [run.name for run in plant.runs] == ["run 2.CSV", "run 10.csv", "week/run 1.csv"]
    assert plant.tags == ("A", "B")
    np.testing.assert_array_equal(plant.runs[1].values, np.fliplr(VALUES))
    assert "week/run 1.csv: Tags that other files have are missing: B" in said(plant)
    assert len(list_files(folder / "run *")) == 2


def test_later_files_settle_the_dates_of_earlier_ones(tmp_path):
    for day in (4, 13):
        saved(
            tmp_path, f"time,A\n{day:02}/03/2024 08:00,1\n{day:02}/03/2024 08:05,2\n", f"{day}.csv"
        )
    assert read_plant(tmp_path).runs[0].time[0] == np.datetime64("2024-03-04T08:00")


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (table(times("2024-03-14", 9, 1), range(9)), r"Use data.step=5min"),
        (table(TIME, VALUES, "XY"), "no tag in common"),
    ],
    ids=["steps", "tags"],
)
def test_files_that_do_not_belong_together(tmp_path, other, message):
    saved(tmp_path, table(times("2024-03-13", 9), range(9)), "a.csv")
    saved(tmp_path, other, "b.csv")
    with pytest.raises(InputError, match=message):
        read_plant(tmp_path)


def test_paths_that_hold_nothing(tmp_path):
    with pytest.raises(InputError, match="no CSV, Excel or Parquet file"):
        read_plant(tmp_path)
    saved(tmp_path, CSV)
    with pytest.raises(InputError, match=r"no such file.*Did you mean 'export.csv'"):
        read_plant(tmp_path / "exprot.csv")


def test_urls():
    system = fsspec.filesystem("memory")
    system.pipe({"/formats/a.csv.gz": gzip.compress(CSV), "/formats/b.parquet": FRAME.to_parquet()})
    for url in ("memory://formats", "memory://formats/*"):
        assert [len(run) for run in read_plant(url).runs] == [3, 3]
    assert shown("sftp://me:secret@host/a.csv?token=secret") == "sftp://host/a.csv"


def test_a_fingerprint_follows_the_data_and_not_the_format(tmp_path):
    prints = [
        fingerprint(read_frames({"frame": frame}))
        for frame in (FRAME, FRAME.assign(A=FRAME.A + 1e-9))
    ]
    assert fingerprint(read_plant(saved(tmp_path, CSV))) == prints[0] != prints[1]
