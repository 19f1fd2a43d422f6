import json
from itertools import pairwise, product
from math import exp, expm1, log, pi, prod
from statistics import NormalDist

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from forewarn.engines.choice import EngineSettings
from forewarn.errors import InputError, UnsupportedError
from forewarn.evaluation.report.analysis import analysis_page
from forewarn.pipeline.cli import main
from forewarn.risk.files.yaml_reader import parse_yaml
from forewarn.training.composition import compose
from tests.engines.dynamic.asking import EXAMPLES, ask

LIKELY = [16.82, -1.85]


def minutes(load, volume=13.5):
    return exp(-1.128 * log(load) - 2.667e-5 * volume + 9.877) / 60


def chance(load, probit=LIKELY, delay=0):
    return NormalDist().cdf(probit[0] + probit[1] * log(60 * (minutes(load) + delay)) - 5)


def layout(units, rest=None, **sections):
    """`units` maps each name to what sets it apart."""
    units = {name: {"volume": 13.5, "probit": [*LIKELY], **own} for name, own in units.items()}
    domino = {"time_unit": "min", "units": units, **sections}
    return yaml.safe_dump({"mission_time": 500, "domino": domino, **(rest or {})}, sort_keys=False)


def assert_near(result, name, truth):
    found = {**result.outcomes, **result.probability}[name]
    error = {**result.outcome_stderr, **result.stderr}[name]
    assert error <= 0.03 * truth
    assert found == pytest.approx(truth, abs=4 * error + 1e-12 * truth)


def final_fires(heat, probit):
    """The exact distribution of the end, over the highest load that each unit withstands."""
    targets, found = range(1, len(heat)), {}
    options = []
    for unit in targets:
        loads = {np.dot(on, heat[:, unit]) for on in product((0, 1), repeat=len(heat))}
        levels = [0, *(chance(load, probit) for load in sorted(loads) if load >= 15), 1]
        options.append([((low + high) / 2, high - low) for low, high in pairwise(levels)])
    for draws in product(*options):
        fires = np.eye(len(heat))[0]
        for unit in [*targets] * len(heat):
            load = fires @ heat[:, unit]
            fires[unit] = fires[unit] or (load >= 15 and draws[unit - 1][0] < chance(load, probit))
        found[tuple(fires)] = found.get(tuple(fires), 0) + prod(width for _, width in draws)
    return np.array([*found]), np.array([*found.values()])


def test_the_four_tanks():
    result = ask("four_tanks.yaml", studies=None)
    heat = np.array([[0, 20.5, 20.5, 11], [20.5, 0, 11, 20.5]] * 2)
    heat[2:] = heat[1::-1, ::-1]
    fires, chances = final_fires(heat, (12.54, -1.847))
    for name, truth in zip(("T1", "T2", "T3", "T4"), chances @ fires, strict=True):
        assert_near(result, name, truth)
    profile = result.dynamic.profile
    assert profile.times[np.argmax(np.array(profile.probability["T2"]) > 0)] == 11
    assert profile.times[np.argmax(np.array(profile.probability["T4"]) > 1e-10)] == 18
    assert result.probability["T2"] == pytest.approx(5.42e-6, rel=0.08)
    paths = {path.units: path for path in result.dynamic.paths}
    assert {*list(paths)[:2]} == {("T1", "T2"), ("T1", "T3")}
    second = paths["T1", "T2", "T4"]
    truth = chance(20.5, (12.54, -1.847)) * chance(31.5, (12.54, -1.847))
    assert second.probability == pytest.approx(truth, abs=4 * second.stderr)
    assert not result.findings.present()


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.lists(st.sampled_from([0, 7.5, 11, 16, 25]), min_size=16, max_size=16))
def test_any_layout_ends_as_enumeration_says(loads):
    heat = np.reshape(loads, (4, 4)) * (1 - np.eye(4))
    names = "ABCD"
    table = {
        s: {t: float(heat[i, j]) for j, t in enumerate(names) if j != i}
        for i, s in enumerate(names)
    }
    gates = {"both": {"and": ["B", "D"]}, "odd": {"xor": ["B", "C", "D"]}}
    units = {name: {"primary": int(name == "A")} for name in names}
    result = ask(layout(units, {"gates": gates}, heat=table), trials=20_000)
    fires, chances = final_fires(heat, LIKELY)
    columns = [*fires.T, fires[:, 1] * fires[:, 3], fires[:, 1:].sum(axis=1) % 2]
    for name, column in zip([*names, *gates], columns, strict=True):
        assert abs(result.probability[name] - chances @ column) <= 4.5 * result.stderr[name] + 1e-12


def test_the_share_of_the_time_that_is_used_up_carries_over_to_a_higher_load():
    certain = {"probit": [99, -1]}
    heat = {"A": {"B": 40, "C": 16}, "B": {"C": 14}}
    text = layout({"A": {"primary": 1}, "B": certain, "C": certain}, heat=heat)
    end = minutes(40) + (1 - minutes(40) / minutes(16)) * minutes(30)
    profile = ask(text, times=(end - 1e-6, end + 1e-6), trials=4).dynamic.profile
    assert profile.probability["C"] == (0, 1)


