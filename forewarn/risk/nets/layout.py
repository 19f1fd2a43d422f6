"""Tanks, the loads that each puts on the others, and how they stand up to them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import dist, erfc, exp, log, pi, sqrt
from typing import TypeAlias

from forewarn.risk.nets.net import When

Loads: TypeAlias = Mapping[str, Mapping[str, float]]  # from a source to each target
Probit: TypeAlias = tuple[float, float]  # Y = a + b ln x, and the probability is Φ(Y − 5)

SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}
# For atmospheric tanks: ln ttf = −1.128 ln Q − 2.667e-5 V + 9.877, in s, kW/m² and m³.
LOAD_EXPONENT, _PER_VOLUME, _LOG_SECONDS = -1.128, -2.667e-5, 9.877


@dataclass(frozen=True)
class Unit:
    volume: float  # m³
    at: tuple[float, float] | None = None  # m
    primary: float | When = 0.0  # the probability that it is on fire at time 0
    radiates: float | None = None  # kW, as a point source
    burns_for: float | None = None
    explodes: float = 1.0  # the probability that its fire starts with its blast, if it has one
    threshold: float = 15.0  # kW/m²
    probit: Probit = (12.54, -1.847)  # of the time to failure in seconds
    blast_threshold: float = 0.0  # kPa
    blast_probit: Probit | None = None  # of the overpressure in Pa


@dataclass(frozen=True)
class Protection:
    """A barrier. It works for all the units that it protects, or for none."""

    protects: tuple[str, ...]
    fails: float | When
    heat: float = 1.0  # the share that it lets through
    overpressure: float = 1.0
    delay: float = 0.0  # added to the time to failure


@dataclass(frozen=True)
class Layout:
    time_unit: str  # of the whole model: a key of `SECONDS`
    units: Mapping[str, Unit]
    heat: Loads = field(default_factory=dict)  # kW/m²
    overpressure: Loads = field(default_factory=dict)  # kPa
    barriers: Mapping[str, Protection] = field(default_factory=dict)

    def heat_from(self, source: str) -> dict[str, float]:
        """The loads that are given, and for the other units those of a point source."""
        fire, loads = self.units[source], {}
        for name, unit in self.units.items():
            if fire.radiates and fire.at and unit.at and name != source:
                loads[name] = fire.radiates / (4 * pi * dist(fire.at, unit.at) ** 2)
        return {name: load for name, load in {**loads, **self.heat.get(source, {})}.items() if load}


def seconds_to_failure(unit: Unit, load: float) -> float:
    return exp(LOAD_EXPONENT * log(load) + _PER_VOLUME * unit.volume + _LOG_SECONDS)


def probit_probability(probit: Probit, dose: float) -> float:
    return erfc((5 - probit[0] - probit[1] * log(dose)) / sqrt(2)) / 2
