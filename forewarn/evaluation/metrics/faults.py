"""The labels of several runs, end to end."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Bools, Ints
from forewarn.datasets.plant import NORMAL, Run

_NORMAL, _UNLABELLED = -1, -2


@dataclass(frozen=True, eq=False)
class Faults:
    names: tuple[str, ...]  # in natural order: 2 comes before 10
    of_row: Ints  # an index into `names`, or negative

    @classmethod
    def of(cls, runs: Sequence[Run]) -> "Faults":
        labels = np.concatenate(
            [np.full(len(run), "") if run.labels is None else run.labels for run in runs]
        )
        found, index = np.unique(labels, return_inverse=True)
        names = sorted(set(found.tolist()) - {NORMAL, ""}, key=_naturally)
        codes = {NORMAL: _NORMAL, "": _UNLABELLED} | {name: n for n, name in enumerate(names)}
        return cls(tuple(names), np.array([codes[name] for name in found.tolist()], int)[index])

    @property
    def faulty(self) -> Bools:
        return self.of_row >= 0

    @property
    def normal(self) -> Bools:
        return self.of_row == _NORMAL


def _naturally(name: str) -> tuple[str, str]:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name
