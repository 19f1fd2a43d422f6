"""Spellings of time, order, gaps, clock changes and grids."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from forewarn.errors import InputError
from tests.datasets.exports import NAN, assert_table, read, said, table, times

MOMENTS = [datetime(2024, 3, 12, 23, 50) + timedelta(minutes=5 * n) for n in range(4)]
TIME = np.array(MOMENTS, "datetime64[us]")
EPOCH, EXCEL = datetime(1970, 1, 1), datetime(1899, 12, 30)


def with_times(cells, name="time"):
    return f"{name}\tA\n" + "".join(f"{cell}\t{n}\n" for n, cell in enumerate(cells))


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S.000",
        "%Y-%m-%d %H:%M:%S,000",
        "%Y-%m-%d %H:%M:%S.0000000",
        "%Y/%m/%d %H:%M",
        "%Y-%m-%d\xa0%H:%M",
        "%Y.%m.%d %H:%M",
        "%Y-%m-%d_%H-%M-%S",
        "%Y-%m-%d-%H.%M.%S",
        "%Y-%m-%d-%H:%M:%S",
        "%Y%m%dT%H%M%S",
        "%Y%m%d %H:%M:%S",
        "%Y%m%d%H%M%S",
        "%Y%m%d%H%M",
        "%d/%m/%Y %H:%M",
        "%d/%m/%y %H:%M",
        "%d/%m/%Y, %H:%M:%S",
        "%d/%m/%Y %Hh%M",
        "%d-%m-%y %H:%M",
        "%y-%m-%d %H:%M",
        "%d.%m.%Y %H.%M.%S",
        "%d.%m.%Y %H.%M",
        "%d. %m. %Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y %I:%M%p",
        "%m/%d/%Y %I:%M\u202f%p",
        "%d-%b-%y %H:%M:%S.0",
        "%d-%b-%y %I.%M.%S.000000 %p",
        "%d%b%Y:%H:%M:%S",
        "%d %B %Y %H:%M",
        "%B %d, %Y %I:%M %p",
        "%A, %B %d, %Y at %I:%M:%S %p",
        "%a %b %d %H:%M:%S CET %Y",
        "%d. März %Y %H:%M",
        "%d de marzo de %Y %H:%M",
        "%d мар %Y %H:%M",
        "%Y年%m月%d日 %H:%M",
        "%H:%M:%S %d/%m/%Y",
        "%Y-%m-%d %H:%M:%S EST",
    ],
)
def test_spellings(tmp_path, spelling):
    plant = read(tmp_path, with_times(moment.strftime(spelling) for moment in MOMENTS))
    assert_table(plant, "A", TIME, range(4))
    assert not plant.runs[0].utc


@pytest.mark.parametrize(
    ("spell", "utc"),
    [
        (lambda t: f"{t:%Y-%m-%dT%H:%M:%S}Z", True),
        (lambda t: f"{t:%Y-%m-%d %H:%M:%S} UTC", True),
        (lambda t: f"{t + timedelta(hours=5.5):%Y-%m-%dT%H:%M:%S}+05:30", True),
        (lambda t: f"{t - timedelta(hours=3):%d.%m.%Y %H:%M} -0300", True),
        (lambda t: f"{t + timedelta(hours=1):%Y-%m-%d %H:%M:%S}+01", True),
        (lambda t: f"{t + timedelta(hours=1):%a %b %d %Y %H:%M:%S} GMT+0100 (CET)", True),
        (lambda t: int((t - EPOCH).total_seconds()), True),
        (lambda t: int((t - EPOCH).total_seconds()) * 1000, True),
        (lambda t: int((t - EPOCH).total_seconds()) * 10**9, True),
        (lambda t: (t - EXCEL) / timedelta(days=1), False),
        (lambda t: f"{(t - EXCEL) / timedelta(days=1):.5f}".replace(".", ","), False),
        (lambda t: f"{t:%m/%d/%Y %H:%M}".removesuffix(" 00:00"), False),
        (lambda t: f"{t:%Y-%m-%d %H:%M}".replace("13 00:00", "12 24:00"), False),
        (lambda t: f"{t:%Y/%m/%d} {'下午' if t.hour else '上午'} {t:%I:%M:%S}", False),
    ],
)
def test_offsets_epochs_and_serial_numbers(tmp_path, spell, utc):
    plant = read(tmp_path, with_times(map(spell, MOMENTS)))
    assert_table(plant, "A", TIME, range(4))
    assert plant.runs[0].utc == utc


@pytest.mark.parametrize(
    ("names", "spelling"),
    [
        ("Time\tDate", "%H:%M\t%d.%m.%Y"),
        ("Date\tTime", "%Y-%m-%d 00:00:00\t%I:%M:%S %p"),
        ("Date\tTime", "%Y%m%d\t%H:%M"),
        ("Date\tTime\tMillitm", "%m/%d/%Y\t%H:%M:%S\t0"),
        ("Year\tMonth\tDay\tHour\tMinute", "%Y\t%m\t%d\t%H\t%M"),
        ("Start\tEnd", "%Y-%m-%d %H:%M\t2025-01-01 00:00"),
    ],
)
def test_times_in_several_columns(tmp_path, names, spelling):
    plant = read(tmp_path, with_times((moment.strftime(spelling) for moment in MOMENTS), names))
    assert_table(plant, "A", TIME, range(4))


def test_the_time_column_can_be_chosen(tmp_path):
    content = with_times((f"2025-01-01 00:00\t{moment}" for moment in MOMENTS), "Saved\tRead")
    assert_table(read(tmp_path, content, time="read"), "A", TIME, range(4))


def test_times_without_dates_and_elapsed_times(tmp_path):
    clock = read(tmp_path, with_times(f"{moment:%H:%M}" for moment in MOMENTS))
    assert_table(clock, "A", times("1970-01-01T23:50", 4), range(4))
    elapsed = read(tmp_path, with_times([0, 0.05, 0.1, 0.15], "Time (h)"))
    assert_table(elapsed, "A", times("1970-01-01", 4, 3), range(4))


def test_fractions_of_a_second(tmp_path):
    plant = read(tmp_path, with_times(f"13.03.2024 08:00:00,{n}" for n in (0, 25, 5, 75)))
    assert_table(plant, "A", times("2024-03-13T08", 4, 250, "ms"), range(4))


def test_midnight_settles_the_day_and_month_but_daily_rows_do_not(tmp_path):
    over_midnight = ["04/03/2024 23:50", "04/03/2024 23:55", "05/03/2024 00:00", "05/03/2024 00:05"]
    assert read(tmp_path, with_times(over_midnight)).runs[0].time[0] == np.datetime64(
        "2024-03-04T23:50"
    )
    with pytest.raises(InputError, match="ambiguous"):
        read(tmp_path, with_times(["01/02/2024", "01/03/2024", "01/04/2024"]))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["13/03/2024 08:00", "14/03/2024 08:00", "03/15/2024 08:00"], "line 4: .* is not a date"),
        (["2024-03-13T08:00Z", "2024-03-13T08:05"], "have a UTC offset and the others have none"),
        (["2024-03-13 08:00"] * 9, "8 rows with the time of an earlier row.*data.step"),
    ],
)
def test_times_that_cannot_be_trusted(tmp_path, cells, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, with_times(cells))


def test_shuffled_and_duplicate_rows(tmp_path):
    time = times("2024-03-13", 8)
    order = [3, 0, 1, 7, 2, 4, 5, 6]
    plant = read(tmp_path, table([*time[order], time[1]], [*order, 99]))
    assert_table(plant, "A", time, range(8))
    assert "sorted by time" in said(plant)
    assert "first at 2024-03-13 00:05:00" in said(plant)


def test_a_gap_is_not_filled_and_one_lost_row_is_no_gap(tmp_path):
    kept = [n for n in range(60) if n != 5 and not 20 <= n < 30]
    plant = read(tmp_path, table(times("2024-03-13", 60)[kept], kept))
    assert [part.values[[0, -1], 0].tolist() for part in plant.stretches()] == [[0, 19], [30, 59]]


@pytest.mark.parametrize("step", [1, 20, 60])
@pytest.mark.parametrize("newest_first", [False, True])
def test_clocks_going_back(tmp_path, step, newest_first):
    count = 360 // step
    steady = times("2024-11-02T23:00", count, step)
    local = np.where(
        steady >= np.datetime64("2024-11-03T02"), steady - np.timedelta64(1, "h"), steady
    )
    order = slice(None, None, -1 if newest_first else 1)
    plant = read(tmp_path, table(local[order], np.arange(count)[order]))
    assert_table(plant, "A", local, range(count))
    assert (plant.step, plant.runs[0].gaps) == (np.timedelta64(step, "m"), ())


def test_an_overlap_of_one_hour_is_not_a_clock_change(tmp_path):
    rows = [*range(6), *range(3, 9)]
    time = times("2024-10-27T01:00", 9, 20)
    assert_table(read(tmp_path, table(time[rows], rows)), "A", time, range(9))


def test_offsets_carry_a_clock_change(tmp_path):
    cells = ["02:00+02:00", "02:30+02:00", "02:00+01:00", "02:30+01:00"]
    plant = read(tmp_path, with_times(f"2024-10-27T{cell}" for cell in cells))
    assert_table(plant, "A", times("2024-10-27", 4, 30), range(4))


def test_uneven_rows_go_on_a_grid_without_looking_ahead(tmp_path):
    seconds = [10, 55, 130, 150, 245, 300, 390]
    time = np.datetime64("2024-03-13T08:00") + np.array(seconds, "timedelta64[s]")
    plant = read(tmp_path, table(time, seconds))
    assert_table(plant, "A", times("2024-03-13T08:01", 6, 1), [55, 55, 150, 150, 300, 300])


def test_a_step_can_be_asked_for(tmp_path):
    plant = read(tmp_path, table(times("2024-03-13T08:01", 12, 1), range(1, 13)), step="5min")
    assert_table(plant, "A", times("2024-03-13T08:05", 2), [5, 10])
    with pytest.raises(InputError, match=r"Choose a longer step with data.step"):
        read(tmp_path, table(times("2024-03-13", 12, 1, "D"), range(12)), step="1ms")


def test_empty_cells_of_a_change_only_table_hold_but_status_words_do_not(tmp_path):
    cells = ["1,10", "2,", ",20", "Bad,", ",30", "3,", ",40"]
    rows = "".join(f"2024-03-13 08:0{n},{cell}\n" for n, cell in enumerate(cells))
    values = [[1, 10], [2, 10], [2, 20], [NAN, 20], [NAN, 30], [3, 30], [3, 40]]
    assert_table(read(tmp_path, f"time,A,B\n{rows}"), "AB", times("2024-03-13T08", 7, 1), values)


def test_nothing_is_held_across_an_outage(tmp_path):
    minutes = [0, 1, 3, 4, 5, 600, 601, 603]
    rows = [f"A,{np.datetime64('2024-03-13T00:00') + n},{n}" for n in minutes]
    plant = read(tmp_path, "\n".join(["tag,time,value", *rows, "B,2024-03-13T00:00,7"]))
    before, after = plant.stretches()
    np.testing.assert_array_equal(before.values.T, [[0, 1, 1, 3, 4, 5], [7] * 6])
    np.testing.assert_array_equal(after.values.T, [[600, 601, 601, 603], [NAN] * 4])


def test_a_regular_tag_that_stops_is_not_held_for_ever(tmp_path):
    time = times("2024-03-13", 60)
    rows = [f"{tag},{time[n]},{n}" for tag, count in [("A", 60), ("B", 30)] for n in range(count)]
    values = read(tmp_path, "\n".join(["tag,time,value", *rows])).runs[0].values
    assert np.isnan(values[:, 1]).tolist() == [False] * 40 + [True] * 20
