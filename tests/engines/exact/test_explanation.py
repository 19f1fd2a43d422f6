from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given

from forewarn.engines import exact
from forewarn.engines.exact import explanation
from forewarn.errors import InputError, UnsupportedError
from forewarn.risk.circuit import Op
from forewarn.risk.compiler import compile_circuit
from tests.engines.enumeration import joint
from tests.engines.exact.circuits import circuits, quick, with_evidence
from tests.engines.random_models import COPULAS, random_model


def check_against_enumeration(circuit, evidence, tolerance=1e-9):
    states, weights = joint(circuit)
    for node, state in evidence.items():
        weights = weights * (states[node] == state)
    if not weights.any():
        with pytest.raises(InputError, match="impossible"):
            exact.most_probable_explanation(circuit, evidence)
        return
    codes = sum(
        states[node].astype(np.int64) << at for at, node in enumerate(circuit.names.values())
    )
    distinct, which = np.unique(codes, return_inverse=True)
    posteriors = dict(zip(distinct, np.bincount(which, weights) / weights.sum(), strict=True))
    found = exact.most_probable_explanation(circuit, evidence)
    code = sum(found.states[node] << at for at, node in enumerate(circuit.names.values()))
    assert posteriors[code] == pytest.approx(max(posteriors.values()), rel=tolerance)
    assert found.probability == pytest.approx(posteriors[code], rel=tolerance)


@quick
@given(with_evidence(circuits(tuple(op for op in Op if op is not Op.RANDOM))))
def test_fault_trees(case):
    check_against_enumeration(*case)


@quick
@given(with_evidence(circuits()))
def test_networks_with_tables(case):
    check_against_enumeration(*case)


@quick
@given(with_evidence(circuits()))
def test_tables_too_tangled_for_a_junction_tree(case):
    with patch.object(explanation, "plan_elimination", side_effect=UnsupportedError("too large")):
        check_against_enumeration(*case)


@pytest.mark.parametrize("copula", [None, *COPULAS])
@pytest.mark.parametrize("seed", range(3))
def test_noisy_links_and_copulas_are_summed_over(seed, copula):
    circuit = compile_circuit(random_model(seed, copula))
    check_against_enumeration(circuit, {circuit.outcomes["mild"]: seed == 0}, tolerance=1e-3)
