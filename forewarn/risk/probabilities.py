"""The probability of a basic event."""

import math

from forewarn.errors import InputError, UnsupportedError
from forewarn.risk.events import (
    Beta,
    Computed,
    Event,
    Experts,
    Fixed,
    Gamma,
    Lognormal,
    Rate,
    Signal,
    Weibull,
)
from forewarn.risk.evidence import midpoint
from forewarn.risk.expressions import MISSION_TIME, evaluate
from forewarn.risk.lifetimes import matching_beta, probability_at

Z_95 = 1.6448536269514722  # the standard normal's 95th percentile


def point_probability(event: Event, mission_time: float | None) -> float:
    """The one number that stands for an event: the mean, where it is uncertain."""
    match event:
        case Fixed(probability) | Signal(_, probability):
            return probability
        case Beta():
            updated = _updated(event)
            return updated.a / (updated.a + updated.b)
        case Lognormal():
            return _capped_mean(event)
        case Rate() | Weibull() | Gamma():
            return probability_at(event, _exposure(event.time, mission_time))
        case Experts():
            return midpoint(event)
        case Computed():
            is_timeless = all(step.operator != MISSION_TIME for step in event.steps)
            return float(evaluate(event, _exposure(0 if is_timeless else None, mission_time)))
        case _:
            raise UnsupportedError(f"a {type(event).__name__} event has no single probability.")


def uncertainty(event: Event, mission_time: float | None = None) -> Beta | Lognormal | None:
    """The distribution that each trial draws the probability from, if there is one."""
    if isinstance(event, Gamma):
        return matching_beta(event, _exposure(event.time, mission_time))
    if isinstance(event, Beta):
        return _updated(event)
    if isinstance(event, Lognormal) and event.error_factor > 1:
        return event
    return None


def log_deviation(event: Lognormal) -> float:
    return math.log(event.error_factor) / Z_95


def _updated(event: Beta) -> Beta:
    failures, demands = event.observed or (0, 0)
    return Beta(event.a + failures, event.b + (demands - failures))


def _capped_mean(event: Lognormal) -> float:
    mu, sigma = math.log(event.median), log_deviation(event)
    if sigma == 0:
        return min(event.median, 1.0)
    below = _normal_cdf(-mu / sigma - sigma)
    uncapped_part = math.exp(mu + sigma**2 / 2 + math.log(below)) if below else 0.0
    return min(1.0, uncapped_part + _normal_cdf(mu / sigma))


def _normal_cdf(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2


def _exposure(time: float | None, mission_time: float | None) -> float:
    if time is not None:
        return time
    if mission_time is None:
        raise InputError("it needs a `time` of its own, or the model a `mission_time`.")
    return mission_time
