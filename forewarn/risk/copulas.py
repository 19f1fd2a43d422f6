"""The copulas that couple random nodes."""

from dataclasses import dataclass
from typing import TypeAlias

Matrix: TypeAlias = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Gaussian:
    correlation: Matrix  # positive semi-definite, and possibly singular


@dataclass(frozen=True)
class Student:
    correlation: Matrix
    df: float


@dataclass(frozen=True)
class Clayton:
    """Makes rare failures coincide. Kendall's tau lies in [0, 1)."""

    tau: float

    @property
    def theta(self) -> float:
        return 2 * self.tau / (1 - self.tau)


@dataclass(frozen=True)
class Gumbel:
    """Makes successes coincide, and rare failures hardly. Kendall's tau lies in [0, 1)."""

    tau: float

    @property
    def theta(self) -> float:
        return 1 / (1 - self.tau)


Copula: TypeAlias = Gaussian | Student | Clayton | Gumbel


def equal_correlations(size: int, correlation: float) -> Matrix:
    return tuple(tuple(1.0 if i == j else correlation for j in range(size)) for i in range(size))
