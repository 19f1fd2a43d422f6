"""The seven loss functions of Adedigba (2017, chapter 8). Each is 0 at its target."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from forewarn.arrays import Floats


@dataclass(frozen=True)
class Quadratic:
    coefficient: float

    def __call__(self, values: Floats, target: float) -> Floats:
        return self.coefficient * (values - target) ** 2


@dataclass(frozen=True)
class TruncatedQuadratic:
    maximum: float
    distance: float  # from the target to where the maximum is reached

    def __call__(self, values: Floats, target: float) -> Floats:
        return self.maximum * np.minimum(((values - target) / self.distance) ** 2, 1)


@dataclass(frozen=True)
class Quartic:
    coefficients: tuple[float, ...]  # of the second, third and fourth power

    def __call__(self, values: Floats, target: float) -> Floats:
        offset, (second, third, fourth) = values - target, self.coefficients
        return offset**2 * (second + offset * (third + offset * fourth))


@dataclass(frozen=True)
class InvertedNormal:
    maximum: float
    width: float

    def __call__(self, values: Floats, target: float) -> Floats:
        return -self.maximum * np.expm1(-(((values - target) / self.width) ** 2) / 2)


@dataclass(frozen=True)
class ModifiedInvertedNormal:
    """Stretched to reach its maximum at `distance`, and level from there."""

    maximum: float
    distance: float
    width: float

    def __call__(self, values: Floats, target: float) -> Floats:
        bell = InvertedNormal(1.0, self.width)
        reached = np.minimum(np.abs(values - target), self.distance)
        return self.maximum * bell(reached, 0.0) / bell(np.array(self.distance), 0.0)


@dataclass(frozen=True)
class InvertedBeta:
    maximum: float
    alpha: float
    range: tuple[float, ...]  # the values at which the maximum is reached, either side

    def __call__(self, values: Floats, target: float) -> Floats:
        below, above = target - self.range[0], self.range[1] - target
        offset = np.clip(values - target, -below, above)
        with np.errstate(divide="ignore"):
            log_density = np.log1p(offset / below) + above / below * np.log1p(-offset / above)
        return self.maximum * np.abs(np.expm1((self.alpha - 1) * log_density))


@dataclass(frozen=True)
class InvertedGamma:
    maximum: float
    alpha: float
    origin: float  # the value below the target at which the maximum is reached

    def __call__(self, values: Floats, target: float) -> Floats:
        offset = np.maximum((values - target) / (target - self.origin), -1)
        with np.errstate(divide="ignore"):
            log_density = np.log1p(offset) - offset
        return self.maximum * np.abs(np.expm1((self.alpha - 1) * log_density))


Shape: TypeAlias = (
    Quadratic
    | TruncatedQuadratic
    | Quartic
    | InvertedNormal
    | ModifiedInvertedNormal
    | InvertedBeta
    | InvertedGamma
)
SHAPES: dict[str, type[Shape]] = {
    "quadratic": Quadratic,
    "truncated_quadratic": TruncatedQuadratic,
    "quartic": Quartic,
    "inverted_normal": InvertedNormal,
    "modified_inverted_normal": ModifiedInvertedNormal,
    "inverted_beta": InvertedBeta,
    "inverted_gamma": InvertedGamma,
}


def shape_name(shape: Shape) -> str:
    return next(name for name, kind in SHAPES.items() if isinstance(shape, kind))
