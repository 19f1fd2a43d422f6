"""Fit the families to one span of rows, choose among them, and say how sure that is."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.risk.copulas import Copula
from forewarn.training.dependence import blocks, families
from forewarn.training.dependence.formulas import all_below, log_density

# Longer spans are thinned evenly for tau and the likelihood. Crossings are counted on every row.
MOST_ROWS = 10_000
_REPLICATES = 200
_REPLICATE_POINTS = 2**9
# A copula misses the observed joint share if it is off by this factor in this share of replicates.
_MISS_FACTOR, _MISS_SHARE = 1.05, 0.95
_FEWEST_EXPECTED = 3  # joint crossings, before seeing none says anything


@dataclass(frozen=True)
class FamilyFit:
    copula: Copula
    log_likelihood: float
    support: float  # the share of bootstrap replicates that choose this family
    joint: float | None  # the probability that every limited tag is out of limits in one row

    @property
    def name(self) -> str:
        return families.family_name(self.copula)


@dataclass(frozen=True, eq=False)
class CopulaFit:
    """Intervals hold 95%. Joint probabilities need two limited tags, each seen to cross."""

    rows: int
    independent_rows: float  # what the rows are worth, given their autocorrelation
    block_length: int
    uniforms: Floats  # (thinned rows, tags)
    tau: Floats  # (tags, tags)
    tau_interval: Floats  # (2, tags, tags)
    mean_tau_interval: tuple[float, float]
    families: tuple[FamilyFit, ...]  # the chosen one first
    crossing: Floats  # the share of rows in which each tag is out of limits; 1 with no limit
    observed_joint: float
    understates: bool  # whether the observed joint share is above the copula's, beyond chance
    overstates: bool  # or below it
    joint_interval: tuple[float, float] | None  # under the chosen family

    @property
    def chosen(self) -> FamilyFit:
        return self.families[0]

    @property
    def mean_tau(self) -> float:
        return families.mean_tau(self.tau)

    @property
    def independent_joint(self) -> float:
        return float(self.crossing.prod())


def fit_copulas(margins: Floats, limited: Bools, generator: np.random.Generator) -> CopulaFit:
    """`margins` is (rows, tags), in time order, with no missing value and no constant column."""
    rows = len(margins)
    kept = np.linspace(0, rows - 1, min(rows, MOST_ROWS)).round().astype(int)
    uniforms = families.rank_uniforms(margins[kept])
    tau = families.kendall_matrix(uniforms)
    copulas = families.fit_families(uniforms, tau)
    densities = np.column_stack([log_density(copula, uniforms) for copula in copulas])

    memory = blocks.memory(families.rank_uniforms(margins))
    length = blocks.block_length(rows, memory)
    # Akaike's criterion for each row, which counts only the rows that are worth counting.
    counts = np.array([families.parameter_count(copula) for copula in copulas])
    merits = densities - counts / min(rows / memory, len(kept))
    ranking = np.argsort(-merits.mean(axis=0), kind="stable")

    # A tag with no limit puts no condition on the joint event.
    beyond = (margins < 0) | ~limited
    crossing = beyond.mean(axis=0)
    has_joint = bool(limited.sum() > 1 and crossing.min() > 0)

    together = np.logical_and.reduce(beyond, axis=1)
    taus, winners, observed, joints = [], [], [], []
    for _ in range(_REPLICATES):
        drawn = blocks.resample(rows, length, generator)
        thinned = np.searchsorted(kept, drawn[kept])
        taus.append(families.kendall_matrix(uniforms[thinned]))
        winners.append(merits[thinned].mean(axis=0).argmax())
        if has_joint:
            copula = families.with_tau(copulas[ranking[0]], taus[-1])
            shares = np.bincount(drawn, minlength=rows) @ beyond / rows
            joints.append(all_below(copula, shares, _REPLICATE_POINTS))
            observed.append(together[drawn].mean())

    fits = tuple(
        FamilyFit(
            copulas[index],
            log_likelihood=float(densities[:, index].sum()),
            support=winners.count(index) / _REPLICATES,
            joint=all_below(copulas[index], crossing) if has_joint else None,
        )
        for index in ranking
    )
    expected = (fits[0].joint or 0) * rows / memory
    return CopulaFit(
        rows=rows,
        independent_rows=rows / memory,
        block_length=length,
        uniforms=uniforms,
        tau=tau,
        tau_interval=np.quantile(taus, [0.025, 0.975], axis=0),
        mean_tau_interval=_interval([families.mean_tau(matrix) for matrix in taus]),
        families=fits,
        crossing=crossing,
        observed_joint=float(together.mean()),
        understates=has_joint and _clearly_above(observed, joints),
        overstates=expected >= _FEWEST_EXPECTED and _clearly_above(joints, observed),
        joint_interval=_interval(joints) if has_joint else None,
    )


def _clearly_above(first: list[float], second: list[float]) -> bool:
    return bool((np.array(first) > _MISS_FACTOR * np.array(second)).mean() >= _MISS_SHARE)


def _interval(replicates: list[float]) -> tuple[float, float]:
    low, high = np.quantile(replicates, [0.025, 0.975])
    return float(low), float(high)
