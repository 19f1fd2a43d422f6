import math
from dataclasses import replace

import numpy as np
import pytest

from forewarn.engines.analysis import AnalysisSettings, analyze
from forewarn.engines.choice import EngineSettings, solve
from forewarn.engines.estimates import Query
from forewarn.errors import InputError, UnsupportedError
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.copulas import Gaussian
from forewarn.risk.events import Fixed, Signal
from forewarn.risk.files import read_risk
from forewarn.risk.files.yaml_reader import parse_yaml
from forewarn.risk.gates import Or
from forewarn.risk.model import Dependence, RiskModel
from tests.engines.enumeration import joint, truth
from tests.engines.random_models import random_model
from tests.paths import CASES

BOW_TIE = parse_yaml("""
events: {a: 0.1, b: 0.2, c: 0.3, alarm: 0.25, deluge: 0.5}
gates: {either: {or: [b, c]}, leak: {and: [a, either]}}
top: leak
outcomes:
  - {name: safe, when: {leak: false}}
  - {name: scare, when: {alarm: false}, loss: 10}
  - {name: damage, when: {deluge: false}, loss: 100}
  - {name: fire, loss: 1000}
""")


def findings(model, *studies, **settings):
    return analyze(model, AnalysisSettings(studies=studies, **settings)).findings


