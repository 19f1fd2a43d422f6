"""Simulation in a fused kernel, on the CPU or a CUDA device. See docs/sampling.md."""

from concurrent.futures import Executor

from forewarn.engines.devices import choose_device
from forewarn.engines.estimates import Estimates, Query
from forewarn.errors import InputError
from forewarn.progress import log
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
        raise InputError(f"trials={trials} must be at least 1.")
    if precision is not None and not 0 < precision < 1:
        raise InputError(f"precision={precision} must lie between 0 and 1, as in 0.01 for 1%.")
    if seed < 0:
        raise InputError(f"seed={seed} must not be negative.")
    chosen = choose_device(device)
    log.debug("%s", chosen)

    from forewarn.engines.sampled.simulation import Simulation

    return Simulation(circuit, query, seed, chosen, executor).estimate(trials, precision)
