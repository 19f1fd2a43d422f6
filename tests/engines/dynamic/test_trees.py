import csv
from dataclasses import replace
from math import comb, exp, expm1

import pytest

from forewarn.engines.dynamic.effort import Effort
from forewarn.engines.dynamic.snapshots import snapshot
from forewarn.errors import InputError, UnsupportedError
from forewarn.evaluation.benchmarks.dynamic import unreliability
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.events import Fixed, Signal
from forewarn.risk.files.yaml_reader import parse_yaml
from forewarn.risk.model import OutcomeRule
from tests.engines.dynamic.asking import ask
from tests.engines.dynamic.plain_trees import PlainChain, random_tree
from tests.paths import PUBLIC, needs_public

A, B = 1 - exp(-1), 1 - exp(-2)
A_THEN_B = B - 2 / 3 * (1 - exp(-3))


def tree(gates, events="a: {rate: 1}, b: {rate: 2}", rest=""):
    return f"mission_time: 1\nevents: {{{events}}}\ngates: {{{gates}}}\ntop: top\n{rest}"


def many(count, event, prefix="e"):
    names = [f"{prefix}{i}" for i in range(count)]
    return ", ".join(names), ", ".join(f"{name}: {event}" for name in names)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (tree("top: {priority_and: [a, b]}"), A_THEN_B),
        (tree("top: {priority_or: [a, b]}"), (1 - exp(-3)) / 3),
        (tree("top: {spare: [a, b]}"), A * B),
        (tree("top: {spare: [a, b]}", "a: {rate: 1}, b: {rate: 2, dormancy: 0}"), A**2),
        (tree("top: {spare: [a, b]}", "a: {rate: 1}, b: {rate: 1, dormancy: 0.5}"),
         1 - 3 * exp(-1) + 2 * exp(-1.5)),
        (tree("top: {and: [a, b]}", rest="dynamics: [{sequence: [a, b]}]"), A**2),
        (tree("top: {or: [b]}", rest="dynamics: [{exclusive: [a, b]}]"), (1 - exp(-3)) * 2 / 3),
        (tree("top: {or: [b]}", rest="dynamics: [{trigger: a, fails: [b]}]"), 1 - exp(-3)),
        (tree("top: {or: [b]}", rest="dynamics: [{trigger: a, fails: [b], probability: 0.3}]"),
         1 - exp(-2) * (1 - 0.3 * A)),
        (tree("top: {and: [a, b]}",
              rest="dynamics: [{trigger: a, fails: [b]}, {trigger: b, fails: [a]}]"), 1 - exp(-3)),
        (tree("top: {priority_and: [a, b]}", "a: 0.1, b: {rate: 2}"), 0.1 * B),
        (tree("top: {priority_and: [b, a]}", "a: 0.1, b: {rate: 2}"), 0),
        (tree("top: {priority_and: [b, a]}", "a: 0.1, b: 0.2"), 0.02),
        (tree("top: {spare: [b, a]}", "a: {beta: [1, 9]}, b: {rate: 2}"), 0.1 * B),
        (tree("top: {or: [a]}", "a: {beta: [1, 9]}, b: {rate: 2}",
              "dynamics: [{sequence: [b, a]}]"), 0.1 * B),
    ],
)  # fmt: skip
def test_closed_forms(model, expected):
    assert ask(model).probability["top"] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("seed", range(120))
def test_every_reduction_agrees_with_the_whole_chain(seed):
    model = random_tree(seed)
    endings = list(PlainChain(model).endings())
    rules = (OutcomeRule("mixed", {"top": True, "e0": False}), OutcomeRule("rest"))
    result = ask(replace(model, outcomes=rules * (seed % 2)))
    for name in (*model.events, *model.gates):
        truth = sum(p for failed, p in endings if name in failed)
        assert result.probability[name] == pytest.approx(truth, abs=1e-11), name
    if result.outcomes:
        truth = sum(p for failed, p in endings if "top" in failed and "e0" not in failed)
        assert result.outcomes["mixed"] == pytest.approx(truth, abs=1e-11)


@pytest.mark.parametrize("seed", range(12))
def test_evidence_reaches_the_nodes_inside_modules(seed):
    model = random_tree(seed)
    endings = [(failed, p) for failed, p in PlainChain(model).endings() if "e1" not in failed]
    result = ask(model, given={"e1": False})
    for name in (*model.events, *model.gates):
        truth = sum(p for failed, p in endings if name in failed) / sum(p for _, p in endings)
        assert result.probability[name] == pytest.approx(truth, abs=1e-11), name


@needs_public
def test_public_trees():
    with (PUBLIC / "dft" / "reference.csv").open() as table:
        expected = {row["name"]: float(row["unreliability_at_1"]) for row in csv.DictReader(table)}
    # The listed 0.01806 comes from Storm's symmetry reduction. Without that, Storm gives this.
    expected["ftpp_standard"] = 0.019218576424930495
    found = {name: unreliability(PUBLIC / "dft" / f"{name}.dft") for name in expected}
    assert found == pytest.approx(expected, rel=1e-8, abs=0)


def test_a_model_of_events_and_rules_alone():
    model = "mission_time: 1\nevents: {a: {rate: 1}, b: {rate: 2}}\ndynamics: [{sequence: [a, b]}]"
    assert ask(model, studies=None).probability == pytest.approx({"a": A, "b": A**2})


