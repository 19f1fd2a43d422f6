"""The values of Open-PSA expressions: at their deviates' means, or for random draws of them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from statistics import NormalDist
from typing import Any

import numpy as np

from forewarn.errors import InputError
from forewarn.risk.events import Computed, Step

CONSTANT, MISSION_TIME = "float", "system-mission-time"
ANY_NUMBER = range(1, 1_000_000)

# Gives, for a deviate's number, uniform draws: the same ones to every event that shares it.
Uniforms = Callable[[int], Any]


@dataclass(frozen=True)
class Operator:
    """`value` is a deviate's mean, and `quantile` takes a level and then its arguments."""

    counts: Sequence[int]
    value: Callable[..., Any]
    quantile: Callable[..., Any] | None = None


def evaluate(event: Computed, time: float, uniforms: Uniforms | None = None) -> Any:
    values: list[Any] = []
    for step in event.steps:
        values.append(apply(step, [values[index] for index in step.arguments], time, uniforms))
    return values[-1]


def apply(step: Step, arguments: list[Any], time: float, uniforms: Uniforms | None = None) -> Any:
    if step.operator == CONSTANT:
        return np.float64(step.value)
    if step.operator == MISSION_TIME:
        return np.float64(time)
    operator = OPERATORS[step.operator]
    with np.errstate(all="ignore"):  # NaN and infinity are refused where they are used.
        if operator.quantile and uniforms:
            return operator.quantile(uniforms(int(step.value)), *arguments)
        return operator.value(*arguments) * np.float64(1)


def is_deviate(step: Step) -> bool:
    return step.operator in OPERATORS and OPERATORS[step.operator].quantile is not None


def _special() -> Any:
    from scipy import special

    return special


def _require(condition: Any, need: str) -> None:
    if not np.all(condition):
        raise InputError(f"it needs {need}.")


def _exponential(rate: Any, time: Any) -> Any:
    return -np.expm1(-rate * time)


def _repairable(on_demand: Any, rate: Any, repair: Any, time: Any) -> Any:
    total = rate + repair
    settled = np.where(total > 0, rate / total, 0.0)
    return settled * _exponential(total, time) + on_demand * np.exp(-total * time)


def _weibull(scale: Any, shape: Any, start: Any, time: Any) -> Any:
    return -np.expm1(-((np.maximum(time - start, 0) / scale) ** shape))


def _periodic_test(rate: Any, *rest: Any) -> Any:
    """Unavailability between instant tests, with instant repair or at a rate of repair."""
    *repair, period, first, time = rest
    _require(period > 0, "a positive period")
    tests = np.maximum(np.ceil((time - first) / period), 0)  # those strictly before `time`
    since = np.where(tests > 0, time - first - (tests - 1) * period, time)
    if not repair:
        return _exponential(rate, since)

    def down_after(span: Any) -> tuple[Any, Any]:
        """The chance of being down if it started working, and what starting in repair adds."""
        gap = np.abs(repair[0] - rate)
        mixed = np.where(gap > 0, _exponential(gap, span) / gap, span)
        back_and_working = repair[0] * np.exp(-np.minimum(rate, repair[0]) * span) * mixed
        return _exponential(rate, span), np.exp(-rate * span) - back_and_working

    base, carried = down_after(period)
    kept = carried ** np.maximum(tests - 1, 0)
    series = np.where(carried < 1, (1 - kept) / (1 - carried), tests - 1)
    in_repair = np.where(tests > 0, _exponential(rate, first) * kept + base * series, 0.0)
    base, carried = down_after(since)
    return base + carried * in_repair


def lognormal_parameters(*arguments: Any) -> tuple[Any, Any]:
    """The log's mean and deviation, from those two or from (mean, error factor, level)."""
    if len(arguments) == 2:
        _require(arguments[1] >= 0, "a deviation of 0 or more")
        return arguments[0], arguments[1]
    mean, factor, level = arguments
    _require((mean > 0) & (factor >= 1), "a positive mean and an error factor of 1 or more")
    _require((level > 0.5) & (level < 1), "a level between 0.5 and 1")
    sigma = np.log(factor) / np.vectorize(NormalDist().inv_cdf)(level)
    return np.log(mean) - sigma**2 / 2, sigma


def _lognormal_mean(*arguments: Any) -> Any:
    mu, sigma = lognormal_parameters(*arguments)
    return arguments[0] if len(arguments) == 3 else np.exp(mu + sigma**2 / 2)


