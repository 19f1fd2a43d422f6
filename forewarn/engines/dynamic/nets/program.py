"""A net as flat arrays: its state is one row of numbers, and its formulas are code over that."""

from collections import defaultdict
from collections.abc import Sequence
from enum import IntEnum
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from forewarn.arrays import Floats, Ints
from forewarn.risk.nets.formulas import Formula, Operation
from forewarn.risk.nets.net import (
    ONE,
    Delay,
    Exponential,
    Immediate,
    LognormalDelay,
    Net,
    Timing,
    Transition,
    UniformDelay,
    WeibullDelay,
    When,
)
from forewarn.risk.probabilities import Z_95


class Law(IntEnum):
    FIXED = 0
    EXPONENTIAL = 1
    WEIBULL = 2
    LOGNORMAL = 3
    UNIFORM = 4


# Indices are unsigned, which spares Numba the test for those that count from the end.
_INDEX = np.uint32
_SPAN = [("start", _INDEX), ("end", _INDEX)]
_ROUTINE = np.dtype([*_SPAN, ("result", _INDEX)])
_INSTRUCTION = np.dtype([(name, _INDEX) for name in ("operation", "target", "left", "right")])
_ARC = np.dtype([("place", _INDEX), ("least", float), ("below", float)], align=True)
_TRANSITION = np.dtype(
    [
        *((name, _INDEX) for name in ("guard", "pace", "effect")),  # routines
        *((name, _INDEX) for name in ("arcs", "arcs_end", "affected", "affected_end")),
        *((name, _INDEX) for name in ("rivals_end", "law", "resumes")),
        ("first", float),  # the parameters of its law
        ("second", float),
    ]
)


class Program(NamedTuple):
    """Transitions are in order: the immediate ones by priority, and then the timed ones."""

    initial: Floats  # places and variables, then constants and room for intermediate results
    changing: int  # the number of places and variables
    immediate: int  # the number of immediate transitions
    transitions: NDArray[Any]  # `pace` is the weight, the rate or the speed
    arcs: NDArray[Any]
    affected: Ints  # the transitions to look at again after one has fired
    routines: NDArray[Any]
    code: NDArray[Any]
    probes: Ints  # the routines whose values are recorded


def firing_order(net: Net) -> list[str]:
    def rank(name: str) -> float:
        timing = net.transitions[name].timing
        return -timing.priority if isinstance(timing, Immediate) else inf

    return sorted(net.transitions, key=rank)


def compile_net(net: Net, probes: Sequence[Formula]) -> Program:
    """The places come first in `initial`. Those that follow a node of the model are empty."""
    transitions = [net.transitions[name] for name in firing_order(net)]
    assembler = _Assembler(net)
    readers = defaultdict(set)
    for index, transition in enumerate(transitions):
        for name in _reads(transition):
            readers[name].add(index)
    priorities = [
        each.timing.priority for each in transitions if isinstance(each.timing, Immediate)
    ]
    rivals_end = {priority: index + 1 for index, priority in enumerate(priorities)}
    rows = []
    arcs: list[tuple[int, int, float]] = []
    affected: list[int] = []
    for index, transition in enumerate(transitions):
        written = [*_moves(transition), *(name for name, _ in transition.assignments)]
        own_arcs = [(assembler.slots[p], n, inf) for p, n in transition.inputs.items()]
        own_arcs += [(assembler.slots[p], 0, n) for p, n in transition.inhibitors.items()]
        own_affected = sorted({index}.union(*(readers[name] for name in written)))
        law, *parameters = _law(transition.timing)
        routines = (
            assembler.formula(transition.guard or ONE),
            assembler.formula(_pace(transition)),
            assembler.effect(transition),
        )
        spans = (
            len(arcs),
            len(arcs) + len(own_arcs),
            len(affected),
            len(affected) + len(own_affected),
        )
        end = rivals_end[priorities[index]] if index < len(priorities) else 0
        rows.append((*routines, *spans, end, law, transition.resumes, *parameters))
        arcs += own_arcs
        affected += own_affected
    recorded = [assembler.formula(probe) for probe in probes]
    return Program(
        np.array(assembler.values, float),
        len(net.places) + len(net.variables),
        len(priorities),
        np.array(rows, _TRANSITION),
        np.array(arcs, _ARC),
        np.array(affected, _INDEX),
        np.array(assembler.routines, _ROUTINE),
        np.array(assembler.code, _INSTRUCTION),
        np.array(recorded, _INDEX),
    )


class _Assembler:
    def __init__(self, net: Net) -> None:
        start = {**net.places, **net.variables}
        self.slots: dict[str | float | tuple[int], int] = {n: i for i, n in enumerate(start)}
        self.values = [0.0 if isinstance(each, When) else float(each) for each in start.values()]
        self.code: list[tuple[int, int, int, int]] = []
        self.routines: list[tuple[int, int, int]] = []

    def formula(self, formula: Formula) -> int:
        start = len(self.code)
        return self._routine(start, self._emit(formula))

    def effect(self, transition: Transition) -> int:
        start = len(self.code)
        for place, change in _moves(transition).items():
            slot = self.slots[place]
            self.code.append((Operation.ADD, slot, slot, self._slot(float(change))))
        for variable, formula in transition.assignments:
            result = self._emit(formula)
            if len(formula.postfix) == 1:
                self.code.append((Operation.ADD, result, result, self._slot(0.0)))
            operation, _, left, right = self.code.pop()
            self.code.append((operation, self.slots[variable], left, right))
        return self._routine(start, 0)

    def _routine(self, start: int, result: int) -> int:
        self.routines.append((start, len(self.code), result))
        return len(self.routines) - 1

    def _emit(self, formula: Formula) -> int:
        stack: list[int] = []
        for token in formula.postfix:
            if isinstance(token, Operation):
                right = stack.pop()
                left = stack.pop() if token > Operation.PHI else right
                stack.append(self._slot((len(stack),)))
                self.code.append((token, stack[-1], left, right))
            else:
                stack.append(self._slot(token))
        return stack[0]

    def _slot(self, key: str | float | tuple[int]) -> int:
        """Of a name, a constant, or the intermediate result at a depth."""
        if key not in self.slots:
            self.slots[key] = len(self.values)
            self.values.append(key if isinstance(key, float) else 0.0)
        return self.slots[key]


def _moves(transition: Transition) -> dict[str, int]:
    places = {**transition.inputs, **transition.outputs}
    changes = {p: transition.outputs.get(p, 0) - transition.inputs.get(p, 0) for p in places}
    return {place: change for place, change in changes.items() if change}


def _reads(transition: Transition) -> set[str]:
    """A weight is worked out when it is needed, but a clock has to follow its speed."""
    pace = () if isinstance(transition.timing, Immediate) else _pace(transition).names
    return {*transition.inputs, *transition.inhibitors, *(transition.guard or ONE).names, *pace}


def _pace(transition: Transition) -> Formula:
    match transition.timing:
        case Immediate(formula) | Exponential(formula):
            return formula
        case _:
            return transition.speed


def _law(timing: Timing) -> tuple[Law, float, float]:
    match timing:
        case Immediate():
            return Law.FIXED, 0.0, 0.0
        case Exponential():
            return Law.EXPONENTIAL, 0.0, 0.0
        case Delay(time):
            return Law.FIXED, time, 0.0
        case WeibullDelay(shape, scale):
            return Law.WEIBULL, shape, scale
        case LognormalDelay(median, error_factor):
            return Law.LOGNORMAL, median, np.log(error_factor) / Z_95
        case UniformDelay(low, high):
            return Law.UNIFORM, low, high
