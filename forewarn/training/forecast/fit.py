"""Fitting a forecaster by the chosen method."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

from forewarn.datasets.plant import PlantData
from forewarn.errors import InputError
from forewarn.models.predictions import Forecaster, Watch
from forewarn.training.devices import torch_device
from forewarn.training.forecast.sample import draw_sample
from forewarn.training.forecast.settings import ForecasterSettings
from forewarn.training.forecast.validation import ForecasterFit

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
    from forewarn.training.forecast.ensemble import train_ensemble
    from forewarn.training.forecast.network import fit_network, reusable

    # One thread makes the model the same on any number of cores.
    with threadpool_limits(1):
        return fit_network(
            sample,
            lambda lessons, start: train_ensemble(
                lessons,
                settings,
                seed=seed,
                device=device,
                on_epoch=on_epoch,
                start=start,
                checkpoints=checkpoints,
            ),
            reusable(start_from, sample, settings.width),
        )
