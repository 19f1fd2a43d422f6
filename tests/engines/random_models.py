"""Seeded risk models, small enough to enumerate, with every kind of gate and shared causes."""

import numpy as np

from forewarn.engines.estimates import Query
from forewarn.risk.copulas import Clayton, Gaussian, Gumbel, Student, equal_correlations
from forewarn.risk.events import Beta, Fixed, Lognormal
from forewarn.risk.gates import And, AtLeast, NoisyAnd, NoisyOr, Not, Or, Table, Xor
from forewarn.risk.model import Dependence, OutcomeRule, RiskModel

COPULAS = ("gaussian", "student", "clayton", "gumbel")


def random_model(seed, copula=None):
    rng = np.random.default_rng(seed)
    events = {f"e{i}": Fixed(p) for i, p in enumerate(_chances(rng, rng.integers(3, 6)))}
    events["u"] = (
        Beta(float(rng.uniform(1, 3)), float(rng.uniform(2, 9)))
        if rng.random() < 0.5
        else Lognormal(float(rng.uniform(0.03, 0.2)), float(rng.uniform(1.5, 4)))
    )
    kinds = [*rng.choice(["and", "or", "or", "xor", "not", "at_least"], rng.integers(3, 7))]
    kinds += [*rng.choice(["noisy_or", "noisy_and", "table"], 2, replace=False)]
    gates = {}
    for index, kind in enumerate(rng.permutation(kinds)):
        gates[f"g{index}"] = _gate(rng, kind, _some(rng, [*events, *gates], rng.integers(2, 4)))
    top = list(gates)[-1]
    random = [*events, *(n for n, g in gates.items() if isinstance(g, NoisyOr | NoisyAnd | Table))]
    members = _some(rng, random, 5)
    groups = [members[:3], members[3:]][: rng.integers(1, 3)] if copula else []
    first, second = _some(rng, [*events, *gates], 2)
    return RiskModel(
        name=f"Random model {seed}",
        events=events,
        gates=gates,
        top=top,
        dependence=tuple(Dependence(group, _copula(rng, copula, len(group))) for group in groups),
        outcomes=(
            OutcomeRule("mild", {top: False}, 1.0),
            OutcomeRule("severe", {first: True, second: False}, 100.0),
            OutcomeRule("mild", {second: True}),
            OutcomeRule("other"),
        ),
    )


def everything(circuit, given=None):
    """Asks for every named node, and then every outcome."""
    return Query((*circuit.names.values(), *circuit.outcomes.values()), given or {})


def _some(rng, names, count):
    return tuple(str(name) for name in rng.choice(names, count, replace=False))


def _chances(rng, count):
    return tuple(rng.uniform(0.05, 0.8, count).round(3).tolist())


def _gate(rng, kind, inputs):
    count = len(inputs)
    leak = float(rng.choice([0, 0.05]))
    return {
        "and": And(inputs),
        "or": Or(inputs),
        "xor": Xor(inputs),
        "not": Not(inputs[:1]),
        "at_least": AtLeast(inputs, 2),
        "noisy_or": NoisyOr(inputs, _chances(rng, count), leak),
        "noisy_and": NoisyAnd(inputs[:2], _chances(rng, 2), _chances(rng, 2), leak),
        "table": Table(inputs[:2], _chances(rng, 4)),
    }[kind]


def _copula(rng, family, size):
    if family in ("clayton", "gumbel"):
        return (Clayton if family == "clayton" else Gumbel)(float(rng.uniform(0.1, 0.7)))
    if rng.random() < 0.5:
        matrix = equal_correlations(size, float(rng.uniform(0.1, 0.85)))
    else:
        dense = np.corrcoef(rng.normal(size=(size, size + 4))).round(3)
        matrix = tuple(map(tuple, ((dense + dense.T) / 2).tolist()))
    return Gaussian(matrix) if family == "gaussian" else Student(matrix, float(rng.integers(3, 9)))
