from dataclasses import replace

import numpy as np
import pytest

from forewarn.datasets import tennessee_eastman
from forewarn.datasets.plant import PlantData, Run
from forewarn.errors import InputError
from forewarn.evaluation.metrics.evaluation import evaluate
from forewarn.evaluation.metrics.predictions import RunPredictions
from forewarn.evaluation.report.accuracy import (
    accuracy_answer,
    accuracy_headlines,
    accuracy_sections,
)
from forewarn.evaluation.report.page import Page
from forewarn.evaluation.report.render import to_html
from forewarn.models.predictions import Watch

pytestmark = pytest.mark.filterwarnings("error")
WATCH = [Watch("<T>", 0, -np.inf, 5.0)]


def rows(text, **meanings):
    return np.array([meanings.get(letter, meanings["rest"]) for letter in text])


def worked_example():
    """Twenty-four hours, a row an hour."""
    level = rows("........ooo.o.......oo..", o=9.0, rest=1.0)
    truth = rows("......aaaaaa......bbbb..", a="<a>", b="b", rest="normal")
    alarm = rows(".xx.....xxxxx...........", x=True, rest=False)
    named = rows("a......aaaab......uuu...", a="<a>", b="b", u="unknown", rest="normal")
    p_any = rows("...h.hhh................", h=0.9, rest=0.1)
    data = PlantData(("<T>",), (Run("day", level[:, None], labels=truth),), np.timedelta64(1, "h"))
    return data, RunPredictions(2.0 * alarm, alarm, named, p_any, p_any[:, None])


def html(evaluation):
    parts = (
        accuracy_answer(evaluation),
        accuracy_headlines(evaluation),
        accuracy_sections(evaluation),
    )
    return to_html(Page("Accuracy", *parts))


def test_a_worked_example():
    data, predicted = worked_example()

    found = evaluate(data, [predicted], WATCH, 3, classes=("normal", "<a>", "unknown"))

    # Of rows 2 to 20, 14 are inside the limit. Rows 5, 6, 7, 11, 17, 18 and 19 precede a crossing.
    assert (found.forecast.rows, found.forecast.base_rate) == (14, 0.5)
    assert found.headline() == pytest.approx(
        {
            "detection_rate": (4 / 6 + 0) / 2,
            "false_alarm_rate": 3 / 14,
            "false_alarms_per_day": 24 / 14,
            "detection_delay_rows": 2,
            "f1": 8 / 17,
            "alarm_rate": 7 / 24,
            "alarms_per_day": 2,
            "diagnosis_accuracy": (4 / 6 + 3 / 4) / 2,
            "auroc": (3 / 7 + 6 / 7) / 2,
            "average_precision": 3 / 7 * 3 / 4 + 4 / 7 * 1 / 2,
            "brier": (9 * 0.01 + 5 * 0.81) / 14,
            "warning_rows": 1.5,
        }
    )
    assert found.detection.model.by_fault["b"].missed == 1
    assert found.detection.baselines["limits"].detection_rate.value == pytest.approx(0.5)
    assert found.forecast.baselines["base_rate"].brier.value == pytest.approx(0.25)
    # The excursion in row 11 follows the last one too soon to be a crossing of its own.
    assert [crossing.row for crossing in found.forecast.crossings] == [8, 20]
    assert found.forecast.warning["forecast"].rows == (3, 0)
    page = html(found)
    assert "missed 1 of 2 fault occurrences" in page
    assert "no fault named b" in page
    assert "&lt;a&gt;" in page
    assert "<a>" not in page


def test_a_gap_ends_a_horizon_but_not_a_fault():
    data, predicted = worked_example()
    broken = replace(data, runs=(replace(data.runs[0], gaps=(7,)),))
    found = evaluate(broken, [predicted], WATCH, 3)
    assert [crossing.row for crossing in found.forecast.crossings] == [20]
    assert found.detection.model.by_fault["<a>"].occurrences == 1
    assert found.headline()["detection_delay_rows"] == 2


def test_a_perfect_record_claims_no_certainty():
    data, predicted = worked_example()
    found = evaluate(data, [replace(predicted, alarm=np.ones(24, bool))], WATCH, 3)
    assert found.detection.model.detection_rate.value == 1
    assert np.isnan(found.detection.model.detection_rate.low)


def test_without_labels_or_times_only_what_can_be_known_is_given():
    data, predicted = worked_example()
    bare = PlantData(data.tags, (replace(data.runs[0], labels=None),))
    found = evaluate(bare, [predicted], WATCH, 3)
    assert set(found.headline()) == {
        "alarm_rate",
        "auroc",
        "average_precision",
        "brier",
        "warning_rows",
    }
    assert "cannot be told apart" in html(found)


@pytest.mark.parametrize(
    ("high", "horizon", "said"), [(99.0, 3, "cannot show a forecast"), (5.0, 50, "is not measured")]
)
def test_a_history_that_cannot_judge_the_forecast_says_so(high, horizon, said):
    data, predicted = worked_example()
    found = evaluate(data, [predicted], [replace(WATCH[0], high=high)], horizon)
    assert "auroc" not in found.headline()
    assert said in html(found)


def test_predictions_of_the_wrong_length_are_refused():
    data, predicted = worked_example()
    with pytest.raises(InputError, match="day: 24 rows, but 3 of alarm"):
        evaluate(data, [replace(predicted, alarm=np.ones(3, bool))], WATCH, 3)


def test_tennessee_eastman_is_scored_on_the_rows_of_its_protocol():
    normal, faulty = tennessee_eastman.normal_test_run(), tennessee_eastman.faulty_test_runs()
    limits = tennessee_eastman.watched_limits()
    watch = [Watch(tag, normal.tags.index(tag), *bounds) for tag, bounds in limits.items()]
    half, early = np.full(960, 0.5), np.arange(960) >= 120
    predictions = [RunPredictions(p_any=half), *[RunPredictions(alarm=early, p_any=half)] * 21]

    found = evaluate(replace(normal, runs=normal.runs + faulty.runs), predictions, watch, 10)

    assert found.forecast.rows == 14_926
    assert found.forecast.base_rate == pytest.approx(0.124, abs=5e-4)
    assert found.headline()["false_alarm_rate"] == 40 / 160
    assert list(found.detection.model.by_fault) == [str(fault) for fault in range(1, 22)]