@pytest.mark.parametrize(("unit", "per_minute"), [("s", 60), ("h", 1 / 60)])
def test_positions_give_a_point_source_and_times_follow_the_unit(unit, per_minute):
    fire = {"primary": 1, "at": [1, 2], "radiates": 20 * 4 * pi * 25}
    text = layout({"A": fire, "B": {"at": [4, 6], "radiates": 0}}, time_unit=unit)
    end = minutes(20) * per_minute
    profile = ask(text, times=(0.999 * end, 1.001 * end)).dynamic.profile
    assert profile.probability["B"] == pytest.approx((0, chance(20)), abs=0.005)


def test_a_fire_that_burns_out_first_does_no_harm():
    def spread(burns_for):
        units = {"A": {"primary": 1, "burns_for": burns_for}, "B": {}}
        return ask(layout(units, heat={"A": {"B": 20}}))

    assert spread(minutes(20) - 0.1).dynamic.simulations[0].unseen == ("B",)
    assert_near(spread(minutes(20) + 0.1), "B", chance(20))


def test_a_shared_barrier_fails_for_all_its_units_at_once():
    barriers = {
        "deluge": {"protects": ["B", "C"], "fails": 0.001, "heat": 0.25},
        "coating": {"protects": ["D"], "fails": 0.1, "heat": 0.5, "delay": 20},
    }
    units, heat = {"A": {"primary": 1}, "B": {}, "C": {}, "D": {}}, {"A": dict.fromkeys("BCD", 40)}
    rest = {"gates": {"both": {"and": ["B", "C"]}}}
    result = ask(layout(units, rest, heat=heat, barriers=barriers))
    assert_near(result, "both", 0.001 * chance(40) ** 2)
    assert_near(result, "D", 0.1 * chance(40) + 0.9 * chance(20, delay=20))


def test_blasts_spread_at_once_and_a_wall_weakens_them():
    def damage(kilopascals):
        return NormalDist().cdf(-18.96 + 2.44 * log(1000 * kilopascals) - 5)

    shell = {"blast_probit": [-18.96, 2.44], "blast_threshold": 10}
    units = {"A": {"primary": 1, "explodes": 0.3}, "B": shell, "C": shell, "D": shell}
    peaks = {"A": {"B": 25, "D": 9.9}, "B": {"C": 30}}
    wall = {"wall": {"protects": ["C"], "fails": 0.2, "overpressure": 0.4}}
    result = ask(layout(units, {"mission_time": 0}, overpressure=peaks, barriers=wall))
    assert_near(result, "B", 0.3 * damage(25))
    assert_near(result, "C", 0.3 * damage(25) * (0.2 * damage(30) + 0.8 * damage(12)))
    assert result.dynamic.simulations[0].unseen == ("D",)
    assert [(path.units, path.by) for path in result.dynamic.paths] == [
        (("A", "B"), ("blast",)),
        (("A", "B", "C"), ("blast", "blast")),
    ]


CHAIN = {"A": {"primary": {"when": "lit"}}, "B": {}, "C": {}}
HEAT = {"A": {"B": 20}, "B": {"C": 30}}
BOW_TIE = {
    "events": {"leak": {"signal": "p_deviation", "probability": 0.01}, "spark": 0.2, "near": 0.5},
    "gates": {"lit": {"and": ["leak", "spark"]}, "hurt": {"and": ["C", "near"]}},
    "outcomes": [
        {"name": "injury", "when": {"hurt": True}, "loss": 100},
        {"name": "two_tanks", "when": {"B": True, "C": False}, "loss": 10},
        {"name": "rest"},
    ],
}
B, C = chance(20), chance(20) * chance(30)


def test_a_tree_starts_the_fire_and_outcomes_keep_the_dependence():
    result = ask(layout(CHAIN, BOW_TIE, heat=HEAT), studies=None)
    assert_near(result, "A", 0.002)
    assert_near(result, "injury", 0.002 * C * 0.5)
    assert_near(result, "two_tanks", 0.002 * (B - C))
    assert result.dynamic.paths[1].probability == pytest.approx(result.probability["C"])


def test_evidence_reaches_causes_units_and_paths():
    text = layout(CHAIN, {**BOW_TIE, "outcomes": [], "top": "hurt"}, heat=HEAT)
    result = ask(text, given={"hurt": False, "leak": True}, studies=("importance",))
    rest = 1 - 0.2 * C * 0.5
    assert_near(result, "B", 0.2 * (B - C * 0.5) / rest)
    assert_near(result, "spark", 0.2 * (1 - C * 0.5) / rest)
    assert_near(result.before, "B", 0.002 * B)
    assert result.dynamic.paths[0].probability == pytest.approx(result.probability["B"])
    assert_near(ask(text, given={"B": True}), "C", chance(30))


def test_evidence_that_no_history_met_is_not_called_impossible_outright():
    text = layout(CHAIN, {**BOW_TIE, "mission_time": 1}, heat=HEAT)
    with pytest.raises(InputError, match="no simulated history met it"):
        ask(text, given={"C": True}, trials=4)


