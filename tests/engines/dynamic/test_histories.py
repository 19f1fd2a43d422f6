from math import exp

import numpy as np
import pytest
from scipy.integrate import quad

from forewarn.engines import exact
from forewarn.engines.dynamic.effort import Effort
from forewarn.engines.dynamic.snapshots import snapshot
from forewarn.engines.estimates import Query
from forewarn.errors import UnsupportedError
from tests.engines.dynamic.asking import ask
from tests.engines.dynamic.plain_trees import random_tree

AGEING = """
mission_time: 1
events: {{a: {{weibull: [2, {0}]}}, b: {{weibull: [3, {0}], dormancy: {1}}}, demand: 0.01}}
gates: {{pair: {{{2}: [a, b]}}, top: {{and: [pair, demand]}}}}
top: top
"""


def by_quadrature(scale, age_at_the_end):
    """`a` fails at t, and `b` by the end, when it has the given age."""

    def integrand(t):
        density = 2 * t / scale**2 * exp(-((t / scale) ** 2))
        return density * -np.expm1(-((age_at_the_end(t) / scale) ** 3))

    return quad(integrand, 0, 1, epsabs=0)[0]


@pytest.mark.parametrize("seed", range(25))
def test_histories_agree_with_the_chain(seed):
    model = random_tree(seed)
    circuits = (snapshot(model, effort=Effort(e, 20_000)).circuit for e in ("exact", "simulate"))
    truth, found = (exact.estimate(c, Query((c.names["top"],))).probability[0] for c in circuits)
    assert found == pytest.approx(truth, abs=6 * (truth * (1 - truth) / 20_000) ** 0.5 + 1e-12)


@pytest.mark.parametrize("scale", [1, 1000])
@pytest.mark.parametrize("dormancy", [0, 0.4])
def test_an_ageing_spare_common_or_rare(scale, dormancy):
    result = ask(AGEING.format(scale, dormancy, "spare"), trials=40_000)
    truth = 0.01 * by_quadrature(scale, lambda t: dormancy * t + 1 - t)
    assert result.engine == "simulate"
    assert 0 < result.stderr["top"] < 0.04 * truth
    assert abs(result.probability["top"] - truth) < 4 * result.stderr["top"]


def test_an_event_does_not_age_while_its_sequence_holds_it_back():
    result = ask(AGEING.format(1, 1, "and") + "dynamics: [{sequence: [a, b]}]", trials=40_000)
    truth = by_quadrature(1, lambda t: 1 - t)
    assert abs(result.probability["pair"] - truth) < 4 * result.stderr["pair"]


def test_the_standard_error_is_the_spread_over_seeds():
    model = AGEING.format(2, 1, "priority_and")
    results = [ask(model, trials=2_000, seed=seed, given={"b": True}) for seed in range(60)]
    spread = np.std([result.probability["top"] for result in results], ddof=1)
    assert np.mean([result.stderr["top"] for result in results]) == pytest.approx(spread, rel=0.25)


def test_a_precision_is_pursued():
    result = ask(AGEING.format(1, 0, "spare"), trials=1_000, precision=0.02)
    assert result.stderr["top"] < 0.021 * result.probability["top"]
    assert result.trials > 1_000


def test_no_hits_gives_a_bound():
    model = AGEING.format(1, 1, "priority_and") + "dynamics: [{sequence: [b, a]}]"
    assert "only shows it to be below" in " ".join(ask(model, trials=1_000).notes)


def test_ageing_has_no_exact_solution():
    with pytest.raises(UnsupportedError, match="lifetime of 'a' is not exponential"):
        ask(AGEING.format(1, 0, "spare"), engine="exact")
