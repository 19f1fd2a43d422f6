"""The Tesoro release barrier by hand, as a truth that no engine has touched."""

import numpy as np

from forewarn.risk.files import read_risk
from tests.paths import CASES

PATH = CASES / "tesoro_release.yaml"
MODEL = read_risk(PATH)
NOMINAL = np.array([event.probability for event in MODEL.events.values()])


def any_of(probabilities):
    return 1 - np.prod(1 - probabilities, axis=1)


def release(p):
    causes = [
        any_of(p[:, 0:4]) * any_of(p[:, 4:8]),
        any_of(p[:, 8:12]),
        p[:, 12:17].prod(axis=1),
        any_of(p[:, 17:19]) * any_of(p[:, 19:21]),
    ]
    return any_of(np.column_stack(causes))


def draws(rows, spread=0.15, seed=99):
    return NOMINAL * (1 + spread * np.random.default_rng(seed).normal(size=(rows, 21)))


def errors(surrogate, inputs, truth=release):
    return np.abs(surrogate.probabilities(inputs)[:, 0] / truth(inputs) - 1)
