"""Integrating ever more finely, until the stated error is small."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from forewarn.arrays import Floats
from forewarn.engines.exact.dependence.lattice import MAX_EFFORT
from forewarn.engines.exact.mixtures import GRID_FLOOR, Mixture
from forewarn.errors import InputError, UnsupportedError

if TYPE_CHECKING:
    from forewarn.engines.exact.dependence.coupling import Coupling

# From the groups' weights to each target's posterior, and the log probability of the evidence.
Solver = Callable[[Sequence[Mixture]], tuple[Floats, float]]

_REPLICATES = 12
_MAX_WORK = 2e8
# Refine while the relative error is above a figure and the next round is within its work.
_AMBITIONS = ((1e-6, 2e6), (1e-4, 1e7), (1e-3, _MAX_WORK))
WORST_ERROR = 1e-2
_LEAST_ERROR = 1e-7  # covers what shifting a rule does not show, such as its interpolation
_ROUNDING = 1e-14


def affordable_effort(coupling: "Coupling", work: float) -> int:
    """The finest rule that is within `work`, and worth it."""
    efforts = range(1 if coupling.is_smooth else MAX_EFFORT + 1)
    return max((effort for effort in efforts if coupling.work(effort) <= work), default=0)


def integrate(solver: Solver, couplings: Sequence["Coupling"]) -> tuple[Floats, Floats]:
    """The posteriors, and their standard errors over random shifts of the rules."""
    if not couplings:
        posteriors, log_evidence = solver([])
        check_possible(log_evidence > -np.inf)
        return posteriors, np.zeros_like(posteriors)
    replicates = 2 if all(coupling.is_smooth for coupling in couplings) else _REPLICATES
    # The coarsest lattice's errors are too skewed for a dozen shifts to show: a last resort.
    first = 1 if _work(couplings, 1) <= _MAX_WORK else 0
    for effort in range(first, MAX_EFFORT + 1):
        runs = [
            solver([each.mixture(0 if each.is_smooth else effort, run) for each in couplings])
            for run in range(replicates)
        ]
        posteriors, log_evidence = runs[0]
        check_above_floor(couplings, posteriors.min(initial=1) * np.exp(log_evidence))
        posteriors, errors = _pooled(runs)
        worst = np.max(errors / np.maximum(posteriors, 1e-300), initial=0)
        if effort == MAX_EFFORT or not _is_worth_refining(worst, couplings, effort + 1):
            break
    if worst > WORST_ERROR:
        raise UnsupportedError(
            f"The copula groups cannot be integrated exactly: the error stays at {worst:.1%}."
        )
    return posteriors, errors


def check_possible(is_possible: bool) -> None:
    if not is_possible:
        raise InputError("The evidence is impossible: the model gives it probability 0.")


def check_above_floor(couplings: Sequence["Coupling"], least_result: float) -> None:
    if least_result < GRID_FLOOR and any(coupling.is_beyond_grid for coupling in couplings):
        raise UnsupportedError(
            "The copula groups cannot be integrated exactly: a member's probability and a result "
            f"are both below {GRID_FLOOR:g}."
        )


def _pooled(runs: Sequence[tuple[Floats, float]]) -> tuple[Floats, Floats]:
    posteriors = np.array([posterior for posterior, _ in runs])
    log_evidence = np.array([each for _, each in runs])
    check_possible(log_evidence.max() > -np.inf)
    shares = np.exp(log_evidence - log_evidence.max())
    shares /= shares.sum()
    mean = shares @ posteriors
    # Relative, because the square of a tiny deviation would underflow.
    deviations = shares[:, None] * (posteriors - mean) / np.maximum(mean, 1e-300)
    # Widened to the spread of Student's t, because the variance is itself an estimate.
    errors = np.sqrt((deviations**2).sum(axis=0) * len(runs) / max(1, len(runs) - 3))
    return mean, mean * np.where(errors < _ROUNDING, 0, np.maximum(errors, _LEAST_ERROR))


def _work(couplings: Sequence["Coupling"], effort: int) -> float:
    return _REPLICATES * sum(each.work(effort) for each in couplings if not each.is_smooth)


def _is_worth_refining(error: float, couplings: Sequence["Coupling"], effort: int) -> bool:
    work = _work(couplings, effort)
    return work > 0 and any(error > wanted and work <= limit for wanted, limit in _AMBITIONS)