def test_errors_under_causes_and_evidence_match_the_spread_over_seeds():
    model = parse_yaml(layout(CHAIN, {**BOW_TIE, "outcomes": [], "top": "hurt"}, heat=HEAT))
    runs = [ask(model, given={"C": False, "leak": True}, trials=500, seed=n) for n in range(80)]
    truth = 0.2 * (B - C) / (1 - 0.2 * C)
    assert 0.75 < np.std([(r.probability["B"] - truth) / r.stderr["B"] for r in runs]) < 1.25


def test_scoring_follows_the_signal_through_the_layout():
    found = compose(parse_yaml(layout(CHAIN, BOW_TIE, heat=HEAT)), (), EngineSettings())
    signal = np.array([0, 0.3, 1])
    columns = found.consequences.columns({"p_deviation": signal}, 3)
    np.testing.assert_allclose(columns["p_injury"], signal * 0.2 * C * 0.5, rtol=0.02)
    assert any("`domino` was simulated" in note for note in found.notes)


def test_a_dynamic_tree_and_a_net_can_stand_beside_a_layout():
    rest = {
        "events": {"x": {"rate": 0.002}, "y": {"rate": 0.002}, "went": {"marking": "gone"}},
        "gates": {"lit": {"priority_and": ["x", "y"]}, "all": {"and": ["went", "C"]}},
        "net": {
            "places": {"here": {"when": "lit"}, "gone": 0},
            "transitions": {"goes": {"rate": 0.001, "from": "here", "to": "gone"}},
        },
        "top": "all",
    }
    result = ask(layout(CHAIN, rest, heat=HEAT))
    assert_near(result, "all", expm1(-1) ** 2 / 2 * C * -expm1(-0.5))
    assert_near(result, "x", -expm1(-1))
    assert any("true from time 0" in note for note in result.notes)


def test_precursors_update_what_starts_the_fire():
    rest = {"events": {"lit": {"beta": [1, 9]}}, "top": "B"}
    counts = {"2020": {"lit": 4, "lit demands": 10}}
    assert_near(ask(layout(CHAIN, {**rest, "precursors": counts}, heat=HEAT)), "B", 0.25 * B)


def row_of_tanks(rest):
    units = {f"T{n}": {"primary": int(not n), "probit": [19, -1.85]} for n in range(30)}
    return layout(units, rest, heat={f"T{n}": {f"T{n + 1}": 20} for n in range(29)})


def test_a_gate_over_many_units_counts_as_one():
    tanks, step = [f"T{n}" for n in range(30)], chance(20, [19, -1.85])
    gates = {"many": {"at_least": 20, "of": tanks}, "bad": {"and": ["many", "wind"]}}
    result = ask(row_of_tanks({"events": {"wind": 0.1}, "gates": gates}), trials=20_000)
    assert_near(result, "bad", 0.1 * step**19)
    with pytest.raises(UnsupportedError, match=r"30 nodes link it.*the limit is 14"):
        ask(row_of_tanks({"events": {"wind": 0.1}, "gates": {"any": {"or": [*tanks, "wind"]}}}))


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ({"gates": {"lit": {"or": ["C", "e"]}}}, "cannot follow 'lit'.*'C'"),
        ({"gates": {"g": {"priority_and": ["B", "C"]}}}, "'B', 'C' can feed static gates"),
        ({"dynamics": [{"trigger": "e", "fails": ["B"]}]}, "'B' can feed static gates"),
        ({"step": 100, "evidence": [{"time": 100, "seen": {"B": True}}]}, "'B' can feed static"),
        ({"dependence": [{"copula": "clayton", "nodes": ["B", "e"], "tau": 0.5}]}, "no copula"),
    ],
)
def test_what_needs_more_than_a_joint_distribution_is_refused(rest, message):
    events = {"e": 0.1} | ({} if "lit" in rest.get("gates", ()) else {"lit": 0.5})
    with pytest.raises(UnsupportedError, match=message):
        ask(layout(CHAIN, {"events": events, **rest}, heat=HEAT), trials=4)


def test_the_report_never_calls_an_unmet_fire_impossible():
    units = {"A": {"primary": 1}, "<b>$x$": {}}
    page = analysis_page(ask(layout(units, heat={"A": {"<b>$x$": 3}}), studies=None))
    assert "<b>$x$ is below 6e-5" in page.answer[0]
    assert page.headlines[0].value == "< 6e-5"


@pytest.mark.parametrize(
    ("example", "words"),
    [("tank_farm", ["Domino effects", "A1 → A2", "Over time"]), ("standby_net", ["crew_arrives"])],
)
def test_the_examples_from_the_command_line(tmp_path, example, words):
    out = tmp_path / "out"
    arguments = [f"risk={EXAMPLES / example}.yaml", f"out={out}", "times=[20,30]", "trials=4000"]
    assert main(["analyze", *arguments]) == 0
    result = json.loads((out / "result.json").read_text())
    assert result["profile"]["times"] == [20, 30]
    assert result["simulations"][0]["histories"] == 4000
    assert sum(result["outcomes"].values()) == pytest.approx(1)
    assert all(word in (out / "report.html").read_text() for word in words)
