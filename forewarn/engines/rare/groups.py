"""Draws a copula group's leaves so that those named by a cut set come out as it needs."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from forewarn.arrays import Bools, Floats, Ints
from forewarn.engines.lowering.latent import thresholds
from forewarn.engines.lowering.logic import Coupled, Logic
from forewarn.engines.lowering.uncertain import CELLS, discretise
from forewarn.engines.rare.archimedean import ArchimedeanSampler
from forewarn.engines.rare.boxes import Boxes, BoxSampler
from forewarn.engines.rare.elliptical import EllipticalSampler
from forewarn.errors import UnsupportedError
from forewarn.risk.copulas import Clayton, Gaussian, Gumbel, Student

CELLS_AT_ONCE = 2_000_000  # numbers in one working array
_MOST_CELLS = 10_000_000  # in all of a group's boxes together
_FREE, _TRUE, _FALSE = range(3)


class GroupSampler:
    """`cost` is in rough nanoseconds for one draw, and `width` in numbers held for one."""

    def __init__(self, logic: Logic, group: Coupled, strata: Sequence[tuple[int, ...]]) -> None:
        self.group = group
        self._box_of, self._demands = _distinct_demands(group, strata)
        leaves = [logic.leaves[index] for index in group.leaves]
        self._thresholds = thresholds(group.copula, np.array([leaf.probability for leaf in leaves]))
        self._laws = {
            column: discretise(leaf.uncertain, leaf.probability)
            for column, leaf in enumerate(leaves)
            if leaf.uncertain is not None
        }
        self._cell_thresholds = {
            column: thresholds(group.copula, cells.probabilities)
            for column, cells in self._laws.items()
        }
        self.uncertain = bool(self._laws)

        bounded = min(group.size, int(np.count_nonzero(self._demands, axis=1).max()))
        self.width = len(leaves) + bounded**2
        if len(self._demands) * self.width > _MOST_CELLS:
            raise UnsupportedError(
                f"{len(self._demands):,} cut sets with up to {bounded} events of one copula group "
                "are too many to tilt"
            )
        # Uncertain thresholds make a new box in every trial; so in effect does a frailty.
        afresh = self.uncertain or isinstance(group.copula, Clayton | Gumbel)
        self.cost = 50 * len(leaves) + (2000 if afresh else 250) * (1 + bounded) + 10 * self.width
        self._pilots = int(np.clip(4096 // len(self._demands), 16 if afresh else 4, 256))
        self.setup_cost = len(self._demands) * (self._pilots + 10) * self.cost
        self._fixed: BoxSampler | None = None
        if not self.uncertain:
            self._fixed = self._sampler(self._demands, self._thresholds)

    def log_masses(self, rng: np.random.Generator) -> Floats:
        """For each stratum, a rough probability that the group does as the stratum needs."""
        which = np.repeat(np.arange(len(self._demands)), self._pilots)
        batches = np.array_split(which, -(-len(which) * self.width // CELLS_AT_ONCE))
        log_weights = np.concatenate([self._draw_in(batch, rng)[1] for batch in batches])
        totals = special.logsumexp(log_weights.reshape(-1, self._pilots), axis=1)
        return (totals - np.log(self._pilots))[self._box_of]

    def draw(self, strata: Ints, rng: np.random.Generator) -> tuple[Bools, Floats]:
        """The leaves (leaf, trial), and each trial's log weight."""
        return self._draw_in(self._box_of[strata], rng)

    def _draw_in(self, which: Ints, rng: np.random.Generator) -> tuple[Bools, Floats]:
        if self._fixed is not None:
            limits = self._thresholds
            latent, log_weights = self._fixed.draw(which, rng)
        else:
            demands = self._demands[which]
            limits, log_ratios = self._draw_thresholds(demands, rng)
            latent, log_weights = self._sampler(demands, limits).draw(np.arange(len(which)), rng)
            log_weights += log_ratios
        return (latent[:, self.group.members] <= limits).T, log_weights

    def _draw_thresholds(self, demands: Ints, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Half of the time, leans each uncertain probability towards the state demanded of it."""
        limits, log_ratios = np.tile(self._thresholds, (len(demands), 1)), np.zeros(len(demands))
        for column, cells in self._laws.items():
            chances = {
                _FREE: np.ones(CELLS),
                _TRUE: cells.probabilities,
                _FALSE: 1 - cells.probabilities,
            }
            for demand, chance in chances.items():
                trials = np.flatnonzero(demands[:, column] == demand)
                lean = (1 + chance / (cells.masses @ chance)) / 2
                drawn = rng.choice(CELLS, len(trials), p=cells.masses * lean)
                limits[trials, column] = self._cell_thresholds[column][drawn]
                log_ratios[trials] -= np.log(lean[drawn])
        return limits, log_ratios

    def _sampler(self, demands: Ints, limits: Floats) -> BoxSampler:
        starts = np.searchsorted(self.group.members, range(self.group.size))
        lower = np.maximum.reduceat(np.where(demands == _FALSE, limits, -np.inf), starts, axis=1)
        upper = np.minimum.reduceat(np.where(demands == _TRUE, limits, np.inf), starts, axis=1)
        if isinstance(self.group.copula, Gaussian | Student):
            return EllipticalSampler(self.group.copula, Boxes(lower, upper))
        return ArchimedeanSampler(self.group.copula, Boxes(lower, upper))


def _distinct_demands(group: Coupled, strata: Sequence[tuple[int, ...]]) -> tuple[Ints, Ints]:
    """Each stratum's box, and what each box demands of each of the group's leaves."""
    first, last = 2 * (1 + group.leaves.start), 2 * (1 + group.leaves.stop)
    boxes: dict[tuple[int, ...], int] = {}
    box_of = [
        boxes.setdefault(tuple(s - first for s in signals if first <= s < last), len(boxes))
        for signals in strata
    ]
    demands = np.full((len(boxes), len(group.leaves)), _FREE, np.int8)
    for box, signals in enumerate(boxes):
        for signal in signals:
            demands[box, signal >> 1] = _FALSE if signal & 1 else _TRUE
    return np.array(box_of), demands
