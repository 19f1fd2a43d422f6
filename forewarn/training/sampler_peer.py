"""The sampler benchmark's torch peer. It lives here because only this folder may use torch."""

from collections.abc import Callable

import torch

from forewarn.arrays import Bools, Floats


def elliptical_events(
    factor: Floats, thresholds: Floats, df: float | None, trials: int
) -> Callable[[], Bools]:
    """Draws a block of events (event, trial) under a Student copula, or without df a Gaussian."""
    mixing, limits = (torch.tensor(array, dtype=torch.float32) for array in (factor, thresholds))
    scales = None if df is None else torch.distributions.Gamma(df / 2, df / 2, validate_args=False)

    def draw() -> Bools:
        normals = mixing @ torch.randn(len(factor), trials)
        bounds = limits if scales is None else limits * scales.sample((trials,)).sqrt()
        return normals.numpy() <= bounds.numpy()

    return draw
