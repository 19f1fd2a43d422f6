"""The vector steps from which the CPU kernel is built. Outputs come first in every call."""

from math import nan
from typing import Any

from numba.core import cgutils

from forewarn.engines.sampled.cpu import functions
from forewarn.engines.sampled.cpu.functions import exp, exponential, ln, sin_pi, uniform, with_sign
from forewarn.engines.sampled.cpu.vectors import (
    FLOAT,
    Machine,
    Memory,
    Vector,
    broadcast,
    emitter,
    lanewise,
)

WORDS = 16  # generators side by side, and the words in a row of truth values
BLOCK = 32 * WORDS  # trials in such a row
STRIP = 128  # trials in a row of floats: few enough that a group's rows stay in the L1 cache
CANDIDATES = 64  # gamma variates proposed at a time


@emitter
def fill_random(machine: Machine, words: Memory, count: Any, state: Memory) -> None:
    """`count` words from WORDS xoshiro128++ generators (Blackman and Vigna)."""
    builder = machine.builder
    # Local copies stay in registers, where the state itself might alias the output.
    parts = [
        cgutils.alloca_once_value(builder, state.load(k * WORDS, WORDS).value) for k in range(4)
    ]
    with machine.steps(count, WORDS) as (index, _):
        a, b, c, d = (Vector(builder, builder.load(part)) for part in parts)
        words.store(index, (a + d).rotate(7) + a)
        c, d = c ^ a, d ^ b
        for part, new in zip(parts, (a ^ d, b ^ c, c ^ (b << 9), d.rotate(11)), strict=True):
            builder.store(new.value, part)
    for k, part in enumerate(parts):
        state.store(k * WORDS, Vector(builder, builder.load(part)))


@emitter
def mix(machine: Machine, mixed: Memory, normals: Memory, weights: Memory, count: Any) -> None:
    """The weighted sum of the first `count` strips of `normals`."""
    builder = machine.builder
    lanes = 8 * machine.register_lanes  # enough separate sums to keep two FMA units busy
    with machine.steps(STRIP, lanes) as (start, _):
        total = cgutils.alloca_once_value(builder, broadcast(builder, FLOAT(0), lanes).value)
        with machine.steps(count) as (row, _):
            terms = normals.load(builder.add(builder.mul(row, row.type(STRIP)), start), lanes)
            weight = broadcast(builder, weights.scalar(row), lanes)
            builder.store(terms.fma(weight, Vector(builder, builder.load(total))).value, total)
        mixed.store(start, Vector(builder, builder.load(total)))


normal_pair = lanewise(STRIP, outputs=2)(functions.normal_pair)


@lanewise(CANDIDATES)
def propose_log_gamma(
    radius: Vector,
    angle: Vector,
    test: Vector,
    boost: Vector,
    d: Vector,
    c: Vector,
    offset: Vector,
    slope: Vector,
) -> Vector:
    """One round of Marsaglia and Tsang's method; NaN where it rejects."""
    normal = functions.normal_pair(radius, angle)[1]
    root = normal.fma(c, 1)
    step = root - 1
    log_cube = ln(root) * 3
    # ln v − (v − 1) for v = root³, in a form that keeps its digits when the shape is large.
    shortfall = log_cube - step * step.fma(step + 3, 3)
    accepted = (ln(uniform(test)) <= shortfall.fma(d, normal * normal * 0.5)) & ~(root <= 0)
    return ln(uniform(boost)).fma(slope, log_cube + offset).where(accepted, nan)


@lanewise(STRIP)
def log_stable(
    angle: Vector, wait: Vector, alpha: Vector, tau: Vector, theta: Vector, excess: Vector
) -> Vector:
    """Kanter's positive stable variate, of index alpha = 1 − tau = 1 / theta = 1 / (1 + excess)."""
    u, rest = uniform(angle), uniform(~angle)
    head = ln(sin_pi(u * alpha, rest.fma(alpha, tau)))
    tail = ln(sin_pi(u * tau, rest.fma(tau, alpha)) / exponential(wait))
    return tail.fma(excess, head) - ln(sin_pi(u, rest)) * theta


@lanewise(STRIP)
def log_ratio(words: Vector, log_frailty: Vector) -> Vector:
    return log_frailty - ln(exponential(words))


@lanewise(STRIP)
def negated_ratio(words: Vector, inverse_frailty: Vector) -> Vector:
    return -exponential(words) * inverse_frailty


@lanewise(STRIP)
def power_from_log(logarithm: Vector, power: Vector) -> Vector:
    return exp(logarithm * power)


@lanewise(STRIP)
def signed_power(x: Vector, power: Vector) -> Vector:
    return with_sign(exp(ln(x.call("fabs")) * power), x.reinterpret())


@lanewise(STRIP)
def multiply(first: Vector, second: Vector) -> Vector:
    return first * second


@lanewise(STRIP)
def at_or_below(latent: Vector, threshold: Vector) -> Vector:
    return latent <= threshold


@lanewise(WORDS, outputs=2)
def compare_digit(
    below: Vector, tied: Vector, differs: Vector, digit: Vector
) -> tuple[Vector, Vector]:
    """A tied uniform whose next binary digit differs from a 1 in the probability is below it."""
    return below | (tied & differs & digit), tied & ~differs


@lanewise(WORDS)
def set_words(value: Vector) -> Vector:
    return value


@lanewise(WORDS)
def conjoin(first: Vector, first_flip: Vector, second: Vector, second_flip: Vector) -> Vector:
    return (first ^ first_flip) & (second ^ second_flip)


@lanewise(WORDS)
def tally(total: Vector, row: Vector, flip: Vector, wanted: Vector) -> Vector:
    return total + ((row ^ flip) & wanted).call("ctpop")
