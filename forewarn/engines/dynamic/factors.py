"""Tables over named binary variables, multiplied and summed."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.errors import UnsupportedError
from forewarn.risk.compiler import as_table
from forewarn.risk.gates import And, AtLeast, Gate, NoisyAnd, NoisyOr, Not, Or, Table

MOST_AXES = 22


@dataclass(frozen=True, eq=False)
class Factor:
    axes: tuple[Hashable, ...]
    values: Floats


def conditional(name: Hashable, parents: Sequence[Hashable], if_true: Floats) -> Factor:
    """From the probability of `name` for each pattern of its parents, the last changing fastest."""
    values = np.stack([1 - if_true, if_true], axis=-1)
    return Factor((*parents, name), values.reshape((2,) * (len(parents) + 1)))


def gate_factor(name: str, gate: Gate) -> Factor:
    """For any static gate."""
    _check_width(len(gate.inputs) + 1)
    if isinstance(gate, NoisyOr | NoisyAnd):
        gate = as_table(gate, repr(name))
    if isinstance(gate, Table):
        return conditional(name, gate.inputs, np.array(gate.probabilities))
    true_inputs = np.bitwise_count(np.arange(2 ** len(gate.inputs)))
    return conditional(name, gate.inputs, gate_holds(gate, true_inputs).astype(float))


def gate_holds(gate: Gate, true_inputs: Ints) -> Bools:
    """For an AND, OR, at-least, NOT or XOR gate, from how many of its inputs are true."""
    match gate:
        case And():
            return true_inputs == len(gate.inputs)
        case Or():
            return true_inputs > 0
        case AtLeast():
            return true_inputs >= gate.count
        case Not():
            return true_inputs == 0
        case _:
            return true_inputs % 2 == 1


def marginal(factors: Sequence[Factor], keep: Sequence[Hashable]) -> Factor:
    """Their product over `keep`. Every other axis is summed out after the last factor with it."""
    last_use = {axis: step for step, factor in enumerate(factors) for axis in factor.axes}
    product = Factor((), np.ones(()))
    for step, factor in enumerate(factors):
        axes = dict.fromkeys((*product.axes, *factor.axes))
        _check_width(len(axes))
        left = [axis for axis in axes if axis in keep or last_use[axis] > step]
        product = _contract([product, factor], axes, left)
    return _contract([product], product.axes, keep)


def _contract(
    factors: Sequence[Factor], axes: Collection[Hashable], keep: Sequence[Hashable]
) -> Factor:
    letters = {axis: chr(ord("a") + number) for number, axis in enumerate(axes)}
    *operands, result = (
        "".join(letters[axis] for axis in each) for each in (*(f.axes for f in factors), keep)
    )
    values = np.einsum(f"{','.join(operands)}->{result}", *(f.values for f in factors))
    return Factor(tuple(keep), np.asarray(values))


def _check_width(axes: int) -> None:
    if axes > MOST_AXES:
        raise UnsupportedError(
            f"{axes} nodes must be tracked jointly from slice to slice; the limit is {MOST_AXES}"
        )
