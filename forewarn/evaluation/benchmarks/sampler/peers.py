"""The same simulations, written as a careful user of NumPy or statsmodels would write them."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from forewarn.arrays import Bools, Floats
from forewarn.risk.circuit import Circuit, Group, Op
from forewarn.risk.copulas import Clayton, Gaussian, Gumbel, Student
from forewarn.risk.events import Beta

BLOCK = 8192
Draw: TypeAlias = Callable[[], Bools]  # a block of a group's events, as (member, trial)
Peer: TypeAlias = Callable[[Circuit, Group, np.random.Generator], Draw]


def simulate(peer: Peer, circuit: Circuit, targets: Sequence[int], trials: int) -> Floats:
    """The targets' probabilities, for a circuit of basic events and AND, OR and NOT gates."""
    rng = np.random.Generator(np.random.SFC64(0))
    draws = [(group.members, peer(circuit, group, rng)) for group in circuit.groups]
    blocks, hits = -(-trials // BLOCK), np.zeros(len(targets))
    for _ in range(blocks):
        states: dict[int, Bools] = {}
        for members, draw in draws:
            states.update(zip(members, draw(), strict=True))
        for index, node in enumerate(circuit.nodes):
            inputs = [states[each] for each in node.inputs]
            if node.op is Op.NOT:
                states[index] = ~inputs[0]
            elif node.op is not Op.RANDOM:
                states[index] = reduce(
                    {Op.AND: np.logical_and, Op.OR: np.logical_or}[node.op], inputs
                )
            elif index not in states:
                states[index] = rng.random(BLOCK, np.float32) <= node.probabilities[0]
        hits += [np.count_nonzero(states[target]) for target in targets]
    return hits / (blocks * BLOCK)


def with_numpy(circuit: Circuit, group: Group, rng: np.random.Generator) -> Draw:
    """Single precision, and thresholds in latent space wherever probabilities are fixed."""
    copula, chances = group.copula, _chances(circuit, group)
    shape = (len(chances), BLOCK)
    if isinstance(copula, Clayton | Gumbel):
        clayton = isinstance(copula, Clayton)
        theta = copula.theta
        limits = np.float32(chances**-theta - 1 if clayton else (-np.log(chances)) ** theta)

        def frailty() -> Floats:
            return (
                rng.standard_gamma(1 / theta, BLOCK, np.float32) if clayton else _stable(theta, rng)
            )

        return lambda: rng.standard_exponential(shape, np.float32) >= limits * frailty()

    factor = np.linalg.cholesky(copula.correlation).astype(np.float32)

    def normals() -> Floats:
        return factor @ rng.standard_normal(shape, np.float32)

    if isinstance(copula, Student):
        half = copula.df / 2
        limits = np.float32(special.stdtrit(copula.df, chances) / np.sqrt(half))
        return lambda: normals() <= limits * np.sqrt(rng.standard_gamma(half, BLOCK, np.float32))
    laws = [circuit.nodes[member].uncertain for member in group.members]
    if betas := [law for law in laws if isinstance(law, Beta)]:
        return lambda: special.ndtr(normals()) <= [rng.beta(law.a, law.b, BLOCK) for law in betas]
    limits = np.float32(special.ndtri(chances))
    return lambda: normals() <= limits


def with_statsmodels(circuit: Circuit, group: Group, rng: np.random.Generator) -> Draw:
    from statsmodels.distributions.copula import api

    size, chances = len(group.members), _chances(circuit, group)
    sampler: Any
    match group.copula:
        case Gaussian(correlation):
            sampler = api.GaussianCopula(np.array(correlation), k_dim=size)
        case Student(correlation, df):
            sampler = api.StudentTCopula(np.array(correlation), df, k_dim=size)
        case Clayton():
            sampler = api.ClaytonCopula(group.copula.theta, k_dim=size)
        case Gumbel():
            sampler = api.GumbelCopula(group.copula.theta, k_dim=size)
    # The generator goes by position, since its keyword changed between releases.
    return lambda: chances >= sampler.rvs(BLOCK, (), rng).T


def with_torch(circuit: Circuit, group: Group, _: np.random.Generator) -> Draw:
    from forewarn.training.sampler_peer import elliptical_events

    copula, chances = group.copula, _chances(circuit, group)
    assert isinstance(copula, Gaussian | Student)
    factor = np.linalg.cholesky(copula.correlation)
    if isinstance(copula, Student):
        return elliptical_events(factor, special.stdtrit(copula.df, chances), copula.df, BLOCK)
    return elliptical_events(factor, special.ndtri(chances), None, BLOCK)


def _chances(circuit: Circuit, group: Group) -> Floats:
    return np.array([circuit.nodes[member].probabilities for member in group.members])


def _stable(theta: float, rng: np.random.Generator) -> Floats:
    alpha = 1 / theta
    angle = np.pi * (1 - rng.random(BLOCK, np.float32)) * (1 - 1e-7)
    tail = np.sin((1 - alpha) * angle) / (rng.standard_exponential(BLOCK, np.float32) + 1e-20)
    return np.sin(alpha * angle) / np.sin(angle) ** theta * tail ** (theta - 1)
