"""Fitting a forecaster by the chosen method."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from forewarn.datasets.plant import PlantData
from forewarn.errors import InputError
from forewarn.models.predictions import Forecaster, Watch
from forewarn.training.devices import torch_device
from forewarn.training.forecast.sample import draw_sample
from forewarn.training.forecast.settings import ForecasterSettings
from forewarn.training.forecast.validation import ForecasterFit, require_crossings

__all__ = ["ForecasterFit", "fit_forecaster"]

_DEFAULTS = ForecasterSettings()


def fit_forecaster(
    data: PlantData,
    watch: Sequence[Watch],
    horizon: int,
    settings: ForecasterSettings = _DEFAULTS,
    *,
    seed: int = 0,
    device: str = "cpu",
    on_epoch: Callable[[int, Mapping[str, float]], None] | None = None,
    start_from: Forecaster | None = None,
    checkpoints: Path | None = None,
) -> ForecasterFit:
    """Learn from every row of `data`, validating on spans of time that are held out in turn.

    `on_epoch` gets each epoch's number, from 0, and its losses; whatever it raises ends training.
    `start_from` lends its hidden layers where they fit. With a `checkpoints` folder, a repeated
    call resumes where the last one stopped, and gives the same model.
    """
    if horizon < 1:
        raise InputError(f"horizon: it is {horizon} rows, and must be at least 1.")
    if not watch:
        raise InputError("watch: the forecaster needs at least one tag to watch.")
    if seed < 0:
        raise InputError(f"seed: it is {seed}, and must not be negative.")
    device = torch_device(device)
    sample = draw_sample(data, watch, horizon)
    if settings.method != "mlp":
        require_crossings(sample, settings.method)
    # The methods are imported as needed, since two of them load torch.
    if settings.method == "tan":
        from forewarn.training.forecast.tan import fit_tan

        fit = partial(fit_tan, sample, data)
    elif settings.method == "source_mlp":
        from forewarn.training.forecast.source_mlp import fit_source_mlp

        fit = partial(fit_source_mlp, sample, seed, device)
    else:
        from forewarn.training.forecast.ensemble import Schedule
        from forewarn.training.forecast.network import fit_network

        schedule = Schedule(settings, seed, device, on_epoch, checkpoints)
        fit = partial(fit_network, sample, schedule, start_from)
    with threadpool_limits(1):  # so that the model is the same on any number of cores
        return fit()
