"""The `dependence` list of format 1."""

import math
from collections.abc import Mapping

import numpy as np

from forewarn.risk.copulas import (
    Clayton,
    Copula,
    Gaussian,
    Gumbel,
    Matrix,
    Student,
    equal_correlations,
)
from forewarn.risk.files.document import Value
from forewarn.risk.files.yaml_nodes import Fields, Scope, read_inputs
from forewarn.risk.gates import Gate, NoisyAnd, NoisyOr, Table
from forewarn.risk.model import Dependence

MAX_GROUP = 2_000
_ROUNDING = 1e-9


def read_dependence(
    value: Value, gates: Mapping[str, Gate], scope: Scope
) -> tuple[Dependence, ...]:
    groups = []
    seen: dict[str, int] = {}
    for group in value.items():
        fields = group.fields(("copula", "nodes"), ("correlation", "tau", "df"))
        nodes = read_inputs(fields["nodes"], scope)
        if not 2 <= len(nodes) <= MAX_GROUP:
            raise fields["nodes"].error(f"a copula couples from 2 to {MAX_GROUP:,} nodes.")
        for name, item in zip(nodes, fields["nodes"].items(), strict=True):
            if name in seen:
                raise item.error(f"{name!r} is already in the group on line {seen[name]}.")
            if name in gates and not isinstance(gates[name], NoisyOr | NoisyAnd | Table):
                raise item.error(
                    f"{name!r} is a logic gate. A copula couples events, noisy gates and tables."
                )
            seen[name] = group.line
        groups.append(Dependence(nodes, _copula(group, fields, len(nodes))))
    return tuple(groups)


def _copula(group: Value, fields: Fields, size: int) -> Copula:
    family = fields["copula"].choice(("gaussian", "student", "clayton", "gumbel"))
    if ("df" in fields) != (family == "student"):
        raise fields.get("df", group).error("a Student copula needs `df`, and no other takes it.")
    if family in ("clayton", "gumbel"):
        if "correlation" in fields or "tau" not in fields:
            raise group.error(f"a {family} copula takes Kendall's `tau`, and no `correlation`.")
        tau = fields["tau"].number(0, 1)
        if tau == 1:
            raise fields["tau"].error("it must be below 1. For 1, use a gaussian copula.")
        return Clayton(tau) if family == "clayton" else Gumbel(tau)
    if ("correlation" in fields) == ("tau" in fields):
        raise group.error(f"a {family} copula takes either `correlation` or `tau`.")
    matrix = _correlations(fields.get("tau") or fields["correlation"], size, "tau" in fields)
    return Student(matrix, fields["df"].positive()) if family == "student" else Gaussian(matrix)


def _correlations(value: Value, size: int, is_tau: bool) -> Matrix:
    def entry(item: Value) -> float:
        number = item.number(-1, 1)
        return math.sin(math.pi * number / 2) if is_tau else number

    if value.is_scalar:
        if (correlation := entry(value)) < -1 / (size - 1) - _ROUNDING:
            raise value.error(
                f"{size} nodes cannot all have the correlation {correlation:g}: the matrix is "
                f"positive semi-definite only down to {-1 / (size - 1):.4g}."
            )
        return equal_correlations(size, correlation)
    rows = value.items(size)
    matrix = np.array([[entry(item) for item in row.items(size)] for row in rows])
    for i in np.flatnonzero(np.abs(np.diag(matrix) - 1) > _ROUNDING)[:1]:
        raise rows[i].error(f"the diagonal must be 1, and is not in row {i + 1}.")
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > _ROUNDING)[:1] + 1:
        raise rows[j - 1].error(f"the matrix is not symmetric: entry ({i}, {j}) is not ({j}, {i}).")
    matrix = (matrix + matrix.T) / 2
    np.fill_diagonal(matrix, 1)
    if (least := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING * size:
        raise value.error(
            "these correlations contradict each other: the matrix is not positive semi-definite "
            f"(its least eigenvalue is {least:.3g})."
        )
    return tuple(map(tuple, matrix.tolist()))
