"""Where a probability lies on the scale of a copula's latent variable.

A leaf is true when its latent variable is at or below its threshold, so no sampler ever turns
a latent variable back into a uniform. The latent variables are:

- Gaussian: a normal variable Z.
- Student: X = Z / S. Below one degree of freedom X overflows, so sign(X) |X|^df takes its place.
- Clayton and Gumbel: log(V / E), for the group's frailty V and the member's exponential E
  (Marshall and Olkin). V is gamma with mean 1 for Clayton, and positive stable for Gumbel.
"""

import numpy as np
from scipy import special

from forewarn.arrays import Floats
from forewarn.risk.copulas import Clayton, Copula, Gaussian, Gumbel, Matrix, Student


def thresholds(copula: Copula, probabilities: Floats) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):
        match copula:
            case Gaussian():
                return special.ndtri(probabilities)
            case Student():
                size = _log_student_quantile(copula.df, probabilities)
                return np.sign(probabilities - 0.5) * np.exp(student_power(copula) * size)
            case Clayton():
                growth = -copula.theta * np.log(probabilities)
                return np.log(copula.theta) - growth - np.log(-np.expm1(-growth))
            case Gumbel():
                return -copula.theta * np.log(-np.log(probabilities))


def student_power(copula: Student) -> float:
    return min(1.0, copula.df)


def _log_student_quantile(df: float, probabilities: Floats) -> Floats:
    """log |t|. Both tails together hold I_x(df / 2, 1 / 2), where x = df / (df + t²)."""
    half, tails = df / 2, 2 * np.minimum(probabilities, 1 - probabilities)
    leading_term = (np.log(tails) + np.log(half) + special.betaln(half, 0.5)) / half
    log_x = np.where(leading_term < -40, leading_term, np.log(special.betaincinv(half, 0.5, tails)))
    return 0.5 * (np.log(df) + np.log(special.betainccinv(0.5, half, tails)) - log_x)


def lower_factor(correlation: Matrix | Floats) -> Floats:
    """A lower-trapezoidal L with L Lᵀ = correlation, and as many columns as that has rank."""
    values, vectors = np.linalg.eigh(correlation)
    kept = values > 1e-14 * len(values) * values[-1]
    factor = np.linalg.qr((vectors[:, kept] * np.sqrt(values[kept])).T).R.T
    # LAPACK builds differ in their signs, and a seed should mean the same on all of them.
    factor *= np.where(np.diag(factor) < 0, -1, 1)
    return factor / np.linalg.norm(factor, axis=1, keepdims=True)
