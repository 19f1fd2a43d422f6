import pytest
from lxml import etree, html

from forewarn.engines.analysis import AnalysisSettings, analyze
from forewarn.evaluation.report.analysis import analysis_page
from forewarn.evaluation.report.drawings.bow_tie import bow_tie
from forewarn.evaluation.report.drawings.canvas import shortened
from forewarn.evaluation.report.drawings.fault_tree import fault_tree
from forewarn.evaluation.report.page import Chart, Drawing, Page
from forewarn.evaluation.report.render import to_html
from forewarn.risk.events import Fixed
from forewarn.risk.files import read_risk
from forewarn.risk.files.yaml_reader import parse_yaml
from forewarn.risk.gates import And, Or
from forewarn.risk.model import RiskModel
from tests.paths import CASES


def texts(drawing):
    return [each.text for each in etree.fromstring(drawing.svg).iter("{*}text", "{*}tspan")]


def test_the_page_opens_with_the_answer():
    answer = " ".join(analysis_page(analyze(read_risk(CASES / "tesoro_release.yaml"))).answer)
    assert "The probability of release is 0.0842, about 1 in 12." in answer
    assert "fix first is BE12 (Inspection long overdue)" in answer


def test_every_study_has_its_picture_and_users_text_stays_text():
    name = "<b id=x>$a_$ & co"
    model = parse_yaml(f"""
name: "{name}"
events: {{"{name}": {{beta: [1, 9], label: "</svg><i id=x>"}}, b: 0.2, c: 0.3}}
gates: {{top: {{and: ["{name}", b]}}}}
top: top
dependence: [{{copula: clayton, nodes: [b, c], tau: 0.5}}]
outcomes: [{{name: "{name}", when: {{top: true, c: true}}, loss: 5}}, {{name: safe}}]
""")
    page = analysis_page(analyze(model, AnalysisSettings(given={"top": True})))
    blocks = [block for section in page.sections for block in section.blocks]
    assert {block.name for block in blocks if isinstance(block, Chart)} == {
        "outcomes", "posteriors", "barriers", "importance", "cut_sets", "tornado", "dependence",
        "sweep", "uncertainty", "loss_shares", "loss_exceedance",
    }  # fmt: skip
    assert sum(isinstance(block, Drawing) for block in blocks) == 3
    document = html.fromstring(to_html(page))
    assert not document.xpath("//*[@id='x']")
    assert document.findtext(".//h1") == name


@pytest.mark.parametrize("probability", [0, 1, 1e-300])
def test_a_page_for_the_ends_of_the_range(probability):
    model = parse_yaml(f"""
events: {{a: {probability}, b: 1}}
gates: {{top: {{and: [a, b]}}}}
top: top
outcomes: [{{name: harm, when: {{top: true}}, loss: 1}}, {{name: safe}}]
""")
    page = analysis_page(analyze(model))
    assert f"The probability of top is {probability:g}." in page.answer[0]
    assert "nan" not in html.fromstring(to_html(page)).text_content().split()


def test_the_drawings_show_every_node_with_its_probability():
    result = analyze(read_risk(CASES / "geismar_reboiler.yaml"), AnalysisSettings(independent=True))
    tree = texts(fault_tree(result.model, result.probability))
    assert tree[:3] == ["rupture", "8.78e-4", "and"]
    assert set(result.model.events) - set(tree) == {"late_ignition"}
    tie = texts(bow_tie(result.model, result.probability, result.outcomes))
    assert tie[tie.index("fireball_fatal") + 1] == "9.14e-7"
    assert {"overpressure", "rupture", *result.outcomes} <= set(tie)


def test_barriers_are_drawn_in_the_order_that_the_rules_meet_them():
    model = parse_yaml("""
events: {relief: 0.01, sensor: 0.1, valve: 0.1}
gates: {trip: {or: [sensor, valve]}}
outcomes: [{name: stop, when: {trip: false}}, {name: vent, when: {relief: false}}, {name: burst}]
""")
    assert texts(bow_tie(model, {}, {"stop": 0.8, "vent": 0.2}))[:4:2] == ["trip", "relief"]


def test_a_small_number_in_prose_cannot_wrap():
    document = html.fromstring(to_html(Page("", ["<b> is 7.06e-4, or 1e-9."], [], [])))
    assert document.xpath("//p/span[@class='whole']/text()") == ["7.06e-4", "1e-9"]
    assert "<b> is 7.06e-4, or 1e-9." in document.text_content()


@pytest.mark.parametrize("width", [1, 3, 1000])
def test_a_tree_of_1000_gates_stays_small(width):
    events = {f"e{i}": Fixed(0.01) for i in range(1000)}
    gates = {
        f"g{i}": (And if i % 2 else Or)(
            (f"e{i}", *(f"g{j}" for j in range(width * i + 1, min(width * (i + 1) + 1, 1000))))
        )
        for i in range(1000)
    }
    drawing = fault_tree(RiskModel("large", events, gates, "g0"), {"g0": 0.5})
    assert len(drawing.svg) < 150_000
    assert int(etree.fromstring(drawing.svg).get("width")) < 1600
    assert "of the 1,000 gates are opened" in drawing.caption


def test_long_names_keep_both_ends():
    assert shortened("feed_pump_fails_to_start_2", 13) == "feed_pum…rt_2"
    assert shortened("泵" * 10, 9) == "泵泵泵…泵"
