"""The fused sampler and importance sampling, beside their peers. Set-up is timed with the work."""

import tracemalloc
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from forewarn.engines import rare, sampled
from forewarn.engines.devices import find_gpus
from forewarn.engines.estimates import Estimates, Query
from forewarn.engines.sampled import cpu
from forewarn.engines.sampled.cpu.vectors import register_lanes
from forewarn.evaluation.benchmarks.measurement import Measurement, best_seconds
from forewarn.evaluation.benchmarks.sampler import peers, workloads
from forewarn.risk.circuit import Circuit

# Times NumPy's speed: without AVX-512, and with it.
_TARGETS = {"Gaussian": (8, 14), "Student": (6, 10), "Clayton": (4, 7), "Gumbel": (4, 7)}
_OUR_TRIALS, _PEER_TRIALS, _SLOW_TRIALS = 1 << 24, 1 << 20, 1 << 16
_REPEATS = 20


def measure(data: Path | None) -> Iterator[Measurement]:
    circuits = workloads.workload_w()
    for name, circuit in circuits.items():
        work, query = f"W, {name}, one thread", Query((circuit.names["release"],))
        target = _TARGETS[name][register_lanes() == 16]
        yield _race(work, circuit, query, "NumPy", peers.with_numpy, _PEER_TRIALS, target=target)
        if name in ("Gaussian", "Student"):
            yield _race(work, circuit, query, "torch", peers.with_torch, _PEER_TRIALS)
        yield _race(work, circuit, query, "statsmodels", peers.with_statsmodels, _SLOW_TRIALS)
    yield from _scaling(circuits["Gaussian"], query)

    hexane = workloads.case("hexane_bowtie")
    query = Query((hexane.names["release"], *hexane.outcomes.values()))
    work, trials = "a million trials of hexane_bowtie, one thread", 1_000_000
    yield _race(work, hexane, query, "NumPy", peers.with_numpy, trials, ours=trials, target=10)
    yield _rare_event()


def _simulate(circuit: Circuit, query: Query, trials: int, threads: int) -> Estimates:
    with ThreadPoolExecutor(threads) as pool:
        return sampled.estimate(circuit, query, trials=trials, device="cpu", executor=pool)


def _race(
    work: str,
    circuit: Circuit,
    query: Query,
    name: str,
    peer: peers.Peer,
    theirs: int,
    ours: int = _OUR_TRIALS,
    target: int | None = None,
) -> Measurement:
    if find_spec(name.lower()) is None:
        return Measurement(work, "", f"{name} is not installed")
    found, expected = (
        _simulate(circuit, query, ours, 1),
        peers.simulate(peer, circuit, query.targets, theirs),
    )
    if (np.abs(found.probability - expected) > 5 * found.stderr * np.sqrt(1 + ours / theirs)).any():
        return Measurement(work, f"{found.probability}", f"{name} disagrees: {expected}", met=False)
    # The run above has loaded the peer's thread pools, so now they can be limited.
    with threadpool_limits(1):
        our_seconds, their_seconds = best_seconds(
            lambda: _simulate(circuit, query, ours, 1),
            lambda: peers.simulate(peer, circuit, query.targets, theirs),
        )
    ratio = (ours / our_seconds) / (theirs / their_seconds)
    return Measurement(
        work,
        _rate(ours, our_seconds),
        f"{name}: {_rate(theirs, their_seconds)}",
        f"{ratio:.1f}×",
        f"{target}×" if target else "",
        ratio >= target if target else None,
    )


def _scaling(circuit: Circuit, query: Query) -> Iterator[Measurement]:
    trials = 8 * _OUR_TRIALS

    def on(threads: int) -> Callable[[], object]:
        return lambda: _simulate(circuit, query, trials, threads)

    one, two = best_seconds(on(1), on(2))
    met = one / two >= 1.8 if cpu.threads() > 1 else None
    alone = f"one thread: {_rate(trials, one)}"
    yield Measurement(
        "W, Gaussian, two threads", _rate(trials, two), alone, f"{one / two:.2f}×", "1.8×", met
    )

    tracemalloc.start()  # which sees NumPy's arrays; the kernel itself allocates nothing
    on(2)()
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    work = f"W, working memory for {trials:,} trials"
    yield Measurement(work, f"{megabytes:.1f} MB", target="under 50 MB", met=megabytes < 50)

    if find_gpus():
        many = 8 * trials
        (seconds,) = best_seconds(
            lambda: sampled.estimate(circuit, query, trials=many, device="cuda")
        )
        yield Measurement(
            "W, Gaussian, CUDA", _rate(many, seconds), alone, f"{8 * one / seconds:.0f}×"
        )


def _rare_event() -> Measurement:
    circuit, truth = workloads.or_of_four_ands()
    query = Query((circuit.names["top"],))
    found = [rare.estimate(circuit, query, seed=seed).probability[0] for seed in range(_REPEATS)]
    error = float(np.sqrt(np.mean((np.array(found) / truth - 1) ** 2)))
    (seconds,) = best_seconds(lambda: rare.estimate(circuit, query))
    return Measurement(
        f"an OR of four 5-event ANDs at {truth:.1e}, dense matrix",
        f"{error:.2%} error in {seconds:.3f} s",
        f"crude sampling: needs {1 / (truth * error**2):.0e} trials",
        target="1% in 0.1 s",
        met=error <= 0.01 and seconds <= 0.1,
    )


def _rate(trials: int, seconds: float) -> str:
    return f"{trials / seconds / 1e6:.3g} M trials/s"
