"""Data made to fit a model, and the quality of its rows."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forewarn.datasets.layout import Layout
from forewarn.datasets.plant import PlantData, Run
from forewarn.datasets.quality import NO_DATA, assess_rows
from forewarn.datasets.rules import ReadingRules
from forewarn.datasets.streaming import conform_frame
from forewarn.errors import InputError
from tests.datasets.exports import NAN, times

TAGS = ("TI-1", "PI-2", "FI-3", "LI-4", "Pump")
TRAINING = np.random.default_rng(0).normal(size=(600, 5))
TRAINING[:, 4] = np.arange(600) // 50 % 2
LAYOUT = Layout.learn(
    PlantData(TAGS, (Run("a", TRAINING),), np.timedelta64(5, "m"), {"TI-1": "°C"})
)


def frame(rows=6, step=5):
    return pd.DataFrame(TRAINING[:rows], times("2024-03-13", rows, step), TAGS)


def conformed(data, **rules):
    return conform_frame(data, ReadingRules(**rules), LAYOUT)


def test_case_padding_order_units_and_extra_columns_do_not_matter():
    data = frame().assign(extra="x").iloc[:, ::-1]
    data = data.rename(columns={"TI-1": " ti–1 [deg C]", "PI-2": "pi-2\xa0"})
    np.testing.assert_array_equal(conformed(data).run.values, TRAINING[:6])


def test_keys_that_were_about_the_training_file_do_no_harm():
    rules = {"label": "fault", "ignore": ("spare",), "time": "Zeit", "date_order": "mdy"}
    np.testing.assert_array_equal(conformed(frame(), **rules).time, frame().index)


def test_missing_tags_are_blank_until_there_are_too_many():
    values = conformed(frame().drop(columns=["PI-2", "FI-3"])).run.values
    assert np.isnan(values).all(axis=0).tolist() == [False, True, True, False, False]
    with pytest.raises(InputError, match=r"3 of the model's 5 tags .*: PI-2, FI-3, LI-4"):
        conformed(frame()[["TI-1", "Pump"]])


def test_another_unit_is_refused():
    with pytest.raises(InputError, match="TI-1 is in °F, and the model was trained on °C"):
        conformed(frame().rename(columns={"TI-1": "TI-1 [°F]"}))


def test_off_is_a_value_only_for_a_tag_that_was_on_or_off_in_training():
    row = frame(1).assign(**{"FI-3": "Off", "Pump": "Off"})
    np.testing.assert_array_equal(conformed(row).run.values[0, 2::2], [NAN, 0])


def test_finer_rows_take_the_result_of_the_latest_row_that_the_model_saw():
    data = frame(12, step=1)
    data.iloc[7] = NAN
    result = conformed(data)
    np.testing.assert_array_equal(result.run.values, TRAINING[[0, 5, 10]])
    np.testing.assert_array_equal(result.time, data.index)
    assert result.spread(np.array([0, 5, 10])).tolist() == [0] * 5 + [5] * 5 + [10] * 2
    assert np.flatnonzero(result.empty).tolist() == [7]


def test_coarser_rows_are_refused():
    with pytest.raises(InputError, match=r"15 min apart.*step of 5 min"):
        conformed(frame(step=15))


def slow_quality(layout, values):
    """The definition, a cell at a time."""
    margin = (layout.high - layout.low) / 4
    for row, cells in enumerate(values):
        reasons = {"missing": [], "frozen": [], "outside the training range": []}
        alive = cells.copy()
        for tag, (name, cell) in enumerate(zip(layout.tags, cells, strict=True)):
            span = layout.frozen_after[tag]
            if np.isnan(cell):
                reasons["missing"].append(name)
            if 0 < span <= row + 1 and (values[row + 1 - span : row + 1, tag] == cell).all():
                reasons["frozen"].append(name)
                if layout.usual_low[tag] <= cell <= layout.usual_high[tag]:
                    alive[tag] = NAN
            if cell < layout.low[tag] - margin[tag] or cell > layout.high[tag] + margin[tag]:
                reasons["outside the training range"].append(name)
        parts = [f"{reason}: {', '.join(names)}" for reason, names in reasons.items() if names]
        yield "; ".join([NO_DATA] * int(np.isnan(alive).sum() > 2) + parts) or "ok", alive


FAULTS = st.tuples(
    st.integers(0, 4), st.integers(0, 90), st.integers(1, 50), st.sampled_from([NAN, 0.25, 99.0])
)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(FAULTS, max_size=7), st.integers(0, 99))
def test_quality_equals_its_definition_in_any_chunk(faults, cut):
    layout = replace(LAYOUT, frozen_after=np.array([8, 8, 16, 32, 0]))
    values = TRAINING[:100].copy()
    for tag, start, length, value in faults:
        values[start : start + length, tag] = value
    texts, alive = zip(*slow_quality(layout, values), strict=True)
    start = max(cut - layout.look_back, 0)
    quality = assess_rows(layout, values[start:])
    assert [quality.texts[code] for code in quality.codes[cut - start :]] == list(texts[cut:])
    np.testing.assert_array_equal(quality.values[cut - start :], alive[cut:])
    assert quality.usable[cut - start :].tolist() == [NO_DATA not in text for text in texts[cut:]]


def test_tags_beyond_the_first_word_of_bits():
    values = np.random.default_rng(1).normal(size=(200, 130))
    layout = Layout.learn(PlantData(tuple(f"T{n}" for n in range(130)), (Run("a", values),)))
    values[-8:, 64], values[-1, 129] = 0, NAN
    quality = assess_rows(layout, values)
    assert [quality.texts[code] for code in quality.codes[-2:]] == [
        "ok",
        "missing: T129; frozen: T64",
    ]


def test_a_tag_is_frozen_only_for_far_longer_than_it_ever_stood_still():
    values = np.column_stack([np.arange(600) // n + 2.0 for n in (1, 10, 300, 600)])
    layout = Layout.learn(PlantData(tuple("ABCD"), (Run("a", values),)))
    assert layout.frozen_after.tolist() == [8, 64, 0, 0]