def test_tiny_probabilities_keep_their_digits():
    names, events = many(6, "{rate: 1e-9, dormancy: 0}")
    result = ask(tree(f"top: {{spare: [{names}]}}", events))
    assert result.probability["top"] == pytest.approx(1e-54 / 720, rel=1e-8, abs=0)


def test_rates_far_apart():
    model = tree("top: {spare: [a, b]}", "a: {rate: 1e9}, b: {rate: 1e-6, dormancy: 0}")
    assert ask(model).probability["top"] == pytest.approx(
        -expm1(-1e-6 * (1 - 1e-9)), rel=1e-10, abs=0
    )


def test_identical_parts_share_their_states():
    names, events = many(40, "{rate: 1}")
    model = tree(
        f"vote: {{at_least: 20, of: [{names}]}}, top: {{spare: [vote, b]}}",
        f"{events}, b: {{rate: 2}}",
    )
    result = ask(model, engine="exact")
    vote = sum(comb(40, k) * A**k * (1 - A) ** (40 - k) for k in range(20, 41))
    assert result.probability["top"] == pytest.approx(vote * B, rel=1e-10)
    assert result.dynamic.modules[0].states < 50


def test_a_module_with_many_exports_grows_until_it_has_few():
    names, units = many(16, "{rate: 0.1}")
    gates = [f"s{i}: {{spare: [e{i}, pool]}}, g{i}: {{or: [s{i}, x{i}]}}" for i in range(16)]
    top = f"top: {{or: [{names.replace('e', 'g')}]}}"
    events = f"{units}, {many(16, '{rate: 0.01}', 'x')[1]}, pool: {{rate: 0, dormancy: 0}}"
    result = ask(tree(", ".join([*gates, top]), events), engine="exact")
    one_unit_at_most = exp(-1.6) + 16 * exp(-1.5) * (1 - exp(-0.1))
    assert result.probability["top"] == pytest.approx(1 - exp(-0.16) * one_unit_at_most, rel=1e-10)


def test_a_chain_past_the_limit_is_refused_or_simulated():
    model = parse_yaml(tree("top: {priority_and: [a, b]}"), "plant.yaml")
    with pytest.raises(UnsupportedError, match=r"plant.yaml: .*'top'.* limit of 2 states"):
        snapshot(model, effort=Effort("exact", states=2))
    static = snapshot(model, effort=Effort(states=2))
    assert static.simulated
    assert static.model.events["top"].probability == pytest.approx(A_THEN_B, rel=0.02)


def test_the_order_of_forced_failures_is_pointed_out_where_it_matters():
    events = "a: {rate: 0}, b: {rate: 0}, c: {rate: 1}"
    for order, expected in (("a, b", A), ("b, a", 0)):
        rule = f"dynamics: [{{trigger: c, fails: [{order}]}}]"
        result = ask(tree("top: {priority_and: [a, b]}", events, rule))
        assert result.probability["top"] == pytest.approx(expected)
        assert "depends on the order" in " ".join(result.notes)
    assert not ask(tree("top: {spare: [a, b]}", events, rule)).notes


def test_a_signal_below_a_dynamic_gate_can_still_be_varied():
    events = "a: {signal: p_deviation, probability: 0.1}, b: {rate: 2}"
    static = snapshot(parse_yaml(tree("top: {priority_and: [a, b]}", events))).model
    assert isinstance(static.events["a"], Signal)
    varied = replace(static, events={**static.events, "a": Fixed(0.7)})
    assert ask(varied).probability["top"] == pytest.approx(0.7 * B)


def test_losses_are_not_shared_out_among_gates_that_only_go_together():
    gates = "s: {spare: [a, pool]}, t: {spare: [b, pool]}, top: {and: [s, t]}"
    events = "a: {rate: 1}, b: {rate: 2}, pool: {rate: 1, dormancy: 0}"
    rules = "outcomes: [{name: fire, when: {s: true, t: false}, loss: 9}, {name: safe}]"
    result = ask(tree(gates, events, rules), studies=("importance",))
    assert not result.findings.loss_shares
    assert "barriers, loss_shares" in " ".join(result.notes)


def test_importance_looks_inside_the_modules():
    result = ask(tree("top: {priority_and: [a, b]}"), studies=("importance",))
    rows = {row.event: row for row in result.findings.importance}
    assert rows.keys() == {"a", "b"}
    assert rows["a"].achievement_worth == pytest.approx(B / A_THEN_B)
    assert (rows["b"].fussell_vesely, rows["b"].birnbaum) == (1, 0)


@pytest.mark.parametrize(
    ("events", "gates", "cause"),
    [
        ("a: {rate: 1, repair: 2}", "", "'a' .* repair"),
        ("a: {rate: 1, time: 2}", "", "'a' .* `time` of its own"),
        ("c: 0.1", "a: {not: c},", "'a' .* NOT"),
    ],
)
def test_what_a_module_cannot_hold_is_refused_by_name(events, gates, cause):
    with pytest.raises(UnsupportedError, match=cause):
        ask(tree(f"{gates} top: {{spare: [a, b]}}", f"{events}, b: {{rate: 1}}"))


def test_dynamics_are_never_dropped_in_silence():
    model = parse_yaml(tree("top: {or: [b]}", "a: 0.1, b: 0.1", "dynamics: [{sequence: [a, b]}]"))
    with pytest.raises(UnsupportedError, match="`dynamics`"):
        compile_circuit(model)
    with pytest.raises(InputError, match="needs a `mission_time`"):
        snapshot(replace(model, mission_time=None))
