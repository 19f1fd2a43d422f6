"""Ties a risk model's loss functions to the watched tags, and to what the outcomes charge."""

from collections.abc import Callable, Sequence

import numpy as np

from forewarn.arrays import Floats
from forewarn.datasets.names import find_name
from forewarn.errors import InputError, UnsupportedError, did_you_mean
from forewarn.models.predictions import Watch
from forewarn.models.scores import deviation_column
from forewarn.models.tag_losses import TagLoss
from forewarn.risk.model import RiskModel


def require_band(model: RiskModel, forecaster: str) -> None:
    if model.loss_functions and forecaster != "mlp":
        raise UnsupportedError(
            f"{model.source}: `loss_functions` need a forecast of each tag's value, and "
            f"forecaster={forecaster} predicts only whether it crosses a limit. Use "
            "forecaster=mlp, or leave the loss functions out."
        )


def tag_losses(
    model: RiskModel,
    watch: Sequence[Watch],
    signals: Sequence[str],
    outcomes_loss: Callable[[Floats], Floats],
) -> tuple[TagLoss, ...]:
    """`outcomes_loss` takes rows of values for the `signals`, which are score columns."""
    found: dict[str, TagLoss] = {}
    for name, function in model.loss_functions.items():
        watched = _watched(model, name, watch)
        if watched.tag in found:
            raise InputError(f"{model.source}: loss_functions: {watched.tag!r} is named twice.")
        if not watched.low <= function.target <= watched.high:
            raise InputError(
                f"{model.source}: loss_functions.{name}: the target, {function.target:g}, is "
                f"outside the tag's limits, {watched.low:g} to {watched.high:g}. "
                "The key `watch` sets them."
            )
        columns = deviation_column(), deviation_column(watched.tag), "alarm"
        own = np.array([signal in columns for signal in signals], float)
        # A crossing may cost most alone, or only together with the other tags.
        none, alone, others, every = outcomes_loss(np.array([0 * own, own, 1 - own, 0 * own + 1]))
        charged = 0.0 if function.separate else float(max(alone - none, every - others, 0))
        found[watched.tag] = TagLoss(watched.tag, function, charged)
    if found and not model.risk_levels:
        raise InputError(
            f"{model.source}: scoring with `loss_functions` needs `risk_levels`, since even normal "
            "rows then have a loss. Give the expected loss at which each level starts, as in "
            "risk_levels: {low: 0, elevated: 1e4, high: 1e5}."
        )
    return tuple(found.values())


def pricing_caveats(losses: Sequence[TagLoss]) -> list[str]:
    return [
        f"The loss function of {loss.tag} has no maximum, so the tag is taken to overshoot its "
        "forecast by no more than its range in training. A shape with a maximum is safer."
        for loss in losses
        if not loss.function.is_bounded
    ]


def _watched(model: RiskModel, name: str, watch: Sequence[Watch]) -> Watch:
    tags = [watched.tag for watched in watch]
    if (tag := find_name(name, tags)) is None:
        raise InputError(
            f"{model.source}: loss_functions: {name!r} is not a watched tag. Those are "
            f"{', '.join(tags)}.{did_you_mean(name, tags)} The key `watch` adds tags."
        )
    return watch[tags.index(tag)]
