from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forewarn.datasets.layout import Conformed
from forewarn.datasets.streaming import conform_frame
from forewarn.errors import InputError
from forewarn.models.chain import Chain
from forewarn.pipeline.model_folder import load_model
from tests.small_plant import LOSS_GIVEN_DEVIATION, TAGS, assert_same_rows, history


@pytest.fixture(scope="module")
def chain(trained):
    return load_model(trained.model, Chain)


@pytest.fixture(scope="module")
def rough():
    """With a gap in time, blanks, a frozen tag and an upset."""
    frame = history(700, seed=1).drop(index=range(300, 330)).reset_index(drop=True)
    frame.loc[100:104, TAGS] = np.nan
    frame.loc[150:170, TAGS[2]] = np.nan
    frame.loc[400:480, TAGS[2]] = 60.0
    frame.loc[550:, TAGS[1]] += 30
    return frame


def test_the_columns_are_those_of_the_interface(chain):
    scores = chain.predict(history(50, seed=1))
    assert list(scores.columns) == [
        *("time", "anomaly", "alarm", "cause", "p_deviation", f"p_deviation_{TAGS[0]}"),
        *(
            "p_quiet",
            "p_contained",
            "p_fire",
            "p_release",
            "expected_loss",
            "risk_level",
            "quality",
        ),
    ]
    np.testing.assert_allclose(scores.expected_loss, LOSS_GIVEN_DEVIATION * scores.p_deviation)
    assert list(chain.predict(history(5).drop(columns="time")).row) == [0, 1, 2, 3, 4]


def test_an_upset_raises_the_alarm_and_names_its_tag(chain, rough):
    upset = chain.predict(rough).iloc[560:580]
    assert upset.alarm.all()
    assert upset.cause.mode()[0] == TAGS[1]


def test_a_row_with_no_data_never_reads_as_safe(chain, rough):
    blank = chain.predict(rough).iloc[100:105]
    assert (
        blank[["anomaly", "cause", "p_deviation", "p_quiet", "expected_loss"]].isna().all(axis=None)
    )
    assert blank.alarm.all()
    assert set(blank.risk_level) == {"unknown"}
    assert blank.quality.str.contains("no usable data").all()


def test_quality_says_why_a_row_deserves_less_trust(chain, rough):
    quality = chain.predict(rough).quality
    assert quality[0].startswith("warm-up")
    assert quality[300].startswith("warm-up")
    assert f"missing: {TAGS[2]}" in quality[160]
    assert f"frozen: {TAGS[2]}" in quality[475]
    assert "outside the training range" in quality[600]
    assert (quality[200:299] == "ok").mean() > 0.9


def test_nothing_reaches_across_a_gap(chain, rough):
    assert_same_rows(chain.predict(rough[300:]), chain.predict(rough)[300:])


def test_columns_may_be_reordered_renamed_in_case_and_added_to(chain, rough):
    shuffled = rough[rough.columns[::-1]].rename(columns={TAGS[1]: " fi-101.pv "}).assign(other=1.0)
    assert_same_rows(chain.predict(shuffled), chain.predict(rough))
    with pytest.raises(InputError, match="FI-101"):
        chain.predict(rough[["time", TAGS[0]]])


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.sets(st.integers(1, 669) | st.just(300), min_size=1, max_size=6))
def test_no_row_depends_on_a_later_row_or_on_the_chunks(chain, rough, cuts):
    run = conform_frame(rough, chain.rules, chain.layout).run
    parts = [
        replace(run.rows(start, stop), gaps=tuple(g - start for g in run.gaps if start <= g < stop))
        for start, stop in pairwise([0, *sorted(cuts), len(run)])
    ]
    chunks = chain.with_pasts(Conformed(part, part.time) for part in parts)
    found = pd.concat(chain.score_after(past, chunk).to_frame(chunk) for past, chunk in chunks)
    assert_same_rows(found, chain.predict(rough))
