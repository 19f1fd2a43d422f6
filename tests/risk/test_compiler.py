import math
from dataclasses import replace

import pytest
from scipy import integrate, stats

from forewarn.errors import InputError, UnsupportedError
from forewarn.risk.circuit import Op
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.copulas import Clayton
from forewarn.risk.events import Fixed, Lognormal, Rate
from forewarn.risk.gates import And, NoisyAnd, NoisyOr, Or, Table
from forewarn.risk.model import Dependence, OutcomeRule, RiskModel
from forewarn.risk.probabilities import point_probability
from tests.engines.enumeration import truth
from tests.engines.random_models import everything, random_model

EVENTS = {"a": Fixed(0.3), "b": Fixed(0.6)}


def solved(model, **options):
    circuit = compile_circuit(model, **options)
    return dict(
        zip([*circuit.names, *circuit.outcomes], truth(circuit, everything(circuit)), strict=True)
    )


@pytest.mark.parametrize("tables", [False, True])
@pytest.mark.parametrize(
    ("gate", "expected"),
    [
        (NoisyOr(("a", "b"), (0.5, 1.0), 0.1), 1 - 0.9 * (1 - 0.15) * 0.4),
        (NoisyOr(("a", "b"), (0.0, 0.0)), 0),
        (NoisyAnd(("a", "b"), (0.9, 0.2), (0.1, 0.7), 0.1), 0.9 * 0.34 * 0.4),
        (NoisyAnd(("a", "b"), (1.0, 0.0), (0.0, 1.0)), 0.3 * 0.4),
        (NoisyAnd(("a", "b"), (0.5, 0.0), (0.5, 0.0)), 0),
        (Table(("a", "b"), (0, 1, 0, 0)), 0.7 * 0.6),
    ],
)
def test_random_gates_follow_their_formulas(gate, expected, tables):
    assert solved(RiskModel("m", EVENTS, {"g": gate}), tables=tables)["g"] == pytest.approx(
        expected
    )


@pytest.mark.parametrize("seed", range(20))
def test_noisy_gates_as_logic_and_as_tables_agree(seed):
    model = random_model(seed)
    assert solved(model) == pytest.approx(solved(model, tables=True), abs=1e-13)


def test_a_wide_noisy_gate_stays_small_unless_a_copula_needs_its_table():
    events = {f"e{i}": Fixed(0.01) for i in range(100)}
    model = RiskModel("m", events, {"g": NoisyOr(tuple(events), (0.5,) * 100)})
    assert len(compile_circuit(model).nodes) == 301
    with pytest.raises(UnsupportedError, match="'g' has 100 inputs"):
        compile_circuit(replace(model, dependence=(Dependence(("g", "e0"), Clayton(0.5)),)))


def test_a_coupled_noisy_gate_owns_one_uniform():
    gates = {"g": NoisyOr(("a",), (0.5,), 0.1)}
    circuit = compile_circuit(
        RiskModel("m", EVENTS, gates, None, (Dependence(("g", "b"), Clayton(0.5)),))
    )
    node = circuit.nodes[circuit.names["g"]]
    assert (node.op, node.probabilities) == (Op.RANDOM, (0.1, 0.55))


def test_the_first_matching_rule_wins_and_names_add_up():
    rules = (
        OutcomeRule("x", {"a": True, "b": True}),
        OutcomeRule("y", {"b": True}),
        OutcomeRule("x", {"a": False}),
        OutcomeRule("z"),
    )
    found = solved(RiskModel("m", EVENTS, outcomes=rules))
    assert [found[name] for name in "xyz"] == pytest.approx([0.18 + 0.28, 0.42, 0.12])


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (RiskModel("m", EVENTS, {"g": Or(("h",)), "h": And(("a", "g"))}), "g → h → g"),
        (RiskModel("m", {"pump": Fixed(0.1)}, {"g": Or(("pmup",))}), "Did you mean 'pump'"),
        (RiskModel("m", {"a": Fixed(1.5)}), "not between 0 and 1"),
        (RiskModel("m", {"a": Fixed(math.nan)}), "not between 0 and 1"),
        (RiskModel("m", {"a": Rate(0.1)}), "'a'.*mission_time"),
        (RiskModel("m", EVENTS, {"g": Table(("a",), (0.1,))}), "needs 2 probabilities"),
    ],
)
def test_models_built_in_python_are_checked_too(model, message):
    with pytest.raises(InputError, match=message):
        compile_circuit(model)


@pytest.mark.parametrize(("median", "factor"), [(1e-6, 10), (0.3, 10), (1, 3)])
def test_a_lognormal_probability_is_capped_at_one(median, factor):
    sigma = math.log(factor) / stats.norm.ppf(0.95)
    kink = min(-math.log(median) / sigma, 12)
    below, _ = integrate.quad(lambda z: math.exp(sigma * z) * stats.norm.pdf(z), -12, kink)
    expected = median * below + stats.norm.sf(kink)
    assert point_probability(Lognormal(median, factor), None) == pytest.approx(expected, rel=1e-7)
