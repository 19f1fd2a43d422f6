"""The joint distribution of a few nodes, and how it enters a static model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from forewarn.arrays import Floats
from forewarn.risk.events import Fixed
from forewarn.risk.gates import Table
from forewarn.risk.model import RiskModel

MOST_NAMES = 14  # the last one's table may have an entry for each pattern of the others
_MOST_DEVIATIONS = 32


@dataclass(frozen=True, eq=False)
class Joint:
    """One axis for each name, false before true.

    The first `causes` names keep their own definitions, and the others follow given them.
    Where it was simulated, `hits` is the effective number of histories behind each entry;
    or else it is the mean of independent `runs`, which lie along one more axis in front.
    """

    names: tuple[str, ...]
    probability: Floats
    hits: Floats | None = None
    causes: int = 0
    runs: Floats | None = None


def with_joint(model: RiskModel, joint: Joint) -> RiskModel:
    """The model with each of the joint's nodes defined by a table over those before it."""
    events, gates = dict(model.events), dict(model.gates)
    for axis in range(joint.causes, len(joint.names)):
        name = joint.names[axis]
        parents, table = _without_idle_parents(joint.names[:axis], _conditional(joint, axis))
        if parents:
            events.pop(name, None)
            gates[name] = Table(parents, tuple(table.ravel().tolist()))
        else:
            gates.pop(name, None)
            events[name] = Fixed(float(table))
    return replace(model, events=events, gates=gates)


def deviations(joint: Joint) -> Iterator[Joint]:
    """The joint moved by its sampling errors: their squared effects add up to a variance."""
    for move in _moves(joint):
        yield replace(joint, probability=np.maximum(joint.probability + move, 0))


def _moves(joint: Joint) -> Iterator[Floats]:
    if joint.runs is not None:
        yield from (joint.runs - joint.probability) / np.sqrt(
            len(joint.runs) ** 2 - len(joint.runs)
        )
    elif joint.hits is not None:
        # Each pattern's weight errs on its own. Scaling the whole to 1 does the rest.
        met = np.flatnonzero(joint.hits)
        if len(met) <= _MOST_DEVIATIONS:
            mixtures = np.eye(len(met))
        else:
            signs = np.random.default_rng(0).choice([-1, 1], (_MOST_DEVIATIONS, len(met)))
            mixtures = signs / np.sqrt(_MOST_DEVIATIONS)
        for mixture in mixtures:
            move = np.zeros_like(joint.probability)
            move.flat[met] = mixture * joint.probability.flat[met] / np.sqrt(joint.hits.flat[met])
            yield move


def _conditional(joint: Joint, axis: int) -> Floats:
    """The probability of one name given those before it; NaN for patterns that cannot occur."""
    leading = joint.probability.sum(axis=tuple(range(axis + 1, len(joint.names))))
    with np.errstate(invalid="ignore"):
        return np.asarray(leading[..., 1] / leading.sum(axis=-1))


def _without_idle_parents(
    parents: tuple[str, ...], table: Floats
) -> tuple[tuple[str, ...], Floats]:
    for axis in reversed(range(len(parents))):
        if_false, if_true = np.moveaxis(table, axis, 0)
        rounding = 1e-12 * np.minimum(if_true, 1 - if_true) + 4 * np.spacing(if_true)
        if not (np.abs(if_true - if_false) > rounding).any():
            table = np.asarray(np.fmax(if_false, if_true))
            parents = parents[:axis] + parents[axis + 1 :]
    return parents, np.nan_to_num(table)
