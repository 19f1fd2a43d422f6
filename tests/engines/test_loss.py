from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import stats

from forewarn.engines.analysis import AnalysisSettings, analyze
from forewarn.evaluation.report.analysis import analysis_page
from forewarn.evaluation.report.render import write_page
from forewarn.risk.files import read_risk
from forewarn.risk.files.yaml_reader import parse_yaml
from tests.paths import ROOT

RICHMOND = read_risk(ROOT / "examples" / "richmond_loss.yaml")
BARRIERS = {
    "design": 0.2567, "operation": 0.27, "equipment": 0.2628, "human": 0.287,
    "organisation": 0.2959, "external": 0.0171,
}  # fmt: skip
BY_FAILURES = np.array([0, 1e5, 175_000_005.6, 209_024_005.6, *[409_728_005.6] * 3])
LOGNORMAL = stats.lognorm(np.log(3) / stats.norm.ppf(0.95), scale=50)


def enumerated(chances):
    """The probability and the loss of each state of the barriers, after a deviation."""
    states = np.array(list(product([0, 1], repeat=6)))
    p = np.array(list(chances.values()))
    return 0.068 * np.where(states, p, 1 - p).prod(axis=1), BY_FAILURES[states.sum(axis=1)]


def one_loss(loss, more="", studies=()):
    rules = f"[{{name: hit, when: {{a: true}}, loss: {loss}}}, {{name: missed}}]"
    model = parse_yaml(f"events: {{a: 0.25}}\noutcomes: {rules}\n{more}")
    return analyze(model, AnalysisSettings(studies=studies))


def test_the_categories_of_an_accident_are_those_of_table_8_5():
    result = analyze(RICHMOND, AnalysisSettings(given={"outcome": "accident"}, studies=()))
    published = {"production": 175e6, "asset": 12.5e6, "health": 201e6, "environment": 21.5e6}
    assert result.loss.by_category == pytest.approx(published | {"other": 0}, rel=0.004)
    assert result.expected_loss == pytest.approx(410e6, rel=0.001)
    assert result.loss.risk_level == "intolerable"


def test_the_curve_the_level_and_the_savings_match_enumeration():
    found = analyze(RICHMOND, AnalysisSettings(studies=("importance",))).as_json()
    chances, losses = enumerated(BARRIERS)
    assert found["expected_loss"] == pytest.approx(chances @ losses)
    assert sum(found["loss"]["by_category"].values()) == pytest.approx(chances @ losses)
    assert found["risk_level"] == "tolerable"
    curve = found["loss"]["exceedance"]
    assert curve["loss"] == pytest.approx(BY_FAILURES[1:5])
    assert curve["probability"] == pytest.approx(
        [chances @ (losses >= x) for x in BY_FAILURES[1:5]]
    )
    saved = {n: (chances - enumerated(BARRIERS | {n: 0})[0]) @ losses for n in BARRIERS}
    assert {row["barrier"]: row["saving"] for row in found["barriers"]} == pytest.approx(saved)
    assert [row["barrier"] for row in found["barriers"]] == sorted(saved, key=saved.get)[::-1]


def test_barriers_rank_by_the_money_saved_and_not_by_the_worst_outcome():
    model = parse_yaml("""
        events: {leak: 0.1, sump: 0.5, deluge: 0.001}
        top: leak
        outcomes:
          - {name: safe, when: {leak: false}}
          - {name: fire, when: {deluge: true}, loss: {uniform: [0, 2000]}}
          - {name: spill, when: {sump: true}, loss: {environment: 100}}
    """)
    rows = analyze(model).findings.barriers
    assert [row.barrier for row in rows] == ["sump", "deluge"]
    # A fire that is prevented may still be a spill.
    assert [row.saving for row in rows] == pytest.approx([0.0999 * 50, 1e-4 * (1000 - 50)])


@pytest.mark.parametrize(
    ("loss", "truth"),
    [
        ("{lognormal: [50, 3]}", LOGNORMAL),
        ("{uniform: [0, 30]}", stats.uniform(0, 30)),
        ("{uniform: [100, 101]}", stats.uniform(100, 1)),
        ("{triangular: [10, 20, 50]}", stats.triang(0.25, 10, 40)),
        ("{triangular: [10, 10, 50]}", stats.triang(0, 10, 40)),
        ("{product: [2, {sum: [5, {uniform: [0, 10]}]}]}", stats.uniform(10, 20)),
        # They rise and fall together, so lognormals of one error factor add up to another.
        ("{asset: {lognormal: [20, 3]}, health: {lognormal: [30, 3]}}", LOGNORMAL),
    ],
)
def test_an_uncertain_loss_has_the_mean_and_the_tail_of_its_distribution(loss, truth):
    found = one_loss(loss).as_json()
    assert found["expected_loss"] == pytest.approx(0.25 * truth.mean())
    sizes, chances = found["loss"]["exceedance"].values()
    assert len(sizes) > 20
    np.testing.assert_allclose(chances, 0.25 * truth.sf(sizes), rtol=1e-8, atol=1e-15)


def test_a_far_tail_is_not_rounded_to_zero():
    chance = one_loss("{lognormal: [50, 3]}").loss.exceedance(np.array([1e6]))
    np.testing.assert_allclose(chance, 0.25 * LOGNORMAL.sf(1e6), rtol=1e-9)


@pytest.mark.parametrize(("loss", "level"), [(-4, "a"), (39.9, "a"), (40, "b"), (4000, "c")])
def test_a_level_starts_at_its_threshold(loss, level):
    assert one_loss(loss, "risk_levels: {a: 0, b: 10, c: 100}").as_json()["risk_level"] == level


def test_outcomes_that_may_overlap_get_no_curve():
    result = one_loss(5)
    overlapping = replace(result, model=replace(result.model, overlapping=True))
    assert "exceedance" in result.as_json()["loss"]
    assert "exceedance" not in overlapping.as_json()["loss"]


def test_a_model_without_losses_has_no_word_of_them():
    result = analyze(parse_yaml("events: {a: 0.1}"))
    assert not {"loss", "risk_level"} & result.as_json().keys()
    assert "Loss" not in [section.title for section in analysis_page(result).sections]


def test_the_report_draws_the_curve_the_ranking_and_the_functions():
    page = analysis_page(analyze(read_risk(ROOT / "examples" / "reactor_loss.yaml")))
    (section,) = (each for each in page.sections if each.title == "Loss")
    charts = replace(page, sections=[section]).charts
    assert [chart.name for chart in charts] == ["loss_exceedance", "barriers", "loss_functions"]
    assert [chart.name for chart in page.charts].count("barriers") == 1
    assert "The risk level is low" in " ".join(page.answer)


@pytest.mark.parametrize("loss", [0, -3, "{uniform: [0, 0]}", "{lognormal: [1e-9, 1e6]}"])
def test_odd_losses_still_get_a_report(tmp_path, loss):
    function = "loss_functions: {$T$: {target: 0, shape: quartic, coefficients: [0, 0, 0]}}"
    page = analysis_page(one_loss(loss, function))
    sections = [each for each in page.sections if each.title == "Loss"]
    write_page(replace(page, sections=sections), tmp_path / "report.html")
    assert "$T$" in (tmp_path / "report.html").read_text()
