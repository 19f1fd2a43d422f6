"""Runs a net's formulas. What is undefined stays NaN, to be refused where it is used."""

import math
from typing import Any

from forewarn.arrays import Floats
from forewarn.engines.dynamic.nets.draws import part
from forewarn.engines.dynamic.nets.program import Program
from forewarn.risk.nets.formulas import Operation


@part
def evaluate(program: Program, values: Floats, index: Any) -> float:
    routine = program.routines[index]
    for position in range(routine.start, routine.end):
        step = program.code[position]
        values[step.target] = _apply(step.operation, values[step.left], values[step.right])
    return values[routine.result]


@part
def _apply(operation: int, left: float, right: float) -> float:
    if operation == Operation.ADD:
        return left + right
    if operation == Operation.SUBTRACT:
        return left - right
    if operation == Operation.MULTIPLY:
        return left * right
    if operation == Operation.DIVIDE:
        return left / right
    # One side may decide, so that `n > 0 and x / n > 1` is safe.
    if operation == Operation.AND and (left == 0 or right == 0):
        return 0.0
    if operation == Operation.OR and (abs(left) > 0 or abs(right) > 0):
        return 1.0
    if math.isnan(left) or math.isnan(right):
        return math.nan
    if operation >= Operation.MIN:
        return _compare(operation, left, right)
    return _function(operation, left, right)


@part
def _compare(operation: int, left: float, right: float) -> float:
    if operation == Operation.LESS:
        return 1.0 * (left < right)
    if operation == Operation.AT_MOST:
        return 1.0 * (left <= right)
    if operation == Operation.EQUAL:
        return 1.0 * (left == right)
    if operation == Operation.UNEQUAL:
        return 1.0 * (left != right)
    if operation == Operation.MIN:
        return min(left, right)
    if operation == Operation.MAX:
        return max(left, right)
    return 1.0 * (operation == Operation.AND)


@part
def _function(operation: int, left: float, right: float) -> float:
    if operation == Operation.NOT:
        return 1.0 * (left == 0)
    if operation == Operation.ABS:
        return abs(left)
    if operation == Operation.SQRT:
        return math.sqrt(left)
    if operation == Operation.EXP:
        return math.exp(left)
    if operation == Operation.LOG:
        return math.log(left)
    if operation == Operation.PHI:
        return math.erfc(-left * math.sqrt(0.5)) / 2
    return math.pow(left, right)
