"""Elementary functions and random variates on vectors, to single precision and without branches."""

from collections.abc import Sequence
from math import factorial, log, pi

from forewarn.engines.sampled.cpu.vectors import Vector

SIGN_BIT = -(1 << 31)
_MANTISSA_BITS = 23
_BITS_OF_ROOT_HALF = 0x3F3504F3


def ln(x: Vector) -> Vector:
    """For x ≥ 0. Zero gives about −88."""
    exponent, excess = _split(x)
    return exponent.fma(log(2), _ln_1p(excess))


def exp(x: Vector) -> Vector:
    """Saturates at e^±80."""
    x = x.where(x <= 80, 80)
    x = x.where(-x <= 80, -80)
    # Adding 1.5 × 2^23 rounds to a whole number, and leaves that in the lowest bits.
    rounder = 1.5 * 2**_MANTISSA_BITS
    rounded = x.fma(1 / log(2), rounder)
    near_one = _series((rounded - rounder).fma(-log(2), x), [1 / factorial(k) for k in range(8)])
    return (near_one.reinterpret() + (rounded.reinterpret() << _MANTISSA_BITS)).reinterpret()


def sin_pi(x: Vector, complement: Vector) -> Vector:
    """sin(πx) for x in (0, 1). Given 1 − x as well, it keeps its digits at both ends."""
    return _sin(x.where(x <= complement, complement) * pi)


def with_sign(size: Vector, words: Vector) -> Vector:
    """`size`, negated wherever the top bit of `words` is set."""
    return (size.reinterpret() ^ (words & SIGN_BIT)).reinterpret()


def uniform(words: Vector) -> Vector:
    """The midpoint of one of 2^31 cells, by all bits but the lowest. `~words` gives 1 − that."""
    return (words >> 1).to_float().fma(2.0**-31, 2.0**-32)


def exponential(words: Vector) -> Vector:
    """−ln(uniform), as fine near zero as in the tail."""
    value = uniform(words)
    exponent, excess = _split(value)
    excess = excess.where(value <= 0.75, -uniform(~words))
    return -exponent.fma(log(2), _ln_1p(excess))


def normal_pair(radius_words: Vector, angle_words: Vector) -> tuple[Vector, Vector]:
    """Box and Muller's method, on a half circle: the radius's spare bit picks which half."""
    radius = (ln(uniform(radius_words)) * -2).call("sqrt")
    radius = with_sign(radius, radius_words << 31)
    angle = angle_words.to_float() * (pi * 2.0**-32)
    cosine = _series(angle * angle, [(-1) ** k / factorial(2 * k) for k in range(7)])
    return radius * cosine, radius * _sin(angle)


def _split(x: Vector) -> tuple[Vector, Vector]:
    """(e, f) with x = 2^e (1 + f), and 1 + f between √½ and √2."""
    shifted = x.reinterpret() - _BITS_OF_ROOT_HALF
    mantissa = (shifted & (1 << _MANTISSA_BITS) - 1) + _BITS_OF_ROOT_HALF
    return shifted.signed_shift(_MANTISSA_BITS).to_float(), mantissa.reinterpret() - 1


def _ln_1p(excess: Vector) -> Vector:
    ratio = excess / (excess + 2)
    return ratio * _series(ratio * ratio, [2 / k for k in (1, 3, 5, 7)])


def _sin(angle: Vector) -> Vector:
    """For |angle| ≤ π / 2."""
    return angle * _series(angle * angle, [(-1) ** k / factorial(2 * k + 1) for k in range(6)])


def _series(x: Vector, coefficients: Sequence[float]) -> Vector:
    total = x.like(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = total.fma(x, coefficient)
    return total
