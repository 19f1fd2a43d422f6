"""Small circuits, and their probabilities far into the tails by methods that no sampler uses."""

import itertools
from decimal import Decimal, localcontext

import numpy as np
from scipy import special, stats

from forewarn.engines.estimates import Query
from forewarn.risk.circuit import Circuit, Group, Node, Op
from forewarn.risk.copulas import Clayton


def tree(events, *gates, copula=None):
    """Events (probabilities or nodes) under one copula, then gates as (op, inputs[, count])."""
    nodes = [e if isinstance(e, Node) else Node(Op.RANDOM, probabilities=(e,)) for e in events]
    nodes += [g if isinstance(g, Node) else Node(g[0], tuple(g[1]), *g[2:]) for g in gates]
    groups = (Group(tuple(range(len(events))), copula),) if copula else ()
    return Circuit(tuple(nodes), {f"n{index}": index for index in range(len(nodes))}, groups=groups)


def top(circuit, given=None):
    return Query((len(circuit.nodes) - 1,), given or {})


def pattern(events, states, copula):
    """A circuit whose top is true when each event is in its state."""
    size = len(events)
    negations = [(Op.NOT, [index]) for index in range(size)]
    wanted = [index if state else size + index for index, state in enumerate(states)]
    return tree(events, *negations, (Op.AND, wanted), copula=copula)


def one_factor(loadings):
    """A dense matrix of unequal correlations, whose structure the samplers do not look for."""
    matrix = np.outer(loadings, loadings)
    np.fill_diagonal(matrix, 1)
    return tuple(map(tuple, matrix.tolist()))


def by_common_factor(function, probabilities, loadings, df=None):
    """Integrates function(chances of failing, of not failing), each (event, point), on a grid."""
    loadings, factor = np.array(loadings)[:, None], np.linspace(-12, 12, 401)
    scales, scale_weights = [1.0], [1.0]
    limits = special.ndtri(probabilities)
    if df is not None:
        limits = stats.t.ppf(probabilities, df)
        lowest = np.log(stats.chi.ppf(1e-30, df, scale=df**-0.5))
        highest = np.log(stats.chi.isf(1e-12, df, scale=df**-0.5))
        logs = np.linspace(lowest, highest, 300)
        scales = np.exp(logs)
        scale_weights = stats.chi.pdf(scales, df, scale=df**-0.5) * scales * (logs[1] - logs[0])
    total = 0.0
    for scale, weight in zip(scales, scale_weights, strict=True):
        scores = (limits[:, None] * scale - loadings * factor) / np.sqrt(1 - loadings**2)
        values = function(special.ndtr(scores), special.ndtr(-scores))
        total += weight * np.trapezoid(values * np.exp(-(factor**2) / 2), factor)
    return total / np.sqrt(2 * np.pi)


def elliptical_pattern(probabilities, states, loadings, df=None):
    def function(fails, holds):
        return np.where(np.array(states)[:, None], fails, holds).prod(axis=0)

    return by_common_factor(function, probabilities, loadings, df)


def archimedean_pattern(probabilities, states, copula):
    """By inclusion and exclusion on the closed form, in enough digits to survive it."""
    with localcontext(prec=150):
        theta, total = Decimal(copula.theta), Decimal(0)
        for below in itertools.product(*[[True] if s else [False, True] for s in states]):
            u = [Decimal(p) for p in itertools.compress(probabilities, below)]
            if isinstance(copula, Clayton):
                value = (Decimal(1) + sum(x**-theta - 1 for x in u)) ** (-1 / theta)
            else:
                value = (-(sum(((-x.ln()) ** theta for x in u), Decimal(0)) ** (1 / theta))).exp()
            total += (-1) ** (sum(below) - sum(states)) * value
        return float(total)
