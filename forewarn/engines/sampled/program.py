"""The flat arrays that the CPU and CUDA kernels interpret, so that neither compiles per model."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.engines.lowering.latent import lower_factor, student_power, thresholds
from forewarn.engines.lowering.logic import Leaf, Logic
from forewarn.engines.lowering.uncertain import CELLS, Cells, discretise
from forewarn.risk.copulas import Clayton, Copula, Gaussian, Gumbel, Student

CHUNK = 1 << 14  # trials that share a random stream; work is only ever split between chunks
COIN_BITS = 32 - (CELLS - 1).bit_length()  # of a random word; its other bits pick a cell
FIXED = -1  # in place of a law
_PLAIN_RANGE = 50  # of thresholds, in logarithms, that single precision holds with room to spare


class Family(IntEnum):
    GAUSSIAN = 0
    STUDENT = 1
    CLAYTON = 2
    GUMBEL = 3


class Program(NamedTuple):
    """Rows and signals are those of `Logic`. Members are numbered across all groups."""

    chances: Ints  # for each independent leaf, its probability times 2^64
    groups: Ints  # family, first member, size, rank, start in `factors`
    constants: Floats  # for each group, four for its frailty and one for its latent scale
    factors: Floats  # each group's size × rank factor, row by row
    first_leaves: Ints  # for each member, and one past the last
    thresholds: Floats  # for each leaf
    laws: Ints  # for each leaf, its row in the alias tables, or FIXED
    alias_cuts: Ints  # law, cell: a coin below this takes the first of the cell's two thresholds
    alias_thresholds: Floats  # law, cell, 2
    gates: Ints
    outputs: Ints  # the signals to count: the evidence, then the targets

    @property
    def rows(self) -> int:
        return 1 + len(self.thresholds) + len(self.gates)

    @property
    def rank(self) -> int:
        """The most normal variables that any group needs at once."""
        return int(self.groups[:, 3].max(initial=0))

    @property
    def cost(self) -> float:
        """Rough nanoseconds a trial on one core, to size tasks and caps without a clock."""
        coupled = len(self.thresholds) - len(self.chances)
        drawn = 0.1 * len(self.chances) + 0.4 * coupled + np.count_nonzero(self.laws != FIXED)
        words = len(self.gates) + len(self.outputs)
        return float(0.2 + drawn + 0.01 * len(self.factors) + 0.005 * words)


def assemble(logic: Logic) -> Program:
    limits = np.zeros(len(logic.leaves))
    laws = np.full(len(logic.leaves), FIXED, np.int32)
    groups, constants = [], []
    factors: list[float] = []
    first_leaves: list[int] = []
    tables = _AliasTables()
    for group in logic.groups:
        copula, leaves = group.copula, [logic.leaves[index] for index in group.leaves]
        limits[group.leaves] = thresholds(copula, np.array([leaf.probability for leaf in leaves]))
        laws[group.leaves] = [tables.add(leaf, copula) for leaf in leaves]
        family, frailty = _frailty(copula)
        scale = student_power(copula) if isinstance(copula, Student) else 0
        if isinstance(copula, Clayton | Gumbel) and _fits_plainly(leaves, limits[group.leaves]):
            scale, limits[group.leaves] = 1, -np.exp(-limits[group.leaves])
        factor: Floats = np.empty((group.size, 0))
        if isinstance(copula, Gaussian | Student):
            factor = lower_factor(copula.correlation)
        groups.append((family, len(first_leaves), *factor.shape, len(factors)))
        constants.append((*frailty, scale))
        factors.extend(factor.ravel().tolist())
        first_leaves.extend(group.leaves.start + np.searchsorted(group.members, range(group.size)))
    return Program(
        chances=np.array([int(leaf.probability * 2**64) for leaf in logic.independent], np.uint64),
        groups=np.array(groups, np.int32).reshape(-1, 5),
        constants=np.array(constants, np.float32).reshape(-1, 5),
        factors=np.array(factors, np.float32),
        first_leaves=np.array([*first_leaves, len(logic.leaves)], np.int32),
        thresholds=_single(limits),
        laws=laws,
        alias_cuts=np.array(tables.cuts, np.uint32).reshape(-1, CELLS),
        alias_thresholds=_single(np.array(tables.thresholds)).reshape(-1, CELLS, 2),
        gates=logic.gates,
        outputs=np.array([logic.evidence, *logic.targets], np.int32),
    )


def _fits_plainly(leaves: list[Leaf], limits: Floats) -> bool:
    """Whether −E / V can stand in for the latent log(V / E), which saves a logarithm a member."""
    return np.abs(limits).max() < _PLAIN_RANGE and all(leaf.uncertain is None for leaf in leaves)


def _single(values: Floats) -> Floats:
    with np.errstate(over="ignore"):  # a threshold out of range is rightly infinite
        return values.astype(np.float32)


def _frailty(copula: Copula) -> tuple[Family, tuple[float, ...]]:
    match copula:
        case Gaussian():
            return Family.GAUSSIAN, (0, 0, 0, 0)
        case Student():
            return Family.STUDENT, _gamma_constants(copula.df / 2)
        case Clayton():
            return Family.CLAYTON, _gamma_constants(1 / copula.theta)
        case Gumbel():
            return Family.GUMBEL, (1 - copula.tau, copula.tau, copula.theta, copula.theta - 1)


def _gamma_constants(shape: float) -> tuple[float, float, float, float]:
    """Marsaglia and Tsang's d and c for shape + 1; then the offset and slope that, in logarithms,
    turn such a draw and a uniform into a gamma variable of this shape and mean 1."""
    d = shape + 2 / 3
    return d, (9 * d) ** -0.5, np.log(d / shape), 1 / shape


class _AliasTables:
    """Walker's tables, from which one random word draws a leaf's threshold for one trial."""

    def __init__(self) -> None:
        self.cuts: list[Ints] = []
        self.thresholds: list[Floats] = []
        self._rows: dict[object, int] = {}

    def add(self, leaf: Leaf, copula: Copula) -> int:
        if leaf.uncertain is None:
            return FIXED
        row = self._rows.setdefault((leaf.uncertain, copula), len(self.cuts))
        if row == len(self.cuts):
            cells = discretise(leaf.uncertain, leaf.probability)
            shares, aliases = _pair_cells(cells)
            limits = thresholds(copula, cells.probabilities)
            self.cuts.append(np.rint(np.array(shares) * 2**COIN_BITS).astype(np.uint32))
            self.thresholds.append(np.column_stack([limits, limits[aliases]]))
        return row


def _pair_cells(cells: Cells) -> tuple[list[float], list[int]]:
    """Tops up each light cell from a heavy one: the share that stays, and who gets the rest."""
    shares = (cells.masses * CELLS).tolist()
    aliases = list(range(CELLS))
    light = [cell for cell, share in enumerate(shares) if share < 1]
    heavy = [cell for cell, share in enumerate(shares) if share >= 1]
    while light and heavy:
        cell, donor = light.pop(), heavy[-1]
        aliases[cell] = donor
        shares[donor] -= 1 - shares[cell]
        if shares[donor] < 1:
            light.append(heavy.pop())
    return shares, aliases
