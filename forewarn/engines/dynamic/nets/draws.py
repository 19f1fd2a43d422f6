"""Random numbers for one history, tilted towards what is rare, and the weight that undoes it.

Histories take turns at the `FLOORS`: each raises smaller chances to its floor, until it has met a
few of them. A history's weight is its likelihood over the mean of its likelihoods under all floors.
The first floor changes nothing, which keeps every weight at or below their number.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from forewarn.arrays import Floats, Ints
from forewarn.engines.dynamic.nets.program import Law

FLOORS = (0.0, 0.01, 0.1, 0.5)
SHARES = len(FLOORS)
_RARE_STEPS = 8

# Nothing here allocates, and counting references to shared arrays would make threads contend.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
part = njit(**OPTIONS, no_cpython_wrapper=True, forceinline=True)

_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIX, _SECOND_MIX = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


class Dice(NamedTuple):
    counter: Ints  # of the SplitMix64 generator
    ratios: Floats  # for each floor, the history's likelihood over the true one
    raised: Ints  # for each floor, how many raised chances have come true


def new_dice() -> Dice:
    return Dice(np.zeros(1, np.uint64), np.ones(SHARES), np.zeros(SHARES, np.int64))


@part
def mixed(bits: Any) -> Any:
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MIX
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MIX
    return bits ^ (bits >> np.uint64(31))


@part
def start_history(dice: Dice, key: Any, history: int) -> None:
    """Its numbers depend on the key and its own number alone."""
    dice.counter[0] = mixed(key + np.uint64(history) * _STEP)
    for share in range(SHARES):
        dice.ratios[share], dice.raised[share] = 1.0, 0


@part
def history_weight(dice: Dice) -> float:
    total = 0.0
    for share in range(SHARES):
        total += dice.ratios[share]
    return SHARES / total


@part
def choose(dice: Dice, own: int, chances: Floats, count: int) -> int:
    """One of the first `count` chances, which are above 0 and add up to 1."""
    floor = _floor(dice, own)
    level, chosen = _uniform(dice) * _raised_total(chances, count, floor), 0
    while chosen < count - 1 and level >= max(chances[chosen], floor):
        level -= max(chances[chosen], floor)
        chosen += 1
    chance = chances[chosen]
    for share in range(1, SHARES):
        floor = _floor(dice, share)
        dice.ratios[share] *= max(chance, floor) / (chance * _raised_total(chances, count, floor))
        dice.raised[share] += chance < floor
    return chosen


@part
def draw_delay(dice: Dice, own: int, law: int, first: float, second: float, reach: float) -> float:
    """`reach` is the longest delay that would end within the mission."""
    if law == Law.FIXED:
        return first
    if law == Law.EXPONENTIAL:
        return _hazard(dice, own, reach)
    if law == Law.WEIBULL:
        return second * _hazard(dice, own, (reach / second) ** first) ** (1 / first)
    if law == Law.UNIFORM:
        return first + (second - first) * _uniform(dice)
    normal = math.sqrt(-2 * math.log1p(-_uniform(dice))) * math.cos(2 * math.pi * _uniform(dice))
    return first * math.exp(second * normal)


@part
def _hazard(dice: Dice, own: int, reach: float) -> float:
    """A unit exponential variable, whose chance of lying within `reach` is raised."""
    chance = -math.expm1(-reach)
    if not 0 < chance < FLOORS[-1]:
        return -math.log1p(-_uniform(dice))
    is_within = _uniform(dice) < max(chance, _floor(dice, own))
    for share in range(1, SHARES):
        floor = _floor(dice, share)
        if chance < floor:
            dice.ratios[share] *= floor / chance if is_within else (1 - floor) / (1 - chance)
            dice.raised[share] += is_within
    level = _uniform(dice)
    return -math.log1p(-level * chance) if is_within else reach - math.log1p(-level)


@part
def _floor(dice: Dice, share: int) -> float:
    return FLOORS[share] if dice.raised[share] < _RARE_STEPS else 0.0


@part
def _raised_total(chances: Floats, count: int, floor: float) -> float:
    total = 0.0
    for index in range(count):
        total += max(chances[index], floor)
    return total


@part
def _uniform(dice: Dice) -> float:
    """Strictly between 0 and 1."""
    dice.counter[0] += _STEP
    return (np.int64(mixed(dice.counter[0]) >> np.uint64(12)) + 0.5) * 2.0**-52
