"""Platt's correction of log odds."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from forewarn.arrays import Bools, Floats


def fit_platt(
    log_odds: Floats, happened: Bools, evidence: Floats, prior: float
) -> tuple[float, float]:
    """The intercept and slope, drawn towards (0, 1), which changes nothing, by `prior`."""

    def loss(change: Floats) -> tuple[float, Floats]:
        corrected = change[0] + (1 + change[1]) * log_odds
        error = evidence * (expit(corrected) - happened)
        pull = prior * np.array([1, 10]) * change
        total = evidence @ (np.logaddexp(0, corrected) - happened * corrected) + pull @ change / 2
        return total, np.array([error.sum(), error @ log_odds]) + pull

    change = minimize(loss, np.zeros(2), jac=True, bounds=[(None, None), (-0.75, 3)]).x
    return float(change[0]), float(1 + change[1])
