import multiprocessing
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

from forewarn.engines import sampled
from forewarn.engines.estimates import Query
from forewarn.engines.sampled import cpu, simulation, tasks
from forewarn.errors import InputError, UnsupportedError
from forewarn.risk.circuit import Node, Op
from forewarn.risk.copulas import Clayton, Gaussian, Student, equal_correlations
from tests.engines.tails import archimedean_pattern, top, tree

VOTE = tree([0.1] * 3, (Op.AT_LEAST, range(3), 2), copula=Student(equal_correlations(3, 0.4), 5))
# 155 million cut sets within one group are more than importance sampling takes on.
BEYOND_REACH = tree([1e-5] * 30, (Op.AT_LEAST, range(30), 15), copula=Clayton(0.01))


def estimate(circuit, query=None, **settings):
    return sampled.estimate(circuit, query or top(circuit), device="cpu", **settings)


def test_one_seed_gives_one_answer_however_the_work_is_shared(monkeypatch):
    def answer(**settings):
        found = estimate(VOTE, trials=300_001, precision=0.002, **{"seed": 5} | settings)
        return found.probability[0], found.trials

    expected = answer()
    assert answer(seed=6) != expected
    for threads in (1, 3, 7):
        monkeypatch.setattr(cpu, "threads", lambda threads=threads: threads)
        assert answer() == expected
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        assert answer(executor=processes) == expected
    monkeypatch.setattr(tasks, "_TASKS_AT_ONCE", 2)
    with ThreadPoolExecutor(2) as pool:
        assert answer(executor=pool) == expected


@pytest.mark.parametrize("settings", [{"trials": 20_000}, {"trials": 500, "precision": 0.05}])
def test_stated_errors_cover_the_truth_as_often_as_they_claim(settings):
    circuit = tree([0.05, 0.1], (Op.AND, [0, 1]), copula=Clayton(0.3))
    expected = archimedean_pattern([0.05, 0.1], [1, 1], Clayton(0.3))
    runs = [estimate(circuit, seed=seed, **settings) for seed in range(400)]
    gaps = np.array([abs(run.probability[0] - expected) / run.stderr[0] for run in runs])
    assert np.mean(gaps < 1) == pytest.approx(0.683, abs=0.07)
    assert np.mean(gaps < 1.96) == pytest.approx(0.95, abs=0.035)


def test_precision_runs_until_every_target_reaches_it_and_not_much_longer():
    found = estimate(tree([0.5, 0.001]), Query((0, 1)), trials=1000, precision=0.01)
    assert (found.stderr <= 0.01 * found.probability).all()
    assert 0.9e7 < found.trials < 1.3e7
    assert found.notes == ()


def test_precision_just_out_of_reach_runs_to_the_cap(monkeypatch):
    monkeypatch.setattr(simulation, "_QUICK", 1e6)
    monkeypatch.setattr(simulation, "_CAP", 1e7)
    monkeypatch.setattr(simulation, "_RARE_EFFORT", 0)
    found = estimate(VOTE, trials=1000, precision=0.0005)
    assert found.notes[0].endswith(f"the cap for this model is {found.trials:,} trials.")


def test_precision_out_of_reach_says_so_and_states_the_cap(monkeypatch):
    monkeypatch.setattr(simulation, "_RARE_EFFORT", 1e8)
    found = estimate(VOTE, precision=1e-7)
    assert "precision=1e-07 is out of reach for 'n3': the cap for this model is" in found.notes[-1]


@pytest.mark.parametrize("precision", [None, 0.005])
def test_what_is_never_hit_goes_to_importance_sampling(precision):
    circuit = tree([1e-6, 1e-6, 0.5], (Op.AND, [0, 1]))
    found = estimate(circuit, Query((0, 2, 3)), precision=precision)
    assert found.probability == pytest.approx([1e-6, 0.5, 1e-12], rel=0.01, abs=0)
    assert "importance sampling" in found.method
    assert found.notes == ("Too rare to count well, and so importance sampled: 'n3'.",)


