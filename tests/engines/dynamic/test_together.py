"""The methods in one model, where each was first built on its own."""

from math import exp, log

import pytest
from scipy.stats import norm

from forewarn.errors import UnsupportedError
from forewarn.evaluation.report.analysis import analysis_page
from forewarn.evaluation.report.page import Drawing, Table
from tests.engines.dynamic.asking import ask

PRICED = "outcomes: [{name: bad, when: {x: true}, loss: 1e9}, {name: fine}]\n"
UNMET_NET = """
mission_time: 10
net: {places: {up: 1}, transitions: {fails: {lognormal: [1000, 2], from: up}}}
events: {x: {reached: up == 0}, other: 1e-9}
gates: {either: {or: [x, other]}}
"""
UNMET_MODULE = """
mission_time: 1
events: {a: {weibull: [1, 1]}, b: {weibull: [1, 1e-9]}}
gates: {x: {priority_and: [a, b]}}
"""
LAYOUT = """
mission_time: 60
events: {leak: 0.1, pump: 0.2}
domino:
  time_unit: min
  units:
    A: {volume: 3000, primary: {when: leak}}
    B: {volume: 3000, probit: [16.82, -1.85]}
  heat: {A: {B: 30}}
  barriers:
    deluge: {protects: [B], fails: {when: pump}, heat: 0.1}
    wall: {protects: [B], fails: 0.5, overpressure: 0.1}
outcomes:
  - {name: two, when: {B: true}, loss: 1000}
  - {name: one, when: {A: true}, loss: 100}
  - {name: safe}
"""
WEAR = """
mission_time: 3
step: 1
events: {was: {previous: worn}, hit: {beta: [1, 9]}}
gates: {worn: {or: [was, hit]}}
top: worn
outcomes: [{name: bad, when: {worn: true}}, {name: fine}]
"""
RELEASES = """
mission_time: 1
events: {release: {gamma: [2, 1]}, a: {beta: [1, 1]}, b: {beta: [1, 1]}}
gates: {open: {or: [a, b]}}
outcomes:
  - {name: safe, when: {release: false}}
  - {name: bad, when: {open: true}}
"""


@pytest.mark.parametrize("model", [UNMET_NET, UNMET_MODULE], ids=["net", "module"])
def test_what_no_history_met_is_shown_as_its_bound(model):
    page = analysis_page(ask(model + PRICED + "top: x", trials=1_200, times=(1,)))
    blocks = [block for section in page.sections for block in section.blocks]
    rows = [row for block in blocks if isinstance(block, Table) for row in block.rows]
    assert {row[1] for row in rows if row[0] == "bad"} == {"< 0.01"}
    assert not any(cell == 0 for row in rows for cell in row)
    assert all("&lt; 0.01" in block.svg for block in blocks if isinstance(block, Drawing))
    assert "could add up to 10,000,000 to the expected loss" in " ".join(page.answer)


def test_an_unmet_cause_may_outweigh_the_others():
    page = analysis_page(ask(UNMET_NET + "top: either", trials=1_200))
    assert "counts 'x' as 0" in page.answer[0]


def test_what_the_evidence_rules_out_is_not_merely_unmet():
    result = ask(LAYOUT, given={"outcome": "one"}, trials=1_000)
    assert result.outcomes["two"] == result.outcome_stderr["two"] == 0
    assert result.dynamic.simulations[0].unseen == ()


def test_a_layout_ranks_its_barriers_and_not_its_fires():
    seconds = exp(-1.128 * log(30) - 2.667e-5 * 3000 + 9.877)
    spreads = 0.1 * 0.2 * norm.cdf(16.82 - 1.85 * log(seconds) - 5)
    rows = ask(LAYOUT, studies=("importance",), trials=40_000).findings.barriers
    savings = {row.barrier: row.saving for row in rows}
    assert savings == pytest.approx({"deluge": 900 * spreads, "wall": 0}, rel=0.02)


def test_one_slice_gives_no_spread_and_no_history_of_the_top():
    result = ask(WEAR + "precursors: {2020: {hit: 3, hit demands: 10}}", studies=("uncertainty",))
    assert result.probability["worn"] == pytest.approx(1 - 0.8**3)
    assert not result.findings.uncertainty
    assert list(result.dynamic.precursors.probability) == ["hit"]


def test_outcomes_cannot_teach_earlier_slices():
    with pytest.raises(UnsupportedError, match="earlier slices"):
        ask(WEAR + "precursors: {2020: {bad: 300, fine: 700}}")


def test_counts_must_tell_a_barrier_from_an_uncertain_rate():
    counts = "precursors: {2020: {safe: 397, bad: 1, %s release: 3, exposure: 400}}"
    with pytest.raises(UnsupportedError, match="cannot tell 'a', 'b' from"):
        ask(RELEASES + "  - {name: safe}\n" + counts % "")
    result = ask(RELEASES + "  - {name: held}\n" + counts % "held: 2,")
    # The posterior is (1 − q) q² with q = (1 − a)(1 − b), and E[q^n] is 1 / (n + 1)².
    holds = (1 / 16 - 1 / 25) / (1 / 9 - 1 / 16)
    assert result.probability["open"] == pytest.approx(1 - holds, rel=0.03)
