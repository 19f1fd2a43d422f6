import os
import platform
import subprocess
import sys

import numpy as np
import pytest
from numba import njit
from scipy import special

from forewarn.engines.estimates import Query
from forewarn.engines.lowering.logic import lower
from forewarn.engines.sampled import check, cpu
from forewarn.engines.sampled.cpu import functions, steps
from forewarn.engines.sampled.cpu.vectors import lanewise, register_lanes
from forewarn.engines.sampled.program import CHUNK, assemble
from forewarn.risk.circuit import Op
from forewarn.risk.copulas import Clayton, Gaussian, Gumbel, Student, equal_correlations
from tests.engines.tails import top, tree

SIZE = 4096


def test_the_generator_is_xoshiro128_plus_plus():
    fill = njit(lambda words, state: steps.fill_random(words, len(words), state))
    words = np.zeros((4, steps.WORDS), np.uint32)
    fill(words.ravel(), np.repeat(np.uint32([1, 2, 3, 4]), steps.WORDS))
    assert (words.T == [641, 1573767, 3222811527, 3517856514]).all()


def test_the_vector_functions_are_good_to_single_precision():
    @lanewise(SIZE, outputs=4)
    def evaluate(words, angles, powers):
        return (
            *functions.normal_pair(words, angles),
            functions.exponential(words),
            functions.exp(powers),
        )

    ends = np.geomspace(1, 2**31, SIZE // 2).astype(np.uint32)
    words = np.concatenate([ends, ~ends])
    angles = np.random.default_rng(0).integers(-(2**31), 2**31, SIZE, np.int32)
    powers, out = np.linspace(-80, 80, SIZE, dtype=np.float32), np.zeros((4, SIZE), np.float32)
    njit(lambda o, w, a, p: evaluate(o[0], o[1], o[2], o[3], w, a, p))(out, words, angles, powers)

    waits = -np.log(((words >> 1) + 0.5) / 2**31)
    normals = (-1.0) ** (words & 1) * np.sqrt(2 * waits) * np.exp(1j * np.pi * angles / 2**32)
    np.testing.assert_allclose(
        (out[0] + 1j * out[1])[waits > 0.01], normals[waits > 0.01], atol=2e-6
    )
    np.testing.assert_allclose(out[2], waits, rtol=5e-7)
    np.testing.assert_allclose(out[3], np.exp(np.float64(powers)), rtol=5e-6)


@pytest.mark.parametrize("trials", [1, 31, 33, 511, 513, CHUNK + 1])
def test_exactly_the_trials_asked_for_are_counted(trials):
    circuit = tree([0.5], (Op.NOT, [0]))
    total, true, false = cpu.count(assemble(lower(circuit, Query((0, 1)))), 0, 0, trials)
    assert total == true + false == trials


PAIR = equal_correlations(2, 0.5)


@pytest.mark.parametrize(
    "copula", [None, Gaussian(PAIR), Student(PAIR, 3), Clayton(0.5), Gumbel(0.5)]
)
def test_both_tails_keep_their_probabilities(copula):
    circuit, trials = tree([2e-5, 1 - 2e-5], (Op.NOT, [1]), copula=copula), 50_000_000
    hits = cpu.count(assemble(lower(circuit, Query((0, 2)))), 0, 0, trials)[1:]
    np.testing.assert_allclose(hits, 1000, atol=4 * np.sqrt(1000))


def test_trials_are_independent_of_one_another():
    circuit = tree([0.3, 0.3], (Op.OR, [0, 1]), copula=Student(PAIR, 3))
    program = assemble(lower(circuit, top(circuit)))
    hits = np.array([cpu.count(program, 0, chunk, CHUNK)[1] for chunk in range(500)])
    chi_square = np.sum((hits - hits.mean()) ** 2) / (hits.mean() * (1 - hits.mean() / CHUNK))
    assert 0.001 < special.chdtr(len(hits) - 1, chi_square) < 0.999


def test_one_build_serves_every_model():
    assert check.cpu_against_known_values(100_000).passed
    circuit = tree([0.5])
    cpu.count(assemble(lower(circuit, top(circuit))), 0, 0, 10)
    assert len(cpu.run.signatures) == 1


WIDTH_PROBE = """
from forewarn.engines.sampled import check, cpu
agreement = check.cpu_against_known_values(500_000)
print(cpu.describe().split("-")[0], agreement.worst)
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the instruction sets are x86's")
@pytest.mark.parametrize(("bits", "features"), [(128, "+sse2"), (256, "+avx,+avx2,+fma")])
def test_narrower_registers_give_the_same_answers(bits, features, tmp_path):
    if bits >= 32 * register_lanes():
        pytest.skip("this CPU's registers are no wider")
    numba = {
        "NUMBA_CPU_NAME": "x86-64",
        "NUMBA_CPU_FEATURES": features,
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    output = subprocess.check_output([sys.executable, "-c", WIDTH_PROBE], env=os.environ | numba)
    width, worst = output.split()
    assert int(width) == bits
    # Without fused multiply-add a rounding can differ, and so very rarely a trial.
    assert float(worst) == pytest.approx(check.cpu_against_known_values(500_000).worst, abs=0.02)
