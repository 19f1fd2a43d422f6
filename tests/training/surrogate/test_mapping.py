import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forewarn.risk.events import Fixed
from forewarn.risk.gates import And, Or
from forewarn.risk.model import RiskModel
from forewarn.training.surrogate.mapping import input_events, mapped_layers
from tests.training.surrogate import tesoro


def tree(events, gates):
    return RiskModel("tree", {f"e{i}": Fixed(0.1) for i in range(events)}, gates, "top")


def flat(events):
    return tree(events, {"top": Or(tuple(f"e{i}" for i in range(events)))})


def chain(events):
    gates = {f"g{i}": Or((f"e{i}", f"g{i - 1}" if i > 1 else "e0")) for i in range(1, events)}
    return tree(events, gates | {"top": And((f"g{events - 1}", "e0"))})


def ring(events):
    gates = {f"g{i}": And((f"e{i}", f"e{(i + 1) % events}")) for i in range(events)}
    return tree(events, gates | {"top": Or(tuple(gates))})


@pytest.mark.parametrize(
    ("model", "layers"),
    [
        (tesoro.MODEL, (21, 7, 4, 1)),
        (flat(1), (1, 1, 1, 1)),
        (flat(9), (9, 5, 2, 1)),
        (chain(3000), (3000, 2000, 1, 1)),
        (ring(12), (12, 5, 4, 1)),
    ],
)
def test_the_rules_give_these_layers(model, layers):
    assert mapped_layers(model) == layers


@settings(derandomize=True, deadline=None)
@given(st.sampled_from([flat, chain, ring]), st.integers(2, 60))
def test_hidden_units_keep_to_two_thirds_of_the_inputs(shape, events):
    inputs, first, second, outputs = mapped_layers(shape(events))
    assert (inputs, outputs) == (events, 1)
    assert min(first, second) >= 1
    assert first + second <= 2 * events / 3 + 1


def test_an_event_that_reaches_no_output_is_no_input():
    assert input_events(tree(3, {"top": Or(("e2", "e0"))})) == ("e0", "e2")
