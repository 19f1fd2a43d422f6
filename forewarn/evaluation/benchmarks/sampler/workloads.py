"""The circuits that the sampler is timed on."""

from dataclasses import replace
from importlib.resources import files

import numpy as np
from scipy import special

from forewarn.risk.circuit import Circuit, Group, Node, Op
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.copulas import Clayton, Copula, Gaussian, Gumbel, Student, equal_correlations
from forewarn.risk.files.yaml_reader import parse_yaml


def case(name: str) -> Circuit:
    return compile_circuit(
        parse_yaml(files("forewarn.conf").joinpath("cases", f"{name}.yaml").read_text("utf-8"))
    )


def workload_w() -> dict[str, Circuit]:
    """The Tesoro tree with all 21 events under one copula of Kendall's tau 1/3."""
    circuit = case("tesoro_release")
    events = tuple(index for index, node in enumerate(circuit.nodes) if node.op is Op.RANDOM)
    matrix = equal_correlations(len(events), 0.5)
    copulas: list[Copula] = [Gaussian(matrix), Student(matrix, 4), Clayton(1 / 3), Gumbel(1 / 3)]
    return {type(c).__name__: replace(circuit, groups=(Group(events, c),)) for c in copulas}


def or_of_four_ands() -> tuple[Circuit, float]:
    """A top near 1e-10 under a dense matrix of unequal correlations, and its true probability.

    The matrix has one common factor, which gives the truth by quadrature. No sampler uses that.
    """
    chance, loadings = 5e-5, np.linspace(0.5, 0.6, 20)
    matrix = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    nodes = [Node(Op.RANDOM, probabilities=(chance,))] * 20
    nodes += [Node(Op.AND, tuple(range(first, first + 5))) for first in range(0, 20, 5)]
    nodes.append(Node(Op.OR, (20, 21, 22, 23)))
    group = Group(tuple(range(20)), Gaussian(tuple(map(tuple, matrix.tolist()))))

    factor = np.linspace(-12, 4, 801)
    scores = (special.ndtri(chance) - np.outer(factor, loadings)) / np.sqrt(1 - loadings**2)
    cut_sets = special.ndtr(scores).reshape(-1, 4, 5).prod(axis=2)
    top = -np.expm1(np.log1p(-cut_sets).sum(axis=1))
    truth = np.trapezoid(top * np.exp(-(factor**2) / 2), factor) / np.sqrt(2 * np.pi)
    return Circuit(tuple(nodes), {"top": 24}, groups=(group,)), float(truth)
