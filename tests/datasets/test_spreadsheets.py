"""What spreadsheets, loggers and the people who edit their files do to an export."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from forewarn.datasets.layout import Layout
from forewarn.datasets.reading import read_frames, read_plant
from forewarn.datasets.rules import ReadingRules
from forewarn.datasets.streaming import stream_file
from forewarn.datasets.summary import inspect_plant
from forewarn.errors import InputError
from tests.datasets.exports import NAN, assert_table, read, said, saved, times

START = "2024-03-13T22:00"


def export(header, row, count=8, minutes=60, start=START):
    moments = times(start, count, minutes).tolist()
    return "\n".join([header, *(row(t, i) for i, t in enumerate(moments)), ""])


def date_once(t, i):
    return f"{t.date() if i == 0 or t.hour == 0 else ''},{t:%H:%M},{i}"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,Hour,A", lambda t, i: f"{t.date()},{t.hour},{i}"),
        ("Date,Time,A", lambda t, i: f"{t.date()},{t:%H%M},{i}"),
        ("Date,Time,A", lambda t, i: f"{t.date()},{100 * t.hour},{i}"),
        ("Date,Time,A", lambda t, i: f"{t:%Y%m%d},{t:%H%M%S},{i}"),
        ("Datum;Zeit;A", lambda t, i: f"{t:%d.%m.%Y;%H.%M.%S};{i}"),
        ("Date,Time,A", lambda t, i: f"{t.date()},1899-12-30 {t:%H:%M:%S},{i}"),
        ("Date,Timestamp,A", lambda t, i: f"{t.date()},{t},{i}"),
        ("Date,Time,A", date_once),
        ("Date  Time  A", lambda t, i: f"{t.date()}  {t:%H:%M}  {i}"),
        ("created_at,A", lambda t, i: f"{(t - datetime(1970, 1, 1)).total_seconds()},{i}"),
        ('"time" "A"', lambda t, i: f'"{i + 1}" "{t}" {i}'),
    ],
)
def test_times_of_day_beside_dates(tmp_path, header, row):
    plant = read(tmp_path, export(header, row))
    assert_table(plant, "A", times(START, 8, 60), np.arange(8))
    (chunk,) = stream_file(tmp_path / "export.csv", ReadingRules(), Layout.learn(plant))
    np.testing.assert_array_equal(chunk.time, times(START, 8, 60))


def test_a_date_is_not_held_past_midnight(tmp_path):
    text = export("Date,Time,A", lambda t, i: f"{'' if i else t.date()},{t:%H:%M},{i}")
    with pytest.raises(InputError, match="line 4: '' is not a time"):
        read(tmp_path, text)


def test_hours_of_running_are_a_tag(tmp_path):
    text = export("Date,Hour", lambda t, i: f"{t.date()},{20 + i % 3}", minutes=1440)
    assert read(tmp_path, text).tags == ("Hour",)


def test_elapsed_hours_run_on(tmp_path):
    plant = read(tmp_path, export("time,A", lambda _, i: f"{20 * i}:00:00,{i}"))
    assert_table(plant, "A", times("1970-01-01", 8, 20, "h"), np.arange(8))


def test_newest_first_over_midnight_without_dates(tmp_path):
    text = export("time,A", lambda t, i: f"{t:%H:%M},{7 - i}", minutes=-60, start="2024-03-14T05")
    assert_table(read(tmp_path, text), "A", times("1970-01-01T22", 8, 60), np.arange(8))


@pytest.mark.parametrize("mark", ["#", "# ", "//"])
def test_a_row_that_is_commented_out_is_not_data(tmp_path, mark):
    plant = read(tmp_path, export("time,A", lambda t, i: f"{mark * (i == 3)}{t},{i}"))
    assert_table(plant, "A", np.delete(times(START, 8, 60), 3), [0, 1, 2, 4, 5, 6, 7])


def test_numbered_equipment_is_not_a_comment(tmp_path):
    wide = export("#1 Boiler,#2 Boiler", lambda _, i: f"{i}.5,3.{i}")
    assert read(tmp_path, wide).tags == ("#1 Boiler", "#2 Boiler")
    long = export("Tag,Time,Value", lambda t, i: f"#1 Boiler,{t},{i}")
    assert_table(read(tmp_path, long), ["#1 Boiler"], times(START, 8, 60), np.arange(8))


def units(*names):
    return f"time,A,B\n,{','.join(names)}"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (export("time,A", lambda t, i: f"{t:%M:%S}.0,{i}", minutes=1), "only minutes and seconds"),
        (
            export("time,A", lambda t, i: f"{t:%F %I:%M},{i}", start="2024-03-13T09"),
            "without AM and PM",
        ),
        (export("time\tA", lambda t, i: f"{t}\t{'1.012' if i else 987}"), "data.decimal"),
        (
            export("time,tag,value,unit", lambda t, i: f"{t},A,{i},{'psi' if i > 4 else 'bar'}"),
            "line 7: A is in psi here, and in bar above",
        ),
        (
            export(units("°C", "bar"), lambda t, i: f"{t},{i},1")
            + export(units("°F", "bar"), lambda t, i: f"{t},{i},1", start="2024-03-14T06"),
            "line 12: A is in °F here, and in °C above",
        ),
        ("Tag,08:00,09:00,10:00\nTI-1,1.5,2.5,3.5\nPI-2,4,5,6\n", "line 1: .*Transpose"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_dates_that_excel_swapped_up_to_the_twelfth_are_refused():
    days = [datetime(2024, 3, 1) + timedelta(days) for days in range(20)]
    cells = [f"{d:%d/%m/%Y}" if d.day > 12 else datetime(2024, d.day, d.month) for d in days]
    with pytest.raises(InputError, match="day and month were swapped"):
        read_frames({"frame": pd.DataFrame({"time": cells, "A": np.arange(20.0)})})


def test_exports_joined_in_the_wrong_order_are_sorted(tmp_path):
    march, february = (
        export("time,A", lambda t, i: f"{t},{i}", start=day) for day in ("2024-03-01", "2024-02-05")
    )
    (run,) = read(tmp_path, march + february).runs
    assert run.time[0] == np.datetime64("2024-02-05")


def test_a_point_among_semicolons_is_reported(tmp_path):
    plant = read(tmp_path, export("time;A", lambda t, i: f"{t};1.99{i}"))
    assert plant.runs[0].values[0, 0] == 1.99
    assert "data.decimal=comma" in plant.warnings[0]


@pytest.mark.parametrize("name", ["Quality", "Steam Quality"])
def test_the_quality_of_a_product_in_whole_numbers_is_a_tag(tmp_path, name):
    plant = read(tmp_path, export(f"time,Steam,{name}", lambda t, i: f"{t},{i},{90 + i}"))
    assert_table(plant, ["Steam", name], times(START, 8, 60), [[i, 90 + i] for i in range(8)])


def test_a_tag_of_bad_quality_throughout_is_never_recorded(tmp_path):
    text = export("time,A,A.Quality,B", lambda t, i: f"{t},{i},24,{i}")
    assert_table(read(tmp_path, text), "AB", times(START, 8, 60), [[NAN, i] for i in range(8)])


def test_a_low_alarm_does_not_read_as_normal(tmp_path):
    text = export("time,A,LAL", lambda t, i: f"{t},{'NY'[i % 2]},{['Normal', 'Low'][i % 2]}")
    plant = read(tmp_path, text)
    assert_table(plant, "A", times(START, 8, 60), [0, 1] * 4)
    assert "left out: LAL" in said(plant)


@pytest.mark.parametrize("owner", ["Asset", "Unit"])
def test_assets_that_share_a_tag_name_are_kept_apart(tmp_path, owner):
    text = export(
        f"time,{owner},tag,value",
        lambda t, i: f"{t},R-1,Level,{i}\n{t},R-2,Level,{-i}\n{t},R-2,TI-7,5",
    )
    values = [[i, -i, 5] for i in range(8)]
    plant = read(tmp_path, text)
    assert_table(plant, ["R-1 Level", "R-2 Level", "TI-7"], times(START, 8, 60), values)


def test_measurements_beside_a_long_table_are_reported(tmp_path):
    text = export("time,Name,Value,Flow", lambda t, i: f"{t},P-1,{i},{i}.5")
    assert "left out: Flow. If they are tags, use data.ignore=[Name]" in said(read(tmp_path, text))
    assert read(tmp_path, text, ignore=("Name",)).tags == ("Value", "Flow")


def test_a_query_of_influxdb(tmp_path):
    text = export(
        "_start,_time,_value,_field,_measurement",
        lambda t, i: f"2024-03-01T00:00:00Z,{t:%FT%T}Z,{i},A,plant",
    )
    assert_table(read(tmp_path, text), "A", times(START, 8, 60), np.arange(8))


def test_sentinels_in_single_precision(tmp_path):
    path = saved(tmp_path, b"", "export.parquet")
    pd.DataFrame({"A": np.float32([1.5, -9999.9, 999.9])}).to_parquet(path)
    (run,) = read_plant(path, ReadingRules(missing=(999.9,))).runs
    np.testing.assert_array_equal(run.values[:, 0], [1.5, NAN, NAN])


def test_a_repeated_row_of_units_is_no_lost_step(tmp_path):
    assert len(read(tmp_path, 2 * export("A,B\nm3/h,bar", lambda _, i: f"{i}.5,3"))) == 16


def test_quotation_marks_inside_a_name_keep_their_space(tmp_path):
    text = export('time,"Flow, ""north"" line"', lambda t, i: f"{t},{i}")
    assert read(tmp_path, text).tags == ('Flow, "north" line',)


def test_frames_are_joined_as_files_are():
    frames = {"a": pd.DataFrame({"A": [1.5], "B": [2.0]}), "b": pd.DataFrame({" b": [3.5]})}
    plant = read_frames(frames)
    assert (plant.tags, [run.name for run in plant.runs]) == (("A", "B"), ["a", "b"])
    np.testing.assert_array_equal(plant.runs[1].values, [[NAN, 3.5]])


@pytest.mark.parametrize("first_hour", [1, 6])
def test_a_report_day_that_runs_past_midnight(tmp_path, first_hour):
    shift = timedelta(hours=first_hour)
    text = export("Date,Time,A", lambda t, i: f"{(t - shift).date()},{t:%H:%M},{i}", count=60)
    assert_table(read(tmp_path, text), "A", times(START, 60, 60), np.arange(60))


def test_a_tag_that_is_named_once(tmp_path):
    first, second = (
        export("", lambda t, i, tag=tag: f"{'' if i else tag},{t},{i}") for tag in ("TI-1", "PI-2")
    )
    plant = read(tmp_path, f"tag,time,value{first}{second}")
    assert_table(plant, ["TI-1", "PI-2"], times(START, 8, 60), np.arange(8).repeat(2))


def test_a_reading_without_a_name_is_reported(tmp_path):
    text = export("tag,time,value", lambda t, i: f"{'' if i == 3 else 'TI-1'},{t},{i}")
    assert "without a tag's name were left out: line 5" in said(read(tmp_path, text))


def test_a_block_or_a_file_for_each_tag_is_not_one_tag(tmp_path):
    first, second = (
        export("time,value", lambda t, i: f"{t},{i}", start=f"{START}:0{lag}") for lag in (0, 7)
    )
    with pytest.raises(InputError, match="start again at 2024-03-13 22:00:07"):
        read(tmp_path, f"TI-1\n{first}PI-2\n{second}")
    saved(tmp_path, first, "tags/TI-1.csv")
    saved(tmp_path, second, "tags/PI-2.csv")
    with pytest.raises(InputError, match="join files that hold different tags"):
        read_plant(tmp_path / "tags")


def test_an_interval_is_not_an_offset(tmp_path):
    text = export("Date,Time,A", lambda _, i: f"2024-03-13,0{i}:00-0{i + 1}:00,{i}")
    with pytest.raises(InputError, match="'00:00-01:00' in column 'Time' is an interval"):
        read(tmp_path, text)


def test_ambiguous_dates_after_plain_ones_are_not_guessed(tmp_path):
    text = export(
        "time,A", lambda t, i: f"{t:{'%F' if i < 72 else '%m/%d/%Y'} %R},{i}", 80, 60, "2024-03-01"
    )
    with pytest.raises(InputError, match=r"line 74: '03/04/2024 00:00' .* data\.date_order"):
        read(tmp_path, text)
    plant = read(tmp_path, text, date_order="mdy")
    assert_table(plant, "A", times("2024-03-01", 80, 60), np.arange(80))


def test_a_column_of_run_numbers_is_pointed_out(tmp_path):
    plant = read(tmp_path, export("simulationRun,A", lambda _, i: f"{1 + i // 4},{i}.5"))
    assert "If it numbers runs" in " ".join(inspect_plant(plant).problems)