def _lognormal_quantile(level: Any, *arguments: Any) -> Any:
    mu, sigma = lognormal_parameters(*arguments)
    return np.exp(mu + sigma * _special().ndtri(level))


def _histogram(start: Any, *bins: Any) -> tuple[Any, Any]:
    """The edges, and the probability up to each, from (upper edge, weight) pairs."""
    _require(all(np.ndim(value) == 0 for value in (start, *bins)), "fixed bins")
    edges, weights = np.array([start, *bins[::2]]), np.array([0, *bins[1::2]])
    _require(np.diff(edges) > 0, "rising bin edges")
    _require((weights >= 0) & (weights.sum() > 0), "weights of 0 or more")
    return edges, np.cumsum(weights) / weights.sum()


def _histogram_mean(*arguments: Any) -> Any:
    edges, levels = _histogram(*arguments)
    return np.diff(levels) @ (edges[1:] + edges[:-1]) / 2


def _histogram_quantile(level: Any, *arguments: Any) -> Any:
    edges, levels = _histogram(*arguments)
    return np.interp(level, levels, edges)


def _of_positives(function: Callable[..., Any], or_zero: bool = False) -> Callable[..., Any]:
    def checked(*arguments: Any) -> Any:
        for argument in arguments:
            if np.ndim(argument) == 0:  # A stray draw is clipped later, not refused.
                sound = argument >= 0 if or_zero else argument > 0
                _require(sound, f"arguments {'of 0 or more' if or_zero else 'above 0'}")
        return function(*arguments)

    return checked


def _switch(*cases: Any) -> Any:
    return np.select([condition != 0 for condition in cases[:-1:2]], cases[1::2], cases[-1])


def _folded(function: Callable[[Any, Any], Any]) -> Operator:
    return Operator(ANY_NUMBER, lambda *arguments: reduce(function, arguments))


_UNARY = {
    "neg": np.negative, "abs": np.abs, "exp": np.exp, "log": np.log, "log10": np.log10,
    "sqrt": np.sqrt, "ceil": np.ceil, "floor": np.floor, "not": np.logical_not,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin, "acos": np.arccos,
    "atan": np.arctan, "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh,
}  # fmt: skip
_BINARY = {
    "pow": np.power, "mod": np.fmod, "eq": np.equal, "df": np.not_equal, "lt": np.less,
    "gt": np.greater, "leq": np.less_equal, "geq": np.greater_equal,
}  # fmt: skip

OPERATORS: Mapping[str, Operator] = {
    **{name: Operator((1,), function) for name, function in _UNARY.items()},
    **{name: Operator((2,), function) for name, function in _BINARY.items()},
    "pi": Operator((0,), lambda: math.pi),
    "add": _folded(np.add),
    "sub": _folded(np.subtract),
    "mul": _folded(np.multiply),
    "div": _folded(np.divide),
    "min": _folded(np.minimum),
    "max": _folded(np.maximum),
    "and": _folded(np.logical_and),
    "or": _folded(np.logical_or),
    "mean": Operator(ANY_NUMBER, lambda *arguments: sum(arguments) / len(arguments)),
    "ite": Operator((3,), _switch),
    "switch": Operator(ANY_NUMBER[::2], lambda *cases: _switch(*cases) if cases[1:] else cases[0]),
    "exponential": Operator((2,), _of_positives(_exponential, or_zero=True)),
    "GLM": Operator((4,), _of_positives(_repairable, or_zero=True)),
    "Weibull": Operator((4,), _of_positives(_weibull, or_zero=True)),
    "periodic-test": Operator((4, 5), _of_positives(_periodic_test, or_zero=True)),
    "uniform-deviate": Operator(
        (2,), lambda low, high: (low + high) / 2, lambda u, low, high: low + u * (high - low)
    ),
    "normal-deviate": Operator(
        (2,), lambda mean, _: mean, lambda u, mean, sigma: mean + sigma * _special().ndtri(u)
    ),
    "lognormal-deviate": Operator((2, 3), _lognormal_mean, _lognormal_quantile),
    "gamma-deviate": Operator(
        (2,), _of_positives(np.multiply), lambda u, k, theta: theta * _special().gammaincinv(k, u)
    ),
    "beta-deviate": Operator(
        (2,),
        _of_positives(lambda a, b: a / (a + b)),
        lambda u, a, b: _special().betaincinv(a, b, u),
    ),
    "histogram": Operator(ANY_NUMBER[2::2], _histogram_mean, _histogram_quantile),
}
