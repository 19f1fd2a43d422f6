from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from forewarn.risk.events import Experts, Fixed
from forewarn.risk.files import read_risk
from forewarn.risk.gates import And, AtLeast, Not, Or, Table, Xor
from forewarn.risk.model import OutcomeRule, RiskModel
from tests.engines.dynamic.asking import ask
from tests.paths import CASES


def test_the_published_tank():
    result = ask(read_risk(CASES / "tank_experts.yaml")).as_json()
    assert result["bounds"]["alarm"] == pytest.approx((0.065, 0.330))
    assert result["bounds"]["spill"] == pytest.approx((5.19e-3, 3.54e-2), rel=0.01)
    assert result["bounds"]["pool_fire"] == pytest.approx((2.08e-4, 8.66e-3), rel=0.01)
    assert result["probability"]["spill"] == pytest.approx(1.59e-2, rel=0.01)
    assert result["bet_ii"]["spill"] == pytest.approx(2.03e-2, rel=0.01)


def test_capeco():
    bounds = ask("capeco.yaml").dynamic.bounds
    printed = {"tape": (0.066, 0.305), "transmitter": (0.043, 0.248), "dike": (0.018, 0.174)}
    for name, interval in printed.items():
        assert bounds[name] == pytest.approx(interval, abs=6e-4)


@pytest.mark.parametrize("seed", range(15))
def test_bounds_are_the_extremes_over_a_grid(seed):
    rng = np.random.default_rng(seed)
    ends = dict(zip("abc", np.sort(rng.random((3, 2))).tolist(), strict=True))
    gates = {}
    for name in ("g", "h", "i", "top"):
        inputs = tuple(rng.choice([*ends, *gates], 2, replace=False).tolist())
        kinds = [And(inputs), Or(inputs), Xor(inputs), Not(inputs[:1]), AtLeast(inputs, 2)]
        gates[name] = [*kinds, Table(inputs, tuple(rng.random(4).tolist()))][rng.integers(6)]
    experts = {name: Experts(((low, 1 - high),)) for name, (low, high) in ends.items()}
    rules = (OutcomeRule("one", {"top": True, "a": False}), OutcomeRule("rest"))
    gates["seen"] = Table(("g", "c"), (0.1, 0.9, 0.5, 0.3))
    model = RiskModel("random", experts, gates, "top", outcomes=rules)
    seen = {"seen": True} if seed % 2 else {}
    grid = [
        ask(replace(model, events=dict(zip(ends, map(Fixed, point), strict=True))), given=seen)
        for point in product(*(np.linspace(*pair, 3).tolist() for pair in ends.values()))
    ]
    bounds = ask(model, given=seen).dynamic.bounds
    assert {"top", "one"} <= bounds.keys()
    for name, interval in bounds.items():
        values = [{**result.outcomes, **result.probability}[name] for result in grid]
        assert interval == pytest.approx((min(values), max(values)), abs=1e-12), name


def test_many_experts_cost_nothing_where_the_logic_is_monotone():
    events = {f"e{i}": Experts(((0.01, 0.98),)) for i in range(60)}
    gates = {"any": Or(tuple(events)), "none": Not(("any",)), "odd": Xor(tuple(events))}
    result = ask(RiskModel("wide", events, gates))
    assert result.dynamic.bounds["none"] == pytest.approx((0.98**60, 0.99**60))
    assert "odd" not in result.dynamic.bounds
    assert "no belief and plausibility for 'odd'" in " ".join(result.notes)


def test_bounds_pass_through_a_dynamic_gate():
    model = """
    mission_time: 1
    events: {start: {experts: [[0.1, 0.7]]}, pump: {rate: 1}}
    gates: {top: {spare: [pump, start]}}
    """
    assert ask(model).dynamic.bounds["top"] == pytest.approx(
        np.array([0.1, 0.3]) * (1 - np.exp(-1))
    )
