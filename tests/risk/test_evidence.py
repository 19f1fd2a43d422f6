from itertools import product
from math import prod

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forewarn.errors import InputError
from forewarn.risk.events import Experts
from forewarn.risk.evidence import belief_and_plausibility

MASSES = st.tuples(st.floats(0, 0.9), st.floats(0, 0.9)).map(lambda m: (m[0], m[1] * (1 - m[0])))


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(MASSES, min_size=1, max_size=5))
def test_both_rules_against_the_intersection_of_focal_sets(masses):
    total = dict.fromkeys(["", "T", "F", "FT"], 0.0)
    opinions = [{"T": yes, "F": no, "FT": 1 - yes - no}.items() for yes, no in masses]
    for choice in product(*opinions):
        common = set("FT").intersection(*(focus for focus, _ in choice))
        total["".join(sorted(common))] += prod(mass for _, mass in choice)
    yager, dempster = (Experts(tuple(masses), rule) for rule in ("yager", "dempster"))
    assert belief_and_plausibility(yager) == pytest.approx((total["T"], 1 - total["F"]))
    kept = 1 - total[""]
    assert belief_and_plausibility(dempster) == pytest.approx(
        (total["T"] / kept, 1 - total["F"] / kept)
    )


def test_complete_conflict():
    assert belief_and_plausibility(Experts(((1, 0), (0, 1)))) == (0, 1)
    with pytest.raises(InputError, match="contradict"):
        belief_and_plausibility(Experts(((1, 0), (0, 1)), "dempster"))


def test_masses_above_one():
    with pytest.raises(InputError, match=r"expert 2 .* add up to 1.04"):
        belief_and_plausibility(Experts(((0.2, 0.75), (0.24, 0.8))))