def dense_model(size=12):
    """Pairs that move together exactly, and so have a closed form, but no common factor."""
    matrix = tuple(
        tuple(float(i // 2 == j // 2) + 1e-9 * (i // 2 != j // 2) for j in range(size))
        for i in range(size)
    )
    events = {f"e{i}": Fixed(0.1 if i % 2 else 0.05) for i in range(size)}
    return RiskModel(
        "dense",
        events,
        {"any": Or(tuple(events))},
        "any",
        (Dependence(tuple(events), Gaussian(matrix)),),
    )


def test_auto_is_exact_where_it_can_be_and_otherwise_samples_and_says_why():
    circuit = compile_circuit(dense_model())
    query = Query((circuit.names["any"],))
    assert solve(replace(circuit, groups=()), query).engine == "exact"
    found = solve(circuit, query, EngineSettings(precision=0.001, trials=1000, device="cpu"))
    assert found.engine == "simulate"
    assert "patterns" in found.reason
    assert found.stderr[0] <= 0.001 * found.probability[0]
    assert found.probability[0] == pytest.approx(1 - 0.9**6, abs=5 * found.stderr[0])
    with pytest.raises(UnsupportedError, match="'e0'"):
        solve(circuit, query, EngineSettings("exact"))


def test_studies_are_sampled_where_they_cannot_be_exact():
    model = dense_model()
    assert not analyze(model).findings.present()
    found = findings(model, "importance", "explanation", trials=200_000)
    first = found.importance[0]
    assert (first.probability, first.birnbaum) == pytest.approx((0.1, 0.95 * 0.9**5), abs=0.01)
    assert found.explanation is None


def test_sampled_importance_states_its_error_and_takes_no_noise_for_protection():
    settings = AnalysisSettings(studies=("importance",), trials=200_000)
    result = analyze(dense_model(), settings)
    # The rarer of a pair occurs only with the other, and so adds nothing.
    shares = [row.fussell_vesely for row in result.findings.importance if row.probability < 0.1]
    assert shares == [0] * 6
    assert any("importance was sampled" in note and "0.2" in note for note in result.notes)


def test_studies_beyond_the_reach_of_integration_are_sampled_and_never_zero():
    model = parse_yaml("""
    events: {a: 1e-45, b: 1e-45}
    gates: {both: {and: [a, b]}}
    dependence: [{copula: clayton, nodes: [a, b], tau: 0.5}]
    """)
    found = findings(model, "importance", "sensitivity", trials=1000)
    assert found.importance[0].achievement_worth == pytest.approx(2**0.5, rel=0.05)
    assert found.tornado[0].raised == pytest.approx(1e-45 / math.hypot(1, 1 / 1.2), 0.05, 0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"engine": "quick"}, "auto, exact or simulate"),
        ({"trials": 0}, "1 or more"),
        ({"precision": 5}, "between 0 and 1"),
        ({"studies": ("cutsets",)}, "Did you mean 'cut_sets'"),
        ({"given": {"alrm": True}}, "Did you mean 'alarm'"),
        ({"given": {"fire": True}}, "given.outcome=fire"),
        ({"given": {"outcome": "fier"}}, "Did you mean 'fire'"),
        ({"given": {"a": "perhaps"}}, "true or false"),
        (
            {"given": {"a": False, "outcome": "fire"}},
            "given that a is false and the outcome is fire: .*impossible",
        ),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        analyze(BOW_TIE, AnalysisSettings(**settings))


def test_outcomes_loss_and_posteriors():
    result = analyze(BOW_TIE, AnalysisSettings(given={"outcome": "fire", "c": False}))
    assert result.before.expected_loss == pytest.approx(0.044 * (7.5 + 12.5 + 125))
    assert (result.probability["b"], result.expected_loss) == pytest.approx((1, 1000))
    assert result.table("outcomes").loc["fire", "probability"] == pytest.approx(1)
    assert result.findings.explanation.causes == ("a", "b", "alarm", "deluge")


def test_importance_by_hand_with_an_event_in_every_cut_set():
    result = analyze(BOW_TIE)
    table = result.table("importance")
    assert list(table.index) == ["a", "c", "b"]
    assert list(table.loc["a"]) == pytest.approx([0.1, 0.44, 1, 10, math.inf])
    assert list(table.loc["c"]) == pytest.approx([0.3, 0.08, 24 / 44, 100 / 44, 2.2])
    cuts = result.findings.cut_sets
    assert (cuts.count, [each.events for each in cuts.largest]) == (2, [("a", "c"), ("a", "b")])


def test_barriers_are_ranked_by_the_loss_that_they_let_through():
    rows = findings(BOW_TIE, "importance").barriers
    assert [row.barrier for row in rows] == ["alarm", "deluge"]
    assert [row.harm_without for row in rows] == pytest.approx([0.44, 0.044 * 32.5])


def test_where_a_signal_starts_the_accident_the_top_is_a_barrier():
    model = replace(BOW_TIE, events={**BOW_TIE.events, "alarm": Signal("alarm", 0.25)})
    assert [row.barrier for row in findings(model, "importance").barriers] == ["leak", "deluge"]


def test_a_cause_that_also_defeats_a_barrier_leads_the_loss_but_not_the_top():
    model = parse_yaml("""
events: {power: 0.01, pump: 0.1, nozzles: 0.001}
gates: {hot: {or: [power, pump]}, deluge: {or: [power, nozzles]}}
top: hot
outcomes: [{name: fire, when: {hot: true, deluge: true}, loss: 1000}, {name: safe}]
""")
    found = findings(model, "importance")
    assert (found.importance[0].event, found.loss_shares[0].event) == ("pump", "power")
    assert found.loss_shares[0].share == pytest.approx(1 - 1e-4 / (0.01 + 0.99e-4))


@pytest.mark.parametrize(
    ("seed", "copula"), [(1, None), (2, None), (3, "clayton"), (4, "gaussian")]
)
def test_importance_and_tornado_match_enumeration(seed, copula):
    model = random_model(seed, copula)
    model = replace(model, events={**model.events, "u": Fixed(0.9)})
    circuit = compile_circuit(model)

    def top_with(name, probability):
        changed = circuit.with_probabilities({circuit.names[name]: min(probability, 1.0)})
        return truth(changed, Query((circuit.names[model.top],)))[0]

    found = findings(model, "importance", "sensitivity")
    assert found.tornado
    for row in found.importance:
        assert row.birnbaum == pytest.approx(
            top_with(row.event, 1.0) - top_with(row.event, 0.0), abs=1e-5
        )
    for row in found.tornado:
        own = model.events[row.event].probability
        expected = top_with(row.event, 0.8 * own), top_with(row.event, 1.2 * own)
        assert (row.lowered, row.raised) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_the_explanation_is_the_likeliest_state_of_the_named_nodes(seed):
    model = random_model(seed)
    circuit = compile_circuit(model, tables=True)
    states, weights = joint(circuit)
    weights = weights * states[circuit.names["e0"]]
    found = findings(model, "explanation", given={"e0": True}).explanation
    assert found.probability == pytest.approx(weights.max() / weights.sum())
    assert set(found.occurred) == {
        n for n, i in circuit.names.items() if states[i][weights.argmax()]
    }


def test_the_sweep_and_the_comparison_match_the_published_case():
    found = findings(replace(read_risk(CASES / "gates_copula.yaml"), top="and2"), "sensitivity")
    sweep = [point.probability for point in found.sweep if point.name == "and2"]
    # The published values carry the noise of a million trials.
    assert sweep == pytest.approx([0.02, 0.0283, 0.0383, 0.0498, 0.0633, 0.0789], abs=7e-4)
    first = found.dependence[0]
    assert (first.independent, first.dependent) == pytest.approx((0.02, 0.062921), rel=1e-3)


def test_percentiles_match_closed_forms():
    model = parse_yaml("""
events: {a: {lognormal: [1e-4, 3]}, b: {lognormal: [1e-3, 3]}, c: {beta: [1, 1]}}
gates: {both: {and: [a, b]}}
top: both
outcomes: [{name: harm, when: {c: true}, loss: 100}, {name: safe}]
""")
    spreads = {row.name: row for row in findings(model, "uncertainty").uncertainty}
    both, loss = spreads["both"], spreads["expected loss"]
    expected = 1e-7 * 3 ** (np.sqrt(2) * np.array([-1, 0, 1]))
    assert [both.p05, both.median, both.p95] == pytest.approx(expected, rel=0.04)
    assert [loss.p05, loss.mean, loss.p95] == pytest.approx([5, 50, 95], rel=1e-3)


def test_notes_say_what_a_reader_might_miss():
    shifted = analyze(read_risk(CASES / "three_node_copula_network.yaml")).notes[0]
    assert "couples B with its own cause A" in shifted
    assert "0.469, against 0.49" in shifted
    partial = replace(BOW_TIE, outcomes=BOW_TIE.outcomes[:2])
    notes = analyze(partial, AnalysisSettings(studies=("uncertainty",))).notes
    assert "With probability 0.011 no outcome rule matches" in notes[0]
    assert "no uncertainty to study" in notes[1]
