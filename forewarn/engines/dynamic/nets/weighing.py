"""Probabilities from simulated histories, once the rest of the model has had its say."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.engines.choice import solve
from forewarn.engines.dynamic.nets.histories import Sample
from forewarn.engines.dynamic.nets.reduction import SimulatedNet
from forewarn.engines.estimates import Query
from forewarn.risk.circuit import Circuit, Node, Op


@dataclass(frozen=True, eq=False)
class Weighed:
    """A sample whose rows count by how likely their causes are, and by any evidence."""

    sample: Sample
    columns: Mapping[str, Bools]
    factor: Floats  # makes the rows' weights add up to 1
    unseen: float  # at 95% confidence, what no history met is less likely than this

    def estimate(self, rows: Bools) -> tuple[float, float]:
        """The probability of these rows, and its standard error."""
        start, weight = self.sample.start, self.sample.weight
        inside, outside = (weight * self.factor) @ rows, (weight * self.factor) @ ~rows
        probability = float(inside / (inside + outside))
        # Each pattern of the causes was simulated on its own, so only the spread within counts.
        residual = self.factor * (rows - probability)
        residual -= (np.bincount(start, weight * residual) / np.bincount(start, weight))[start]
        return probability, float(np.sqrt(self.sample.square @ residual**2))


def weigh(net: SimulatedNet, time: float, circuit: Circuit, given: Mapping[int, bool]) -> Weighed:
    """`circuit` is that of the whole model at the time."""
    sample = net.histories.at(time)
    columns = net.columns(sample)
    names = (*net.causes, *net.exports) if given else net.causes
    patterns = net.patterns(sample, columns) if given else sample.start
    sums = np.bincount(patterns, sample.weight)
    met, factors = np.flatnonzero(sums), np.zeros(len(sums))
    factors[met] = (pattern_chances(circuit, names, met, given) if names else 1.0) / sums[met]
    # Evidence magnifies what agrees with it, whether a history met that or not.
    magnified = max(1.0, float(factors.max()) * net.histories.count) if given else 1.0
    return Weighed(sample, columns, factors[patterns], min(1.0, net.histories.unseen * magnified))


def pattern_chances(
    circuit: Circuit, names: tuple[str, ...], patterns: Ints, given: Mapping[int, bool]
) -> Floats:
    """In each pattern, the last name is the lowest bit."""
    nodes, literals = list(circuit.nodes), []
    for name in reversed(names):
        literals.append((len(nodes), circuit.names[name]))
        nodes.append(Node(Op.NOT, (circuit.names[name],)))
    targets = tuple(range(len(nodes), len(nodes) + len(patterns)))
    for pattern in patterns.tolist():
        inputs = tuple(pair[pattern >> bit & 1] for bit, pair in enumerate(literals))
        nodes.append(Node(Op.AND, inputs))
    return solve(replace(circuit, nodes=tuple(nodes)), Query(targets, given)).probability
