"""Every engine, held against enumeration and closed forms."""

import csv
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from forewarn.engines import exact, rare, sampled
from forewarn.engines.analysis import AnalysisSettings, analyze
from forewarn.engines.estimates import Query
from forewarn.errors import InputError
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.copulas import Clayton, Gaussian, Gumbel, Student, equal_correlations
from forewarn.risk.events import Fixed
from forewarn.risk.files import read_risk
from forewarn.risk.gates import And, Not, Or, Table, Xor
from forewarn.risk.model import Dependence, RiskModel
from tests.engines.enumeration import copula_cdf, truth
from tests.engines.random_models import COPULAS, everything, random_model
from tests.paths import CASES, EXPECTED

ENGINES = {
    "exact": exact.estimate,
    "sampled": lambda circuit, query: sampled.estimate(
        circuit, query, trials=200_000, device="cpu"
    ),
    "rare": lambda circuit, query: rare.estimate(circuit, query, precision=0.05),
}
every_engine = pytest.mark.parametrize("engine", ENGINES)


def assert_agrees(engine, circuit, query, expected):
    found = ENGINES[engine](circuit, query)
    # A standard error from a dozen shifts of a quadrature rule has heavier tails than a count's.
    allowed = (8 if engine == "exact" else 5) * found.stderr + 2e-6 * np.asarray(expected) + 1e-9
    assert (np.abs(found.probability - expected) <= allowed).all(), (found, expected)
    assert (found.stderr <= 0.02 + 0.1 * found.probability).all()


def test_the_oracle_matches_closed_forms():
    matrix = ((1, 0.5, -0.3), (0.5, 1, 0.2), (-0.3, 0.2, 1))
    orthant = 1 / 8 + sum(map(math.asin, (0.5, -0.3, 0.2))) / (4 * math.pi)
    assert copula_cdf(Gaussian(matrix), [0.5] * 3) == pytest.approx(orthant)
    assert copula_cdf(Student(matrix, 3), [0.5] * 3) == pytest.approx(orthant)
    assert copula_cdf(Clayton(1 / 3), [0.5, 0.25]) == pytest.approx(1 / (2 + 4 - 1))
    assert copula_cdf(Gumbel(0.5), [0.3, 0.3]) == pytest.approx(0.3 ** math.sqrt(2))


@every_engine
@pytest.mark.parametrize("copula", [None, *COPULAS])
@pytest.mark.parametrize("seed", range(4))
def test_random_models_match_enumeration(engine, copula, seed):
    circuit = compile_circuit(random_model(100 + seed, copula))
    query = everything(circuit)
    if seed % 2:
        gate = circuit.names["g3"]
        query = everything(circuit, {gate: bool(truth(circuit, Query((gate,)))[0] > 0.02)})
    if engine == "rare":  # It answers each target on its own, so ask it for fewer.
        query = replace(query, targets=query.targets[-5:])
    assert_agrees(engine, circuit, query, truth(circuit, query))


def pair(copula, a, b):
    gates = {"both": And(("a", "b")), "any": Or(("a", "b")), "one": Xor(("a", "b"))}
    groups = (Dependence(("a", "b"), copula),) if copula else ()
    return compile_circuit(RiskModel("pair", {"a": Fixed(a), "b": Fixed(b)}, gates, None, groups))


@every_engine
@pytest.mark.parametrize(
    ("copula", "a", "b", "both"),
    [
        (Gaussian(equal_correlations(2, 1)), 0.2, 0.3, 0.2),
        (Student(equal_correlations(2, 1), 4), 0.2, 0.3, 0.2),
        (Gaussian(equal_correlations(2, -1)), 0.6, 0.7, 0.3),
        (Student(equal_correlations(2, -1), 4), 0.6, 0.7, 0.3),
        (Clayton(0), 0.2, 0.3, 0.06),
        (Gumbel(0), 0.2, 0.3, 0.06),
        (Clayton(0.98), 0.2, 0.2, 0.2 * 2 ** (-1 / 98)),
        (Gumbel(0.98), 0.2, 0.2, 0.2 ** (2 ** (1 / 50))),
        *(
            (copula, 0, 0.3, 0)
            for copula in (None, Clayton(0.5), Gaussian(equal_correlations(2, 0.5)))
        ),
        *(
            (copula, 1, 0.3, 0.3)
            for copula in (None, Gumbel(0.5), Student(equal_correlations(2, 0.5), 4))
        ),
    ],
    ids=str,
)
def test_the_ends_of_every_range(engine, copula, a, b, both):
    circuit = pair(copula, a, b)
    assert_agrees(
        engine, circuit, everything(circuit), [a, b, both, a + b - both, a + b - 2 * both]
    )


