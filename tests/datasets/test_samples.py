"""The files of tests/inputs, and two real plants, against their right results."""

from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest

from forewarn.datasets.reading import read_plant
from forewarn.datasets.real_plants import petrobras, skab
from forewarn.datasets.rules import ReadingRules
from forewarn.datasets.summary import inspect_plant
from forewarn.datasets.tennessee_eastman import bibmon_file
from forewarn.errors import InputError
from tests.datasets.exports import assert_table, plain_csv, said, times
from tests.paths import INPUTS, PUBLIC, needs_public

TAGS, TIME, VALUES = plain_csv(INPUTS / "clean.csv")


@pytest.mark.parametrize(
    "name",
    [
        "clean.csv",
        "european.csv",
        "utf16_tabs.txt",
        "newest_first.csv",
        "date_and_time_apart.csv",
        "time_beside_each_tag.csv",
        "two_exports_joined.csv",
        "thousands.csv",
        "report_with_title.xlsx",
    ],
)
def test_gives_the_clean_table(name):
    plant = read_plant(INPUTS / name)
    assert_table(plant, TAGS, TIME, VALUES)
    assert (plant.step, plant.runs[0].gaps, plant.warnings) == (np.timedelta64(5, "m"), (), ())


def test_units_are_kept():
    assert list(read_plant(INPUTS / "european.csv").units.values()) == ["°C", "kPa", "m³/h"]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        (
            "status_words.csv",
            [{"Bad": 1, "Scan Timeout": 1}, {"No Data": 1}, {"I/O Timeout": 1, "#N/A": 1}],
        ),
        ("long_with_quality.csv", [{"Bad": 2}, {"Bad": 1}, {"Bad": 2}]),
    ],
)
def test_status_words_are_missing_and_counted(name, words):
    plant = read_plant(INPUTS / name)
    assert_table(plant, *plain_csv(INPUTS / "clean_with_gaps.csv"))
    assert plant.words == dict(zip(TAGS, words, strict=True))


def test_a_repeated_hour_keeps_every_row():
    plant = read_plant(INPUTS / "repeated_hour.csv")
    assert_table(plant, *plain_csv(INPUTS / "repeated_hour.csv"))
    assert "clock change" in said(plant)
    assert plant.runs[0].gaps == ()


def test_frozen_empty_and_on_off_tags():
    inspection = inspect_plant(read_plant(INPUTS / "frozen_and_empty_tags.csv"))
    assert [tag.remark for tag in inspection.tags[2:]] == [
        "",
        "constant",
        "never recorded",
        "on/off",
    ]
    assert inspection.plant.runs[0].values[:, -1].tolist() == [1] * 7 + [0] * 5


def test_an_incomplete_last_line_is_named():
    plant = read_plant(INPUTS / "cut_short.csv")
    assert_table(plant, TAGS, TIME[:11], VALUES[:11])
    assert "last line, 13, is incomplete" in plant.warnings[0]


def test_ambiguous_dates_name_the_key_that_settles_them():
    with pytest.raises(InputError, match=r"day and month are ambiguous.*data.date_order=dmy"):
        read_plant(INPUTS / "day_or_month.csv")
    for order, start in [("dmy", "2024-03-04T08"), ("mdy", "2024-04-03T08")]:
        plant = read_plant(INPUTS / "day_or_month.csv", ReadingRules(date_order=order))
        assert_table(plant, TAGS, times(start, 12), VALUES)


@pytest.mark.skipif(find_spec("bibmon") is None, reason="bibmon is not installed")
def test_petrobras_equals_pandas():
    path = bibmon_file("real_process_data/real_process_data.csv")
    frame = pd.read_csv(path, index_col=0, parse_dates=True)
    numbers = frame.apply(pd.to_numeric, errors="coerce")
    assert_table(petrobras(), frame.columns, frame.index, numbers.to_numpy())


@needs_public
def test_skab_keeps_every_row_and_label():
    plant = skab(PUBLIC / "skab")
    for run in plant.runs:
        frame = pd.read_csv(PUBLIC / "skab" / run.name, sep=";")
        np.testing.assert_array_equal(run.values, frame[list(plant.tags)])
        np.testing.assert_array_equal(run.labels == "1", frame["anomaly"] == 1)
