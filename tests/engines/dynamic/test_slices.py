from dataclasses import replace
from math import exp

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forewarn.errors import InputError, UnsupportedError
from forewarn.risk.dynamics import Observation
from forewarn.risk.events import Fixed, Previous
from forewarn.risk.gates import NoisyOr, Table, Xor
from forewarn.risk.model import RiskModel
from tests.engines.dynamic.asking import ask

TIMES = (420.0, 720.0, 1020.0, 1320.0)


def test_the_umbrella_world():
    """Russell and Norvig's filter: 0.818 after one umbrella, 0.883 after two."""
    model = """
    step: 1
    events: {rained: {previous: rain, initially: 0.5}}
    gates:
      rain: {given: [rained], table: [0.3, 0.7]}
      umbrella: {given: [rain], table: [0.2, 0.9]}
    evidence: [{time: 1, seen: {umbrella: true}}, {time: 2, seen: {umbrella: true}}]
    """
    rain = ask(model, times=(0, 1, 2, 3, 60)).dynamic.profile.probability["rain"]
    assert rain == pytest.approx([0.5, 9 / 11, 621 / 703, 0.3 + 0.4 * 621 / 703, 0.5])


@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    st.integers(0, 1000),
    st.lists(
        st.dictionaries(st.sampled_from(["x", "y", "z", "c"]), st.booleans(), max_size=2),
        min_size=3,
        max_size=3,
    ),
)
def test_filtering_equals_the_unrolled_network(seed, seen):
    p = np.random.default_rng(seed).uniform(0.05, 0.95, 9).tolist()

    def gates(now, x_before, y_before):
        return {
            f"x{now}": Table((x_before, f"c{now}"), tuple(p[:4])),
            f"y{now}": NoisyOr((y_before, f"x{now}"), tuple(p[4:6]), 0.1),
            f"z{now}": Xor((f"y{now}", x_before)),
        }

    events = {"c": Fixed(p[6]), "px": Previous("x", p[7]), "py": Previous("y", p[8])}
    # The evidence of the last slice lies in the future, and must play no part.
    evidence = tuple(Observation(time, each) for time, each in enumerate([*seen, {"x": True}], 1))
    model = RiskModel(
        "net", events, gates("", "px", "py"), mission_time=3, step=1, evidence=evidence
    )
    unrolled = RiskModel(
        "unrolled",
        {"x0": Fixed(p[7]), "y0": Fixed(p[8])} | {f"c{t}": Fixed(p[6]) for t in (1, 2, 3)},
        {n: g for t in (1, 2, 3) for n, g in gates(t, f"x{t - 1}", f"y{t - 1}").items()},
    )
    known = {f"{name}{t}": state for t, each in enumerate(seen, 1) for name, state in each.items()}
    try:
        truth = ask(unrolled, given=known).probability
    except InputError:
        with pytest.raises(InputError, match="impossible"):
            ask(model)
        return
    found = ask(model).probability
    assert [found[n] for n in ("x", "y", "z", "c", "px")] == pytest.approx(
        [truth[n] for n in ("x3", "y3", "z3", "c3", "x2")], abs=1e-12
    )
    assert ask(replace(model, evidence=evidence[:3])).probability == found


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ("{rate: 0.1}", 1 - exp(-0.6)),
        ("{weibull: [2, 10]}", 1 - exp(0.16 - 1)),
        ("{rate: 0.1, repair: 0.4}", 0.2 * (1 - exp(-3))),
        ("{rate: 0.1, test_interval: 7}", 1 - exp(-0.3)),
        ("{gamma: [2, 10]}", 1 - (14 / 20) ** 2),
        ("0.3", 0.3),
    ],
)
def test_an_item_seen_working_goes_on_from_there(event, expected):
    model = f"step: 2\nmission_time: 10\nevents: {{a: {event}}}\n"
    model += "evidence: [{time: 4, seen: {a: false}}]"
    assert ask(model).probability["a"] == pytest.approx(expected)


def test_a_draw_that_lasts_and_a_memory_two_slices_deep():
    model = """
    step: 1
    events: {flaw: {previous: flaw, initially: 0.2}, one: {previous: leak}, two: {previous: one}}
    gates: {leak: {given: [flaw], table: [0, 0.5]}}
    evidence: [{time: 1, seen: {leak: false}}]
    """
    profile = ask(model, times=(0, 3, 4)).dynamic.profile.probability
    assert profile["flaw"] == pytest.approx([0.2, 1 / 9, 1 / 9])
    assert profile["two"] == pytest.approx([0, 0, 1 / 18])


@pytest.mark.parametrize(
    ("example", "seen"),
    [
        ("dryout_tree.yaml", {"sensor_broken": True}),
        ("dryout_dynamic_tree.yaml", {"sensor_broken": True}),
        ("dryout_network.yaml", {}),
    ],
)
def test_the_dry_out_study_three_ways(example, seen):
    found = ask(example, times=TIMES, given=seen).dynamic.profile.probability["dry_out"]
    assert found == pytest.approx([3.46e-6, 5.94e-6, 8.41e-6, 1.09e-5], rel=2e-3)
    # What the source prints for its network.
    assert np.cumsum(found) == pytest.approx([3.46e-6, 9.40e-6, 1.78e-5, 2.87e-5], rel=2e-3)


def test_the_past_is_not_offered_as_a_cause_to_fix():
    result = ask("fouling_network.yaml", studies=("importance",))
    assert not result.findings.importance
    assert "Left out" in " ".join(result.notes)


def test_refusals():
    base = "step: 2\nmission_time: 4\nevents: {a: {rate: 1}, b: {rate: 1}, p: {previous: g}}\n"
    with pytest.raises(InputError, match="time 3 is not a multiple of the `step`, 2"):
        ask(base + "gates: {g: {or: [a, b]}}", times=(3,))
    with pytest.raises(UnsupportedError, match="100,000 slices"):
        ask(base + "gates: {g: {or: [a, b]}}", times=(1e9,))
    with pytest.raises(UnsupportedError, match="'g' is part of a dynamic fault tree"):
        ask(base + "gates: {g: {spare: [a, b]}}")
    with pytest.raises(UnsupportedError, match="'a' is coupled by a copula"):
        ask(
            base + "gates: {g: {or: [a]}}\ndependence: [{copula: clayton, tau: 0.3, nodes: [a, b]}]"
        )
