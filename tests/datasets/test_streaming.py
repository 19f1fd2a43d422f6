"""Chunks equal the whole, wherever their borders fall."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forewarn.datasets.assembly import Assembler
from forewarn.datasets.layout import Layout
from forewarn.datasets.plant import PlantData, Run
from forewarn.datasets.reading import read_plant
from forewarn.datasets.rules import ReadingRules
from forewarn.datasets.streaming import stream_file
from forewarn.datasets.tables import columnar, pieces
from forewarn.errors import InputError
from tests.datasets.exports import NAN, saved, table, times
from tests.paths import INPUTS

VALUES = np.random.default_rng(0).normal(size=(200, 3)).round(3)


def layout_of(tags, minutes=5):
    return Layout.learn(PlantData(tuple(tags), (Run("a", VALUES),), np.timedelta64(minutes, "m")))


def assert_equals_whole(chunks, whole):
    run = chunks[0].run.followed_by(*(chunk.run for chunk in chunks[1:]))
    np.testing.assert_array_equal(run.values, whole.run.values)
    np.testing.assert_array_equal(run.time, whole.run.time)
    assert run.gaps == whole.run.gaps
    spread = [chunk.spread(chunk.run.values) for chunk in chunks]
    np.testing.assert_array_equal(np.concatenate(spread), whole.spread(whole.run.values))
    np.testing.assert_array_equal(np.concatenate([chunk.time for chunk in chunks]), whole.time)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    pauses=st.dictionaries(st.integers(1, 119), st.sampled_from([0, 2, 3, 40]), max_size=8),
    step=st.sampled_from([1, 2, 5]),
    rows=st.integers(1, 50),
    parquet=st.booleans(),
)
def test_gaps_and_duplicates_at_any_border(tmp_path_factory, pauses, step, rows, parquet):
    elapsed = np.cumsum([pauses.get(row, 1) for row in range(120)]) * np.timedelta64(step, "m")
    frame = pd.DataFrame(VALUES[:120], np.datetime64("2024-06-13T08") + elapsed, list("CAB"))
    frame["A"] = frame["A"].astype(str).mask(frame["B"] > 1.5, "Bad")
    path = tmp_path_factory.mktemp("stream") / "export"
    if parquet:
        frame.to_parquet(path, row_group_size=37)
    else:
        frame.to_csv(path, date_format="%d/%m/%Y %H:%M")
    layout = layout_of("ABD")
    (whole,) = layout.conform(read_plant(path))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pieces, "BLOCK_BYTES", 500)
        patch.setattr(columnar, "BLOCK_CELLS", 64)
        patch.delattr(Assembler, "plant")  # It must not fall back on reading the file whole.
        chunks = list(stream_file(path, ReadingRules(), layout, rows))
    assert_equals_whole(chunks, whole)
    assert max(map(len, chunks)) <= rows + 5


@pytest.mark.parametrize(
    "name", sorted({path.name for path in INPUTS.iterdir()} - {"README.md", "day_or_month.csv"})
)
def test_every_sample(name, monkeypatch):
    plant = read_plant(INPUTS / name)
    layout = Layout.learn(plant)
    monkeypatch.setattr(pieces, "BLOCK_BYTES", 100)
    chunks = list(stream_file(INPUTS / name, ReadingRules(), layout, rows=5))
    assert_equals_whole(chunks, layout.conform(plant)[0])


@pytest.mark.parametrize("block", [60, 333, 10_000])
@pytest.mark.parametrize("step", [1, 5])
def test_a_clock_change_is_streamed(tmp_path, monkeypatch, block, step):
    steady = times("2024-10-27T00:30", 200, step)
    local = np.where(
        steady >= np.datetime64("2024-10-27T03"), steady - np.timedelta64(1, "h"), steady
    )
    path = saved(tmp_path, table(local, VALUES))
    (whole,) = layout_of("ABC").conform(read_plant(path))
    monkeypatch.setattr(pieces, "BLOCK_BYTES", block)
    monkeypatch.delattr(Assembler, "plant")
    assert_equals_whole(list(stream_file(path, ReadingRules(), layout_of("ABC"), 7)), whole)
    assert (len(whole), whole.run.gaps) == (200, ())


def test_the_training_files_settle_ambiguous_dates():
    layout = Layout.learn(read_plant(INPUTS / "date_and_time_apart.csv"))
    (chunk,) = stream_file(INPUTS / "day_or_month.csv", ReadingRules(), layout)
    assert chunk.time[0] == np.datetime64("2024-03-04T08:00")


def test_too_many_empty_tags_are_refused_by_name(tmp_path):
    path = saved(tmp_path, table(times("2024-03-13", 200), VALUES * [1, NAN, NAN]))
    with pytest.raises(InputError, match=r"export.csv: 2 of the model's 3 tags.*: B, C"):
        list(stream_file(path, ReadingRules(), layout_of("ABC")))
