"""Importance sampling, for probabilities too small to be hit by chance. See docs/sampling.md."""

import numpy as np

from forewarn.engines.estimates import Estimates, Query
from forewarn.engines.lowering.requests import check_request, list_nodes
from forewarn.errors import UnsupportedError
from forewarn.risk.circuit import Circuit

METHOD = "importance sampling over cut sets"
_EFFORT = 2e10  # for each target, in rough nanoseconds


def estimate(
    circuit: Circuit, query: Query, *, precision: float = 0.01, seed: int = 0
) -> Estimates:
    """Samples until every relative standard error is `precision`, or says where it stopped short.

    A probability of zero means that the target cannot occur, or is below 1e-308.
    """
    check_request(precision, seed)
    from forewarn.engines.rare.solver import Solver

    solver = Solver(circuit, query, precision, seed, _EFFORT)
    answers = []
    for target in query.targets:
        try:
            answers.append(solver.answer(target, _EFFORT))
        except UnsupportedError as refusal:
            raise UnsupportedError(
                f"Importance sampling cannot quantify {list_nodes(circuit, [target])}: {refusal}."
            ) from None
    probability, stderr = np.array(answers).reshape(-1, 2).T
    short = [query.targets[i] for i in np.flatnonzero(stderr > precision * probability)]
    note = (
        f"Importance sampling reached its limit of work before precision={precision:g} "
        f"for {list_nodes(circuit, short)}."
    )
    return Estimates(probability, stderr, METHOD, solver.trials, (note,) if short else ())
