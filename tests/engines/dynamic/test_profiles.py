import json
from math import exp

import pytest

from forewarn.errors import InputError
from forewarn.pipeline.cli import main
from tests.engines.dynamic.asking import EXAMPLES, ask

BOW_TIE = """
mission_time: 2
events: {leak: {rate: 0.5}, ignition: 0.1}
top: leak
outcomes: [{name: fire, when: {leak: true, ignition: true}, loss: 1000}, {name: safe}]
"""


def test_a_profile_follows_the_times_as_given():
    result = ask(BOW_TIE, times=(4, 0, 1))
    leak = [1 - exp(-2), 0, 1 - exp(-0.5)]
    profile = result.as_json()["profile"]
    assert profile["times"] == (4, 0, 1)
    assert profile["probability"] == {
        "leak": pytest.approx(leak),
        "ignition": pytest.approx([0.1] * 3),
    }
    assert profile["expected_loss"] == pytest.approx([100 * p for p in leak])
    assert result.probability["leak"] == pytest.approx(1 - exp(-1))


def test_rates_and_demands_do_not_mix_in_silence():
    result = ask(BOW_TIE)
    assert "same at all times: 'ignition'" in " ".join(result.notes)
    assert "profile" not in result.as_json()


def test_a_time_at_which_the_evidence_is_impossible_is_left_out_and_named():
    result = ask(BOW_TIE, times=(0, 1), given={"leak": True})
    assert result.dynamic.profile.times == (1,)
    assert "lacks the time 0" in " ".join(result.notes)


@pytest.mark.parametrize("time", [-1, float("inf"), float("nan")])
def test_bad_times(time):
    with pytest.raises(InputError, match="times"):
        ask(BOW_TIE, times=(time,))


@pytest.mark.parametrize(
    ("arguments", "key", "section"),
    [
        (["cooling.dft", "times=[500,2000]"], "profile", "by a Markov chain"),
        (["cooling_spares.yaml"], "modules", "flood fails pump_a, pump_b"),
        (["time_profile.yaml", "times=[0,8700,8800]"], "profile", "Over time"),
        (["fouling_network.yaml"], "profile", "curves are predictions"),
        (["capeco.yaml", "studies=[]"], "bounds", "Bet II"),
        (
            ["capeco.yaml", "studies=[]", f"precursors={EXAMPLES / 'capeco_precursors.csv'}"],
            "precursors",
            "After 2008",
        ),
    ],
)
def test_the_examples_from_the_command_line(tmp_path, arguments, key, section):
    out = tmp_path / "out"
    assert main(["analyze", f"risk={EXAMPLES / arguments[0]}", f"out={out}", *arguments[1:]]) == 0
    assert json.loads((out / "result.json").read_text())[key]
    assert section in (out / "report.html").read_text()
