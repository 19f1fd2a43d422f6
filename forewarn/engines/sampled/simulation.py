"""Turns counts into estimates: how long to run, and what to do when hits are too few."""

from concurrent.futures import Executor

import numpy as np

from forewarn.engines.devices import Device
from forewarn.engines.estimates import Estimates, Query
from forewarn.engines.lowering.logic import lower
from forewarn.engines.sampled.program import assemble
from forewarn.engines.sampled.tasks import count_hits
from forewarn.errors import InputError
from forewarn.risk.circuit import Circuit


class Simulation:
    def __init__(
        self, circuit: Circuit, query: Query, seed: int, device: Device, executor: Executor | None
    ) -> None:
        self.logic = lower(circuit, query)
        self.program = assemble(self.logic)
        self.arguments = seed, device, executor

    def estimate(self, trials: int, precision: float | None) -> Estimates:
        seed, device, executor = self.arguments
        hits = count_hits(self.program, seed, 0, trials, device, executor)
        if hits[0] == 0:
            raise InputError("No trial met the evidence.")
        centre = (hits[1:] + 2) / (hits[0] + 4)
        stderr = np.sqrt(centre * (1 - centre) / hits[0])
        return Estimates(hits[1:] / hits[0], stderr, f"fused kernel on {device.name}", trials)
