"""Adedigba's tree-augmented naive Bayes network (2017, chapter 6), over limit crossings."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.models.forecast.classifier import CrossingClassifier
from forewarn.models.forecast.crossings import outside
from forewarn.models.predictions import Watch
from forewarn.risk.events import Fixed
from forewarn.risk.gates import And, Gate, Table
from forewarn.risk.model import RiskModel

_CLASS, _FAILURE = "deviation", "all_crossed"


@dataclass(frozen=True, eq=False)
class BayesTree:
    """Each state depends on the class and on one other state, but for the first."""

    prior: float
    order: Ints  # parents before their children
    parents: Ints  # −1 for the first
    tables: Floats  # (states, class, parent's state): the chance that the state is true

    def log_odds(self, states: Floats) -> Floats:
        """Of the class, from (states, rows) of 0, 1 or NaN. Missing states are summed out."""
        evidence = np.stack([states != 1, states != 0], axis=1)[:, :, None]
        likelihood = np.repeat(evidence, 2, axis=2).astype(float)  # (states, value, class, rows)
        for node in self.order[::-1]:
            true = self.tables[node].T[:, :, None]
            message = (1 - true) * likelihood[node, 0] + true * likelihood[node, 1]
            if self.parents[node] >= 0:
                likelihood[self.parents[node]] *= message
        return np.log(self.prior * message[0, 1] / ((1 - self.prior) * message[0, 0]))


@dataclass(frozen=True, eq=False)
class TanForecaster(CrossingClassifier):
    limited: tuple[Watch, ...]  # the first states: a watched tag is out of its limits
    unusual: tuple[Watch, ...]  # the others: a key tag is out of its normal range
    trees: tuple[BayesTree, ...]  # for each target
    ever_true: Bools  # for each state, in training

    def log_odds(self, values: Floats) -> Floats:
        states = crossing_states(values, self.limited + self.unusual)
        return np.array([tree.log_odds(states) for tree in self.trees])

    def unfamiliar(self, values: Floats) -> Bools:
        states = crossing_states(values, self.limited + self.unusual)
        blind = np.isnan(states[: len(self.limited)]).any(axis=0)
        return blind | (states[~self.ever_true] == 1).any(axis=0)

    def risk_model(self) -> RiskModel:
        """The network for any deviation, whose posterior is `p_any` before calibration."""
        tree = self.trees[-1]
        names = [f"{tag.tag}_out" for tag in self.limited]
        names += [f"{tag.tag}_unusual" for tag in self.unusual]
        gates: dict[str, Gate] = {}
        for node in tree.order:
            parent, table = tree.parents[node], tree.tables[node]
            given, chances = ((), table[:, 0]) if parent < 0 else ((names[parent],), table.ravel())
            gates[names[node]] = Table((_CLASS, *given), tuple(chances.tolist()))
        gates[_FAILURE] = And(tuple(names))
        labels = {
            name: _outside_in_words(tag)
            for name, tag in zip(names, self.limited + self.unusual, strict=True)
        }
        labels[_CLASS] = f"A watched tag is out of limits within {self.horizon} rows"
        labels[_FAILURE] = "Every state is crossed at once"
        events = {_CLASS: Fixed(tree.prior)}
        return RiskModel("limit crossings", events, gates, top=_CLASS, labels=labels)


def _outside_in_words(tag: Watch) -> str:
    sides = (("below", tag.low), ("above", tag.high))
    limited = [f"{side} {limit:.6g}" for side, limit in sides if np.isfinite(limit)]
    return f"{tag.tag} is {' or '.join(limited)}"


def crossing_states(values: Floats, ranges: tuple[Watch, ...]) -> Floats:
    """(states, rows): 1 outside the range, 0 inside, NaN where the tag is missing."""
    missing = np.isnan(values[:, [tag.column for tag in ranges]])
    return np.where(missing, np.nan, outside(values, ranges)).T
