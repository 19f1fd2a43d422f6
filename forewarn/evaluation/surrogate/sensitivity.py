"""Which events matter: the published rankings, beside the tree's exact importance."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.models.surrogate import Samples, Scale, Surrogate
from forewarn.training.surrogate.tree import Tree

_PROFILE_STEPS = 20


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Of the first output. Each array has a row for each event."""

    profiles: Floats  # the output as the event steps from its least to its greatest probability
    correlation: Floats  # Pearson's, of the event's probability with the output
    contribution: Floats  # the event's share of the sum of all nominal probabilities
    importance: Floats | None  # the tree's ∂ log P / ∂ log p; None where it is simulated

    @property
    def swing(self) -> Floats:
        return np.ptp(self.profiles, axis=1)

    @property
    def measures(self) -> dict[str, Floats]:
        exact = {} if self.importance is None else {"exact importance": self.importance}
        published = {"correlation": self.correlation, "contribution": self.contribution}
        return exact | {"profile": self.swing} | published


def sensitivity(surrogate: Surrogate, training: Samples, tree: Tree) -> Sensitivity:
    inputs = training.inputs
    standard = [Scale.of("linear", table).encode(table) for table in (inputs, training.targets)]
    gradients = tree.log_gradients(tree.nominal[None])
    return Sensitivity(
        profiles=np.array([_profile(surrogate, inputs, i) for i in range(inputs.shape[1])]),
        correlation=standard[0].T @ standard[1][:, 0] / len(inputs),
        contribution=tree.nominal / (tree.nominal.sum() or 1),
        importance=None if gradients is None else gradients[0, 0] * tree.nominal,
    )


def _profile(surrogate: Surrogate, inputs: Floats, event: int) -> Floats:
    """The mean over five settings of the other events: least, the quartiles and greatest."""
    others = np.quantile(inputs, [0, 0.25, 0.5, 0.75, 1], axis=0)
    steps = np.linspace(others[0, event], others[-1, event], _PROFILE_STEPS + 1)
    grid = np.tile(others, (len(steps), 1))
    grid[:, event] = np.repeat(steps, len(others))
    return surrogate.probabilities(grid)[:, 0].reshape(len(steps), -1).mean(axis=1)


def ranks(measure: Floats) -> Ints:
    """1 for the greatest in size. Ties go to the earlier event."""
    return np.argsort(np.argsort(-np.abs(measure), kind="stable")) + 1


def rank_agreement(first: Floats, second: Floats) -> float:
    """Spearman's correlation between two rankings."""
    gaps, count = ranks(first) - ranks(second), len(first)
    return 1 - 6 * float(gaps @ gaps) / max(count**3 - count, 1)
