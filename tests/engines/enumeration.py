"""The truth by brute force: every state of every random node, weighted by its probability.

It shares no method with the engines. Gaussian orthants come from Plackett's reduction, Student's
from mixing those over the scale, and Archimedean ones from their closed forms.
"""

import itertools
from functools import cache

import numpy as np
from scipy import special

from forewarn.risk.circuit import Op
from forewarn.risk.copulas import Clayton, Gaussian, Gumbel
from forewarn.risk.events import Beta


def truth(circuit, query):
    """The probability of each target; NaN where the evidence is impossible."""
    states, weights = joint(circuit)
    for node, state in query.given.items():
        weights = weights * (states[node] == state)
    with np.errstate(invalid="ignore"):
        return np.array([weights[states[target]].sum() for target in query.targets]) / weights.sum()


def joint(circuit):
    """Each node's state in each world, and the worlds' probabilities."""
    random = [index for index, node in enumerate(circuit.nodes) if node.op is Op.RANDOM]
    assert len(random) <= 22, "too many random nodes to enumerate"
    worlds = np.arange(2 ** len(random))
    states, thresholds = [], {}
    for index, node in enumerate(circuit.nodes):
        inputs = [states[each] for each in node.inputs]
        if node.op is Op.RANDOM:
            pattern = np.zeros_like(worlds)
            for state in inputs:
                pattern = 2 * pattern + state
            thresholds[index] = np.array(node.probabilities)[pattern]
            states.append(worlds >> random.index(index) & 1 == 1)
        else:
            states.append(_gate(node, sum(inputs, np.zeros_like(worlds))))
    weights = np.ones(len(worlds))
    for group in circuit.groups:
        uncertain = tuple(circuit.nodes[member].uncertain for member in group.members)
        rows = np.column_stack(
            [thresholds.pop(member) for member in group.members]
            + [states[member] for member in group.members]
        )
        distinct, which = np.unique(rows, axis=0, return_inverse=True)
        boxes = [_box(group.copula, uncertain, *np.split(row, 2)) for row in distinct]
        weights *= np.maximum(boxes, 0)[which.ravel()]
    for index, threshold in thresholds.items():
        weights *= np.where(states[index], threshold, 1 - threshold)
    return states, weights


def _gate(node, true_inputs):
    return {
        Op.AND: true_inputs == len(node.inputs),
        Op.OR: true_inputs > 0,
        Op.XOR: true_inputs % 2 == 1,
        Op.NOT: true_inputs == 0,
        Op.AT_LEAST: true_inputs >= node.count,
    }[node.op]


def _box(copula, uncertain, thresholds, states):
    """By inclusion and exclusion over the members that are false."""
    total = 0.0
    for below in itertools.product(*[[True] if state else [False, True] for state in states]):
        limits = [
            (u or t) if b else 1.0 for u, t, b in zip(uncertain, thresholds, below, strict=True)
        ]
        total += (-1) ** int(sum(below) - sum(states)) * _all_below(copula, tuple(limits))
    return total


@cache
def _all_below(copula, limits):
    rules = [([limit], [1.0]) if isinstance(limit, float) else _rule(limit) for limit in limits]
    points = np.array(list(itertools.product(*[points for points, _ in rules])))
    weights = np.prod(list(itertools.product(*[weights for _, weights in rules])), axis=1)
    return float(weights @ copula_cdf(copula, points))


def _unit_rule(step, low=0.0, high=1.0):
    """Tanh-sinh quadrature, which is indifferent to singular ends."""
    t = np.arange(-2.75, 2.76, step)
    points = special.expit(np.pi * np.sinh(t))
    weights = np.cosh(t) * points * (1 - points)
    return low + (high - low) * points, (high - low) * weights / weights.sum()


def _rule(distribution):
    if isinstance(distribution, Beta):
        levels, weights = _unit_rule(0.125)
        return special.betaincinv(distribution.a, distribution.b, levels), weights
    mu, sigma = np.log(distribution.median), np.log(distribution.error_factor) / special.ndtri(0.95)
    uncapped = special.ndtr(-mu / sigma)
    levels, weights = _unit_rule(0.125, high=uncapped)
    return [*np.exp(mu + sigma * special.ndtri(levels)), 1.0], [*weights, 1 - uncapped]


def copula_cdf(copula, u):
    """The probability that every uniform is at or below its entry, for each row of `u`."""
    u = np.atleast_2d(np.asarray(u, float))
    bound = np.flatnonzero((u < 1).any(axis=0))
    u = u[:, bound]
    if len(bound) < 2 or getattr(copula, "tau", None) == 0 or (u == 0).all(axis=0).any():
        return u.prod(axis=1)
    u = u.clip(1e-100, 1 - 1e-16)
    if isinstance(copula, Clayton):
        terms = np.column_stack([-copula.theta * np.log(u), np.zeros(len(u))])
        signs = [1] * len(bound) + [1 - len(bound)]
        return np.exp(-special.logsumexp(terms, axis=1, b=signs) / copula.theta)
    if isinstance(copula, Gumbel):
        logs = special.logsumexp(copula.theta * np.log(-np.log(u)), axis=1)
        return np.exp(-np.exp(logs / copula.theta))
    matrix = np.array(copula.correlation)[np.ix_(bound, bound)]
    if isinstance(copula, Gaussian):
        return _orthant(special.ndtri(u), matrix)
    levels, weights = _unit_rule(0.125)
    scales = np.sqrt(special.gammaincinv(copula.df / 2, levels) * 2 / copula.df)
    limits = special.stdtrit(copula.df, u.clip(1e-30))[:, None, :] * scales[:, None]
    return _orthant(limits.reshape(-1, len(bound)), matrix).reshape(len(u), -1) @ weights


def _orthant(limits, matrix):
    """Integrates the derivative along the path from independence, t × matrix, with t = sin θ."""
    limits = limits.clip(-30, 30)
    total = special.ndtr(limits).prod(axis=1)
    size = len(matrix)
    if size < 2:
        return total
    nodes, weights = special.roots_legendre(24)
    angles = (nodes + 1) * np.pi / 4
    for t, weight in zip(np.sin(angles), weights * np.cos(angles) * np.pi / 4, strict=True):
        path = t * matrix + (1 - t) * np.eye(size)
        for pair in map(list, itertools.combinations(range(size), 2)):
            rest = [k for k in range(size) if k not in pair]
            r, (x, y) = path[*pair], limits[:, pair].T
            density = np.exp(-(x * x - 2 * r * x * y + y * y) / (2 - 2 * r * r))
            density /= 2 * np.pi * np.sqrt(1 - r * r)
            if rest:
                slopes = np.linalg.solve(path[np.ix_(pair, pair)], path[np.ix_(pair, rest)])
                spread = path[np.ix_(rest, rest)] - path[np.ix_(rest, pair)] @ slopes
                scale = np.sqrt(np.diag(spread))
                shifted = (limits[:, rest] - limits[:, pair] @ slopes) / scale
                density *= _orthant(shifted, spread / np.outer(scale, scale))
            total = total + weight * matrix[*pair] * density
    return total
