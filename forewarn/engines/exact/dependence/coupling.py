"""One copula group: how it is encoded in independent variables, and what they weigh."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod

import numpy as np

from forewarn.arrays import Floats
from forewarn.engines.exact.dependence import common_factor
from forewarn.engines.exact.dependence.lattice import lattice_size
from forewarn.engines.exact.dependence.members import Member
from forewarn.engines.exact.dependence.rectangles import rectangle_masses
from forewarn.engines.exact.mixtures import GRID_FLOOR, Mixture
from forewarn.risk.copulas import Copula, Gaussian, Student

MAX_PATTERN_BITS = 10
MAX_VALUES = 60_000_000  # conditional probabilities in one integration


@dataclass(frozen=True, eq=False)
class Coupling:
    """With `by_patterns`, the members' states are written in bits, and there is a variable for
    each bit and each pattern of the bits before it. Otherwise each member has a variable for each
    threshold (U is below it, given U is above the last), whose weights follow the common factor.
    """

    nodes: tuple[int, ...]
    members: tuple[Member, ...]
    copula: Copula
    by_patterns: bool = True
    first_variable: int = 0

    @property
    def bits(self) -> int:
        return sum(member.bits for member in self.members)

    @cached_property
    def uses_factor(self) -> bool:
        if not common_factor.has_common_factor(self.copula):
            return False
        if not self.by_patterns or not isinstance(self.copula, Gaussian | Student):
            return True
        return self._factor_work(0) <= min(MAX_VALUES / 8, 16 * self._lattice_work(2))

    @property
    def is_smooth(self) -> bool:
        """Whether the rule converges so fast that two shifts of it bound its error."""
        return self.uses_factor and not any(member.uncertain for member in self.members)

    @property
    def is_beyond_grid(self) -> bool:
        """Whether a member is so rare that it occurs only where the factor's grid has ended."""
        edges = np.hstack([member.edges[0] for member in self.members])
        return self.uses_factor and bool(edges[edges > 0].min() < GRID_FLOOR)

    def work(self, effort: int) -> float:
        """The conditional probabilities that one vector takes."""
        return self._factor_work(effort) if self.uses_factor else self._lattice_work(effort)

    def with_members(self, changes: Mapping[int, Member]) -> "Coupling":
        """The same group with other members at these nodes."""
        pairs = zip(self.nodes, self.members, strict=True)
        return replace(self, members=tuple(changes.get(node, member) for node, member in pairs))

    def mixture(self, effort: int, replicate: int) -> Mixture:
        """The variables' weights, under one random shift of the rule."""
        rng = np.random.default_rng([replicate, *self.nodes])
        if not self.by_patterns:
            shares, masses = common_factor.conditional_masses(
                self.copula, self.members, effort, rng
            )
            return _factor_mixture(self.first_variable, shares, masses)
        return self._pattern_mixture(self._pattern_masses(effort, rng))

    def forced_mixtures(self, effort: int, events: Sequence[int]) -> Iterator[Mixture]:
        """For each of these basic events, two vectors: with it impossible, and with it certain.

        They rearrange the integrals of `mixture(effort, 0)`, whose error so cancels in differences.
        """
        rng = np.random.default_rng([0, *self.nodes])
        places, ends = map(self.nodes.index, events), np.eye(2)[::-1]
        if self.by_patterns:
            states = [member.states for member in self.members]
            patterns = self._pattern_masses(effort, rng)
            for at in places:
                others = patterns.reshape(prod(states[:at]), 2, -1).sum(axis=1, keepdims=True)
                yield self._pattern_mixture(others * ends[:, None, :, None])
        else:
            shares, masses = common_factor.conditional_masses(
                self.copula, self.members, effort, rng
            )
            for at in places:
                forced = [*masses[:at], ends[:, :, None], *masses[at + 1 :]]
                yield _factor_mixture(self.first_variable, shares, forced)

    def _pattern_mixture(self, masses: Floats) -> Mixture:
        return Mixture(2 * self.first_variable, np.ones((1, 1)), self._chain(masses)[:, :, None])

    def _factor_work(self, effort: int) -> float:
        scores = common_factor.score_count(effort)
        per_node = sum(scores if each.uncertain else each.states + 1 for each in self.members)
        patterns = 2**self.bits / 4 if self.by_patterns else 0
        return common_factor.node_count(self.copula, self.members, effort) * (per_node + patterns)

    def _lattice_work(self, effort: int) -> float:
        patterns = prod(member.states for member in self.members)
        return 2.0 * patterns * len(self.members) * lattice_size(effort)

    def _pattern_masses(self, effort: int, rng: np.random.Generator) -> Floats:
        if isinstance(self.copula, Gaussian | Student) and not self.uses_factor:
            return rectangle_masses(self.copula, self.members, effort, rng)
        shares, masses = common_factor.conditional_masses(self.copula, self.members, effort, rng)
        joint = shares[:, None]
        for states in masses[:-1]:
            joint = joint[:, :, None] * states[:, None]
            joint = joint.reshape(len(joint), -1, shares.shape[1])
        return (joint[:, :, None] * masses[-1][:, None]).sum(axis=-1)

    def _chain(self, masses: Floats) -> Floats:
        """The chain rule over the bits: (weights, vectors)."""
        masses = masses.reshape(len(masses), *(member.states for member in self.members))
        padding = [(0, 0), *((0, 2**member.bits - member.states) for member in self.members)]
        masses = np.pad(masses, padding)
        weights = []
        for _ in range(self.bits):
            pairs = masses.reshape(len(masses), -1, 2)
            masses = pairs.sum(axis=2)
            given = _ratio(pairs[:, :, ::-1], masses[:, :, None])
            weights.append(given.reshape(len(masses), -1))
        return np.hstack(weights[::-1]).T


def _factor_mixture(first_variable: int, shares: Floats, masses: list[Floats]) -> Mixture:
    weights = []
    for states in masses:
        from_here = states[:, ::-1].cumsum(axis=1)[:, ::-1]
        # Less than one only for a pinned member, which so tells where the factor is.
        shares = shares * from_here[:, 0]
        for state in range(states.shape[1] - 1):
            weights.append(_ratio(states[:, state], from_here[:, state]))
            weights.append(_ratio(from_here[:, state + 1], from_here[:, state]))
    shares = _ratio(shares, shares.sum(axis=1, keepdims=True))
    return Mixture(2 * first_variable, shares, np.stack(np.broadcast_arrays(*weights)))


def _ratio(part: Floats, whole: Floats) -> Floats:
    """Where the whole is impossible, any weight will do."""
    return np.divide(part, whole, out=np.full(part.shape, 0.5), where=whole > 0)
