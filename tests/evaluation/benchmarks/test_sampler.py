"""A ratio means something only if the peers do the same work as the kernel."""

import numpy as np
import pytest

from forewarn.engines import sampled
from forewarn.engines.estimates import Query
from forewarn.evaluation.benchmarks.sampler import peers, workloads
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.files import read_risk
from tests.paths import CASES

# Workload W by quadrature over the common factor.
TRUTHS = {"Gaussian": 0.088168, "Student": 0.082270, "Clayton": 0.074037}


def assert_agree(peer, circuit, targets):
    trials = 8 * peers.BLOCK
    ours = sampled.estimate(circuit, Query(targets), trials=100 * trials, device="cpu")
    theirs = peers.simulate(peer, circuit, targets, trials)
    assert (np.abs(theirs - ours.probability) < 4.5 * np.sqrt(101) * ours.stderr).all()
    return ours


@pytest.mark.parametrize("name", ["Gaussian", "Student", "Clayton", "Gumbel"])
@pytest.mark.parametrize("peer", ["numpy", "statsmodels"])
def test_workload_w(name, peer):
    pytest.importorskip(peer)
    circuit = workloads.workload_w()[name]
    ours = assert_agree(getattr(peers, f"with_{peer}"), circuit, (circuit.names["release"],))
    if name in TRUTHS:
        assert abs(ours.probability[0] - TRUTHS[name]) < 4 * ours.stderr[0]


def test_hexane():
    circuit = workloads.case("hexane_bowtie")
    assert circuit == compile_circuit(read_risk(CASES / "hexane_bowtie.yaml"))
    assert_agree(peers.with_numpy, circuit, tuple(circuit.outcomes.values()))