@every_engine
def test_opposite_events_never_coincide(engine):
    circuit = pair(Gaussian(equal_correlations(2, -1)), 0.2, 0.3)
    found = ENGINES[engine](circuit, Query((circuit.names["both"],)))
    # Sampling can only bound what it never sees, and must then say so.
    assert found.probability[0] == 0 or (found.probability[0] < 2e-5 and "bound" in found.notes[0])


@every_engine
@pytest.mark.parametrize(("a", "given"), [(0, {"a": True}), (0.5, {"both": True, "any": False})])
def test_impossible_evidence_is_an_error(engine, a, given):
    circuit = pair(None, a, 0.3)
    query = everything(circuit, {circuit.names[name]: state for name, state in given.items()})
    with pytest.raises(InputError, match="impossible"):
        ENGINES[engine](circuit, query)


@every_engine
def test_a_chain_5000_gates_deep(engine):
    events = {f"e{i}": Fixed(1e-5) for i in range(5001)}
    gates = {f"g{i}": Or((f"e{i}", f"g{i + 1}" if i < 4999 else "e5000")) for i in range(5000)}
    circuit = compile_circuit(RiskModel("chain", events, gates))
    assert_agrees(engine, circuit, Query((circuit.names["g0"],)), [1 - (1 - 1e-5) ** 5001])


@pytest.mark.parametrize("engine", ["exact", "sampled"])
def test_250_mostly_deterministic_nodes_with_evidence(engine):
    rng = np.random.default_rng(1)
    events = {f"n{i}": Fixed(float(rng.uniform(0.2, 0.8))) for i in range(10)}
    gates = {}
    for i in range(10, 250):
        inputs = tuple(f"n{j}" for j in rng.choice(range(max(0, i - 40), i), 2, replace=False))
        kinds = [And(inputs), Or(inputs), Xor(inputs), Not(inputs[:1])]
        gates[f"n{i}"] = Table(inputs, (0.1, 0.4, 0.6, 0.9)) if i % 50 == 0 else kinds[i % 4]
    circuit = compile_circuit(RiskModel("network", events, gates))
    query = everything(circuit, {circuit.names["n200"]: True, circuit.names["n246"]: False})
    expected = truth(circuit, query)
    if engine == "sampled":  # Proving that a node cannot be true is the exact engine's work.
        query = replace(query, targets=tuple(np.compress(expected > 1e-3, query.targets).tolist()))
        expected = expected[expected > 1e-3]
    assert_agrees(engine, circuit, query, expected)


def test_a_rare_target_is_never_reported_as_zero():
    circuit = pair(Gaussian(equal_correlations(2, 0.3)), 1e-6, 1e-6)
    query = Query((circuit.names["both"],))
    found = ENGINES["sampled"](circuit, query)
    assert found.probability == pytest.approx(truth(circuit, query), rel=0.05, abs=0)


@cache
def case_result(case, options):
    keys = dict(option.split("=") for option in options.split())
    given = {key.removeprefix("given."): keys[key] for key in keys if key != "independent"}
    settings = AnalysisSettings(independent="independent" in keys, given=given, studies=())
    result = analyze(read_risk(CASES / f"{case}.yaml"), settings)
    return {**result.probability, **result.outcomes}


@pytest.mark.parametrize(
    "row",
    list(csv.DictReader(EXPECTED.read_text().splitlines())),
    ids=lambda row: f"{row['case']} {row['options']} {row['name']}",
)
def test_the_published_cases(row):
    found = case_result(row["case"], row["options"])[row["name"]]
    assert found == pytest.approx(float(row["value"]), rel=0.003, abs=0)
