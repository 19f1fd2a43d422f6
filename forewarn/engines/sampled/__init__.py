"""Simulation in a fused kernel, on the CPU or a CUDA device. See docs/sampling.md."""

from concurrent.futures import Executor
from dataclasses import replace

from forewarn.engines.devices import choose_device
from forewarn.engines.estimates import Estimates, Query
from forewarn.engines.lowering.requests import check_request
from forewarn.errors import InputError
from forewarn.risk.circuit import Circuit


def estimate(
    circuit: Circuit,
    query: Query,
    *,
    trials: int = 1_000_000,
    precision: float | None = None,
    seed: int = 0,
    device: str = "auto",
    executor: Executor | None = None,
) -> Estimates:
    """Runs `trials` trials, and then on until every relative standard error is `precision`.

    Targets too rare for that go to importance sampling. One seed gives one answer on one kind of
    device, however many threads there are and whether or not an `executor` shares the work.
    """
    if trials < 1:
        raise InputError(f"trials={trials}: it must be 1 or more.")
    check_request(precision, seed)
    chosen = choose_device(device)

    from forewarn.engines.sampled.simulation import Simulation

    found = Simulation(circuit, query, precision, seed, chosen, executor).estimate(trials)
    return replace(found, method=f"{found.method}; {chosen.reason}") if device == "auto" else found
