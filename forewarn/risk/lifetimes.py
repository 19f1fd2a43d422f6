"""The probability that an event with a rate or a lifetime is true at a time."""

from math import exp, expm1, floor, log, log1p
from typing import TypeAlias

import numpy as np

from forewarn.arrays import Floats
from forewarn.risk.events import Beta, Gamma, Rate, Weibull

Lifetime: TypeAlias = Rate | Weibull | Gamma

_SAME_TIME = 1e-9  # of a test interval: 0.3 is the third multiple of 0.1
_CERTAIN = 50.0  # the logarithm of a hazard that nothing survives


def probability_at(event: Lifetime, time: float) -> float:
    """For an item that works at time 0. The event's own `time`, if it has one, goes first."""
    time = time if event.time is None else event.time
    if isinstance(event, Rate) and event.test_interval is not None:
        return _tested(event, event.test_interval, time)
    if isinstance(event, Rate) and event.repair:
        return _repaired(event.rate, event.repair, time)[0]
    return -expm1(-hazard(event, time))


def hazard(event: Lifetime, time: float) -> float:
    """Minus the logarithm of the chance to last for `time`."""
    match event:
        case Rate():
            return event.rate * time
        case Weibull():
            return exp(min(event.shape * log(time / event.scale), _CERTAIN)) if time else 0.0
        case Gamma():
            return event.events * log1p(time / event.exposure)


def life(event: Lifetime, hazards: Floats) -> Floats:
    """The inverse of `hazard`."""
    with np.errstate(divide="ignore", over="ignore"):
        match event:
            case Rate():
                return hazards / event.rate
            case Weibull():
                return event.scale * hazards ** (1 / event.shape)
            case Gamma():
                return event.exposure * np.expm1(hazards / event.events)


def transition(event: Lifetime, start: float, end: float) -> tuple[float, float]:
    """The probability of being true at `end`, if false and if true at `start`.

    An item with both periodic tests and a repair rate has a third state, and is not covered.
    """
    if isinstance(event, Rate) and event.test_interval is not None:
        before, after = (_last_test(event, event.test_interval, time) for time in (start, end))
        if after != before:
            return (probability_at(event, end),) * 2
    if isinstance(event, Rate) and event.repair:
        return _repaired(event.rate, event.repair, end - start)
    return -expm1(hazard(event, start) - hazard(event, end)), 1.0


def matching_beta(event: Gamma, time: float) -> Beta | None:
    """The beta distribution with the mean and variance of the event's uncertain probability."""
    ratio = (time if event.time is None else event.time) / event.exposure
    survival, mean = exp(-event.events * log1p(ratio)), probability_at(event, time)
    spread = expm1(min(event.events * log1p(ratio**2 / (1 + 2 * ratio)), _CERTAIN))
    if mean in (0, 1) or spread == 0:
        return None
    weight = mean / (survival * spread) - 1
    return Beta(mean * weight, survival * weight)


def _repaired(rate: float, repair: float, time: float) -> tuple[float, float]:
    """The probability of being down after `time`, from working and from down."""
    both = rate + repair
    from_working = rate / both * -expm1(-both * time)
    return from_working, min(1.0, from_working + exp(-both * time))


def _tested(event: Rate, interval: float, time: float) -> float:
    if (last := _last_test(event, interval, time)) is None:
        return -expm1(-event.rate * time)
    first, intervals = last
    since = max(0.0, time - first - intervals * interval)
    if event.repair is None:
        return -expm1(-event.rate * since)
    # Each test leaves it working or in repair, so the chance of the latter follows a recurrence.
    if_working = -expm1(-event.rate * interval)
    slope = _down_after_repair(event.rate, event.repair, interval) - if_working
    decay = slope**intervals
    series = intervals if slope == 1 else (1 - decay) / (1 - slope)
    in_repair = decay * -expm1(-event.rate * first) + if_working * series
    return (1 - in_repair) * -expm1(-event.rate * since) + in_repair * _down_after_repair(
        event.rate, event.repair, since
    )


def _last_test(event: Rate, interval: float, time: float) -> tuple[float, int] | None:
    """The first test's time, and the whole intervals since. At its own time a test is done."""
    first = interval if event.first_test is None else event.first_test
    intervals = floor((time - first) / interval + _SAME_TIME)
    return (first, intervals) if intervals >= 0 else None


def _down_after_repair(rate: float, repair: float, time: float) -> float:
    """Still in repair, or repaired and failed again, `time` after the repair began."""
    gap = abs(rate - repair)
    window = -expm1(-gap * time) / gap if gap else time
    return max(0.0, 1 - repair * exp(-min(rate, repair) * time) * window)
