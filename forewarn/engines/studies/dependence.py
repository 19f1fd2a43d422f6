"""What the copulas do to the result."""

import math
from dataclasses import dataclass, replace
from functools import partial

from forewarn.engines.studies.case import Case
from forewarn.risk.circuit import Group
from forewarn.risk.copulas import Clayton, Gumbel, equal_correlations

CORRELATIONS = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)
_HIGHEST_TAU = 0.98


@dataclass(frozen=True)
class Comparison:
    name: str
    independent: float
    dependent: float


@dataclass(frozen=True)
class SweepPoint:
    correlation: float
    name: str
    probability: float


def without_dependence(case: Case) -> tuple[Comparison, ...]:
    targets = list(case.headlines.values())
    independent = case.solve(replace(case.circuit, groups=()), targets).tolist()
    dependent = [case.known[target] for target in targets]
    return tuple(map(Comparison, case.headlines, independent, dependent))


def correlation_sweep(case: Case) -> tuple[SweepPoint, ...]:
    """Every pair in every group gets each correlation in turn, or the Kendall's tau of that."""
    points: list[SweepPoint] = []
    for level in CORRELATIONS:
        groups = tuple(_at(group, level) for group in case.circuit.groups)
        found = case.solve(replace(case.circuit, groups=groups), list(case.headlines.values()))
        points += map(partial(SweepPoint, level), case.headlines, found.tolist())
    return tuple(points)


def _at(group: Group, correlation: float) -> Group:
    if isinstance(group.copula, Clayton | Gumbel):
        tau = min(2 / math.pi * math.asin(correlation), _HIGHEST_TAU)
        return replace(group, copula=replace(group.copula, tau=tau))
    matrix = equal_correlations(len(group.members), correlation)
    return replace(group, copula=replace(group.copula, correlation=matrix))


def shifted_marginals(case: Case) -> list[str]:
    """Warnings for the nodes that a copula couples with their own causes."""
    pairs = {}
    for group in case.circuit.groups:
        for member in group.members:
            if causes := case.circuit.ancestry(case.circuit.nodes[member].inputs) & set(
                group.members
            ):
                pairs[member] = max(causes)
    if not pairs:
        return []
    coupled = case.solve(case.circuit, list(pairs))
    alone = case.solve(replace(case.circuit, groups=()), list(pairs))
    return [
        f"A copula couples {case.names[node]} with its own cause {case.names[cause]}, which shifts "
        f"its marginal away from its table: {shifted:.3g}, against {plain:.3g} without dependence."
        for (node, cause), shifted, plain in zip(pairs.items(), coupled, alone, strict=True)
        if not math.isclose(shifted, plain, rel_tol=1e-6)
    ]
