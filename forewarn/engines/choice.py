"""Which engine answers a query, and why."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from forewarn.engines.devices import DeviceName
from forewarn.engines.estimates import Estimates, Query
from forewarn.engines.lowering.requests import check_request
from forewarn.errors import InputError, UnsupportedError
from forewarn.risk.circuit import Circuit

DEFAULT_TRIALS = 1_000_000
FALLBACK_PRECISION = 0.05  # for those who expected an exact answer, and so set no effort


@dataclass(frozen=True)
class EngineSettings:
    engine: Literal["auto", "exact", "simulate"] = "auto"
    trials: int | None = None
    precision: float | None = None  # the relative standard error to reach
    seed: int = 0
    device: DeviceName = "auto"

    def __post_init__(self) -> None:
        if self.engine not in ("auto", "exact", "simulate"):
            raise InputError(f"engine={self.engine}: it must be auto, exact or simulate.")
        if self.trials is not None and self.trials < 1:
            raise InputError(f"trials={self.trials}: it must be 1 or more.")
        check_request(self.precision, self.seed)


def solve(
    circuit: Circuit,
    query: Query,
    settings: EngineSettings | None = None,
    executor: Executor | None = None,
) -> Estimates:
    """Exactly where that can be done, and otherwise by sampling, unless `settings` insist."""
    settings = settings or EngineSettings()
    simulate = partial(_simulate, circuit, query, settings, executor)
    if settings.engine == "simulate":
        return simulate("it was asked for")
    from forewarn.engines import exact

    try:
        estimates = exact.estimate(circuit, query)
    except UnsupportedError as refusal:
        if settings.engine == "exact":
            raise
        cause = str(refusal).rstrip(".")
        return simulate(f"the exact engine declined: {cause[0].lower()}{cause[1:]}")
    if settings.engine == "exact":
        return replace(estimates, engine="exact", reason="it was asked for")
    if settings.precision and worst_error(estimates) > settings.precision:
        sampled = simulate("integration did not reach the precision")
        if worst_error(sampled) < worst_error(estimates):
            return sampled
    return replace(estimates, engine="exact", reason="the model is within its limits")


def _simulate(
    circuit: Circuit, query: Query, settings: EngineSettings, executor: Executor | None, reason: str
) -> Estimates:
    from forewarn.engines import sampled

    is_unplanned = settings.engine == "auto" and settings.trials is None
    estimates = sampled.estimate(
        circuit,
        query,
        trials=settings.trials or DEFAULT_TRIALS,
        precision=settings.precision or (FALLBACK_PRECISION if is_unplanned else None),
        seed=settings.seed,
        device=settings.device,
        executor=executor,
    )
    return replace(estimates, engine="simulate", reason=reason)


def worst_error(estimates: Estimates) -> float:
    """The largest relative standard error."""
    scale = np.maximum(estimates.probability, np.finfo(float).tiny)
    return float(np.max(np.minimum(estimates.stderr, scale) / scale, initial=0))
