"""Which engine answers a query, and why."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from forewarn.engines.estimates import Estimates, Query
from forewarn.errors import InputError, UnsupportedError
from forewarn.progress import log
from forewarn.risk.circuit import Circuit

DEFAULT_TRIALS = 1_000_000
_NOISE = 0.1  # a relative error beyond which a count of hits says little


@dataclass(frozen=True)
class EngineSettings:
    engine: Literal["auto", "exact", "simulate"] = "auto"
    trials: int | None = None
    precision: float | None = None  # the relative standard error to reach
    seed: int = 0
    device: Literal["auto", "cpu", "cuda"] = "auto"

    def __post_init__(self) -> None:
        if self.engine not in ("auto", "exact", "simulate"):
            raise InputError(f"engine={self.engine}: it must be auto, exact or simulate.")
        if self.trials is not None and self.trials < 1:
            raise InputError(f"trials={self.trials}: it must be 1 or more.")
        if self.precision is not None and not 0 < self.precision < 1:
            raise InputError(
                f"precision={self.precision}: it must lie between 0 and 1, as 0.01 does."
            )
        if self.seed < 0:
            raise InputError(f"seed={self.seed}: it must be 0 or more.")


def solve(circuit: Circuit, query: Query, settings: EngineSettings | None = None) -> Estimates:
    """Exactly where that can be done, and otherwise by sampling, unless `settings` insist."""
    settings = settings or EngineSettings()
    if settings.engine == "simulate":
        return simulate(circuit, query, settings, "it was asked for")
    from forewarn.engines import exact

    try:
        estimates = exact.estimate(circuit, query)
    except UnsupportedError as refusal:
        if settings.engine == "exact":
            raise
        log.info("Sampling, since the exact engine declined: %s", refusal)
        return simulate(circuit, query, settings, f"the exact engine declined: {refusal}")
    if settings.engine == "exact":
        return replace(estimates, engine="exact", reason="it was asked for")
    if (estimates.stderr > (settings.precision or _NOISE) * estimates.probability).any():
        sampled = simulate(circuit, query, settings, "integration was not precise enough")
        if _worst_error(sampled) < _worst_error(estimates):
            return sampled
    return replace(estimates, engine="exact", reason="the model is within its limits")


def simulate(circuit: Circuit, query: Query, settings: EngineSettings, reason: str) -> Estimates:
    from forewarn.engines import sampled

    estimates = sampled.estimate(
        circuit,
        query,
        trials=settings.trials or DEFAULT_TRIALS,
        precision=settings.precision,
        seed=settings.seed,
        device=settings.device,
    )
    return replace(estimates, engine="simulate", reason=reason.rstrip("."))


def _worst_error(estimates: Estimates) -> float:
    scale = np.maximum(estimates.probability, np.finfo(float).tiny)
    return float(np.max(np.minimum(estimates.stderr, scale) / scale))
