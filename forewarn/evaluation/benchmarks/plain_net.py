"""A Petri net's event loop in plain Python: the yardstick for the compiled one, and its check.

It shares only the net with that one. Formulas become closures once, and nothing is tilted.
"""

import math
import operator
import random
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from forewarn.risk.nets.formulas import Formula, Operation
from forewarn.risk.nets.net import (
    Delay,
    Exponential,
    Immediate,
    LognormalDelay,
    Net,
    Transition,
    UniformDelay,
    WeibullDelay,
    When,
)
from forewarn.risk.probabilities import Z_95

State: TypeAlias = dict[str, float]
Function: TypeAlias = Callable[[State], float]

_UNARY: Mapping[Operation, Callable[[float], float]] = {
    Operation.NOT: operator.not_, Operation.ABS: abs, Operation.SQRT: math.sqrt,
    Operation.EXP: math.exp, Operation.LOG: math.log,
    Operation.PHI: lambda x: math.erfc(-x / math.sqrt(2)) / 2,
}  # fmt: skip
_BINARY: Mapping[Operation, Callable[[float, float], float]] = {
    Operation.ADD: operator.add, Operation.SUBTRACT: operator.sub,
    Operation.MULTIPLY: operator.mul, Operation.DIVIDE: operator.truediv,
    Operation.POWER: math.pow, Operation.MIN: min, Operation.MAX: max, Operation.LESS: operator.lt,
    Operation.AT_MOST: operator.le, Operation.EQUAL: operator.eq, Operation.UNEQUAL: operator.ne,
    Operation.AND: lambda a, b: bool(a and b), Operation.OR: lambda a, b: bool(a or b),
}  # fmt: skip


def count_histories(
    net: Net, probes: Sequence[Formula], times: Sequence[float], histories: int, seed: int = 0
) -> list[Counter[tuple[float, ...]]]:
    """For each of the rising times, how often the probes had each set of values."""
    generator = random.Random(seed)
    transitions = [_Transition(each) for each in net.transitions.values()]
    readers = [_function(probe) for probe in probes]
    start = {name: 0.0 if isinstance(n, When) else float(n) for name, n in net.places.items()}
    counts: list[Counter[tuple[float, ...]]] = [Counter() for _ in times]
    for _ in range(histories):
        state, now, recorded = {**start, **net.variables}, 0.0, 0
        left: dict[_Transition, float] = {}
        while True:
            enabled = [each for each in transitions if each.is_enabled(state)]
            left = {each: rest for each, rest in left.items() if each.resumes or each in enabled}
            if (chosen := _immediate(enabled, state, generator)) is None:
                chosen, wait = _timed(enabled, state, left, generator)
                now += wait
                values = tuple(read(state) for read in readers)
                while recorded < len(times) and times[recorded] < now:
                    counts[recorded][values] += 1
                    recorded += 1
                if chosen is None or recorded == len(times):
                    break
            chosen.fire(state)
    return counts


class _Transition:
    def __init__(self, transition: Transition) -> None:
        self.timing, self.resumes = transition.timing, transition.resumes
        self.inputs, self.outputs = [*transition.inputs.items()], [*transition.outputs.items()]
        self.inhibitors = [*transition.inhibitors.items()]
        self.guard = _function(transition.guard) if transition.guard else None
        self.assignments = [(name, _function(each)) for name, each in transition.assignments]
        self.priority: int | None = None
        if isinstance(self.timing, Immediate):
            self.priority, self.pace = self.timing.priority, _function(self.timing.weight)
        elif isinstance(self.timing, Exponential):
            self.pace = _function(self.timing.rate)
        else:
            self.pace = _function(transition.speed)

    def is_enabled(self, state: State) -> bool:
        for place, tokens in self.inputs:
            if state[place] < tokens:
                return False
        for place, tokens in self.inhibitors:
            if state[place] >= tokens:
                return False
        return self.guard is None or bool(self.guard(state))

    def fire(self, state: State) -> None:
        for place, tokens in self.inputs:
            state[place] -= tokens
        for place, tokens in self.outputs:
            state[place] += tokens
        for variable, function in self.assignments:
            state[variable] = function(state)

    def draw(self, generator: random.Random) -> float:
        match self.timing:
            case Delay(time):
                return time
            case WeibullDelay(shape, scale):
                return generator.weibullvariate(scale, shape)
            case LognormalDelay(median, error_factor):
                return generator.lognormvariate(math.log(median), math.log(error_factor) / Z_95)
            case UniformDelay(low, high):
                return generator.uniform(low, high)
            case _:
                return generator.expovariate(1.0)


def _immediate(
    enabled: Sequence[_Transition], state: State, generator: random.Random
) -> _Transition | None:
    priorities = {each.priority for each in enabled if each.priority is not None}
    for priority in sorted(priorities, reverse=True):
        rivals = [each for each in enabled if each.priority == priority]
        weights = [each.pace(state) for each in rivals]
        if any(weights):
            return generator.choices(rivals, weights)[0] if len(rivals) > 1 else rivals[0]
    return None


def _timed(
    enabled: Sequence[_Transition],
    state: State,
    left: dict[_Transition, float],
    generator: random.Random,
) -> tuple[_Transition | None, float]:
    """The next to fire and the wait for it, which is taken off the delays that are `left`."""
    paces = {each: each.pace(state) for each in enabled if each.priority is None}
    speeds = {each: speed for each, speed in paces.items() if speed}
    if not speeds:
        return None, math.inf
    left.update({each: each.draw(generator) for each in speeds if each not in left})
    first = min(speeds, key=lambda each: left[each] / speeds[each])
    wait = left[first] / speeds[first]
    for each, speed in speeds.items():
        left[each] = max(left[each] - wait * speed, 0.0)
    del left[first]
    return first, wait


def _function(formula: Formula) -> Function:
    stack: list[Function] = []
    for token in formula.postfix:
        if isinstance(token, str):
            stack.append(operator.itemgetter(token))
        elif not isinstance(token, Operation):
            stack.append(_constant(token))
        elif token in _UNARY:
            stack.append(_unary(_UNARY[token], stack.pop()))
        else:
            right = stack.pop()
            stack.append(_binary(_BINARY[token], stack.pop(), right))
    return stack[0]


def _constant(value: float) -> Function:
    return lambda _: value


def _unary(apply: Callable[[float], float], argument: Function) -> Function:
    return lambda state: apply(argument(state))


def _binary(apply: Callable[[float, float], float], left: Function, right: Function) -> Function:
    return lambda state: apply(left(state), right(state))
