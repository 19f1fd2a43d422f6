"""The settings that a sweep may try, written in Hydra's sweep syntax."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, IntervalSweep, RangeSweep
from hydra.errors import HydraException
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from forewarn.errors import InputError, did_you_mean
from forewarn.training.forecast.settings import ForecasterSettings

DEFAULT_SPACE = {
    "width": "tag(log,interval(16,128))",
    "learning_rate": "tag(log,interval(0.0005,0.02))",
    "dropout": "interval(0,0.4)",
    "weight_decay": "tag(log,interval(0.001,1))",
}


def search_space(texts: Mapping[str, str]) -> dict[str, BaseDistribution]:
    known = [key.name for key in fields(ForecasterSettings)]
    space = {}
    for written, text in (texts or DEFAULT_SPACE).items():
        key = written.removeprefix("forecaster.")
        if key not in known:
            hint = did_you_mean(key, known) or f" It searches: {', '.join(known)}."
            raise InputError(f"space.{written}: a sweep cannot search this key.{hint}")
        try:
            space[key] = _distribution(text, type(getattr(ForecasterSettings(), key)))
        except (HydraException, TypeError, ValueError, IndexError, OverflowError):
            raise InputError(
                f"space.{written}={text}: write choices as 16,32,64, whole numbers as range(8,65), "
                "and a span as interval(0,0.5) or tag(log,interval(1e-4,1e-2))."
            ) from None
    return space


def starting_point(settings: ForecasterSettings, space: Mapping[str, Any]) -> dict[str, Any]:
    """The settings as they stand, for those keys whose space holds their value."""

    def holds(distribution: Any, value: Any) -> bool:
        if isinstance(distribution, CategoricalDistribution):
            return value in distribution.choices
        on_step = not distribution.step or (value - distribution.low) % distribution.step == 0
        return on_step and distribution.low <= value <= distribution.high

    values = {key: getattr(settings, key) for key in space}
    return {key: value for key, value in values.items() if holds(space[key], value)}


def _distribution(text: str, kind: type) -> BaseDistribution:
    sweep: Any = OverridesParser.create().parse_override(f"key={text}").value()
    if isinstance(sweep, IntervalSweep) and kind is not str:
        distribution = IntDistribution if kind is int else FloatDistribution
        ends = _exactly(kind, sweep.start), _exactly(kind, sweep.end)
        return distribution(*ends, log="log" in sweep.tags)
    if isinstance(sweep, RangeSweep) and kind is int:
        values = range(*(_exactly(int, each) for each in (sweep.start, sweep.stop, sweep.step)))
        low, high = sorted((values[0], values[-1]))
        return IntDistribution(low, high, step=abs(values.step))
    if isinstance(sweep, RangeSweep):
        choices = list(sweep.range())
    else:
        choices = sweep.list if isinstance(sweep, ChoiceSweep) else [sweep]
    return CategoricalDistribution([_exactly(kind, choice) for choice in choices])


def _exactly(kind: type, value: Any) -> Any:
    """Refuses to round, or to take a word for a number."""
    if kind(value) != value:
        raise ValueError(value)
    return kind(value)