def test_what_neither_method_reaches_gets_a_bound_and_never_zero(monkeypatch):
    monkeypatch.setattr(simulation, "_RARE_EFFORT", 1e8)
    found = estimate(BEYOND_REACH, trials=100_000)
    assert found.probability[0] == pytest.approx(3e-5, rel=0.01)
    assert found.notes[0] == "No trial hit 'n30': the figure is a 95% upper bound."
    assert "155,117,520 different combinations" in found.notes[1]


def test_targets_beyond_the_limit_of_work_get_bounds(monkeypatch):
    monkeypatch.setattr(simulation, "_RARE_EFFORT", 3e7)
    circuit = tree([1e-6] * 21, *[(Op.AND, [i, i + 1]) for i in range(20)])
    found = estimate(circuit, Query(tuple(range(21, 41))))
    assert found.probability[-1] == pytest.approx(1e-12, rel=0.01, abs=0)
    assert found.probability[0] == pytest.approx(3e-6, rel=0.01)


def test_zero_is_kept_for_what_cannot_happen():
    circuit = tree([0.3, 0.4], (Op.AND, [0, 1]), copula=Gaussian(equal_correlations(2, -1)))
    found = estimate(circuit)
    assert (found.probability[0], found.stderr[0], found.notes) == (0, 0, ())


def test_evidence_that_no_trial_meets():
    circuit = tree([1e-9, 3e-9], (Op.OR, [0, 1]))
    found = estimate(circuit, Query((0, 2), {2: True}), precision=0.01)
    assert found.probability == pytest.approx([0.25, 1], rel=0.04)


@pytest.mark.parametrize("targets", [(1,), (2,)])
@pytest.mark.parametrize("first", [0.0, 0.3])
def test_impossible_evidence_is_named(first, targets):
    circuit = tree([first, 0.4], (Op.AND, [0, 1]), copula=Gaussian(equal_correlations(2, -1)))
    with pytest.raises(InputError, match="evidence is impossible: it cannot be that 'n2' is true"):
        estimate(circuit, Query(targets, {2: True}))


def test_evidence_beyond_reach_is_refused(monkeypatch):
    monkeypatch.setattr(simulation, "_RARE_EFFORT", 1e8)
    with pytest.raises(UnsupportedError, match=r"Only 0 of 1,000 trials met the evidence.*limit"):
        estimate(BEYOND_REACH, Query((0,), {30: True}), trials=1000)


def test_a_chain_5000_gates_deep():
    chain = [(Op.OR, [index + 1, 5001 + index - 1 if index else 0]) for index in range(5000)]
    for chance in (1e-4, 1e-14):
        found = estimate(tree([chance] * 5001, *chain), trials=20_000)
        expected = -np.expm1(5001 * np.log1p(-chance))
        assert abs(found.probability[0] - expected) < 4 * found.stderr[0] < 0.05 * expected


def test_250_mostly_deterministic_nodes_with_rare_evidence():
    copies = [Node(Op.RANDOM, (index,), probabilities=(0, 1)) for index in range(248)]
    circuit = tree([1e-9], *copies, Node(Op.RANDOM, (248,), probabilities=(1e-9, 0.5)))
    found = estimate(circuit, Query(tuple(range(250)), {249: True}))
    assert found.probability == pytest.approx([1 / 3] * 249 + [1], rel=0.04)


@pytest.mark.parametrize(
    "setting", [{"trials": 0}, {"precision": 1}, {"precision": np.nan}, {"seed": -1}]
)
def test_bad_settings_are_named(setting):
    with pytest.raises(InputError, match=f"{next(iter(setting))}="):
        estimate(VOTE, **setting)


def test_importing_the_engines_loads_nothing_heavy():
    probe = (
        "import sys; from forewarn.engines import devices, rare, sampled; "
        "print({'numba', 'cupy', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "set()"
