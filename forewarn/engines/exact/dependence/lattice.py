"""Randomly shifted rank-1 lattices: evenly spread points whose error can be estimated."""

from functools import cache

import numpy as np

from forewarn.arrays import Floats, Ints

# Primes about a factor of four apart, each with a primitive root.
_SIZES = ((127, 3), (509, 2), (2039, 7), (8191, 17), (32749, 2), (131071, 3))
MAX_EFFORT = len(_SIZES) - 1


def lattice_size(effort: int) -> int:
    return _SIZES[effort][0]


def lattice_points(dimensions: int, effort: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Points inside the unit cube, as (dimensions, points), and their weights."""
    size = lattice_size(effort)
    points = np.outer(_generator(dimensions, effort), np.arange(size)) % size / size
    points = (points + rng.random((dimensions, 1))) % 1
    weights = np.ones(size)
    # A lattice wants a periodic integrand. Crowding points to the faces also tames the tails,
    # but its weights add variance with each dimension; folding is free.
    if dimensions <= 3 + min(effort, 3):
        weights = np.prod(1 - np.cos(2 * np.pi * points), axis=0)
        points = points - np.sin(2 * np.pi * points) / (2 * np.pi)
    else:
        points = np.abs(2 * points - 1)
    return np.clip(points, 1e-15, 1 - 1e-15), weights / weights.sum()


@cache
def _generator(dimensions: int, effort: int) -> Ints:
    """Built component by component, with the fast search of Nuyens and Cools (2006)."""
    size, root = _SIZES[effort]
    powers = np.array([pow(root, exponent, size) for exponent in range(size // 2)])
    fractions = powers / size
    kernel = 2 * np.pi**2 * (fractions**2 - fractions + 1 / 6)
    spectrum, product = np.fft.rfft(kernel), np.ones(len(kernel))
    exponents = [0]
    for dimension in range(1, dimensions):
        product *= 1 + 0.2 * 0.85**dimension * np.roll(kernel, -exponents[-1])
        errors = np.fft.irfft(spectrum * np.fft.rfft(product).conj(), len(kernel))
        errors[exponents] = np.inf
        # Rounded, so that ties break the same way on every machine.
        exponents.append(int(np.argmin(errors.round(7))))
    return powers[exponents]
