"""Checks and wording that the samplers share."""

from collections.abc import Sequence

from forewarn.engines.estimates import Query
from forewarn.errors import InputError
from forewarn.risk.circuit import Circuit
from forewarn.wording import listed

_MOST_LISTED = 5


def check_request(precision: float | None, seed: int) -> None:
    if precision is not None and not 0 < precision < 1:
        raise InputError(f"precision={precision}: it must lie between 0 and 1, as 0.01 does.")
    if seed < 0:
        raise InputError(f"seed={seed}: it must be 0 or more.")


def impossible_evidence(circuit: Circuit, query: Query) -> InputError:
    names = _names(circuit)
    facts = ", ".join(
        f"{names.get(node, f'node {node}')} is {str(state).lower()}"
        for node, state in query.given.items()
    )
    return InputError(f"The evidence is impossible: it cannot be that {facts}.")


def list_nodes(circuit: Circuit, nodes: Sequence[int]) -> str:
    names = _names(circuit)
    return listed([names.get(node, f"node {node}") for node in nodes], _MOST_LISTED)


def _names(circuit: Circuit) -> dict[int, str]:
    return {node: repr(name) for name, node in (*circuit.outcomes.items(), *circuit.names.items())}
