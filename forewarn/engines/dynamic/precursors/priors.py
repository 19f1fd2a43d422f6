"""An uncertain probability as a distribution over the whole real line, where particles move."""

import numpy as np

from forewarn.arrays import Floats
from forewarn.risk.events import Beta, Event, Experts, Lognormal
from forewarn.risk.evidence import belief_and_plausibility
from forewarn.risk.probabilities import log_deviation, uncertainty

_IGNORANCE = 2.0  # what total ignorance is worth, in demands: it is then the uniform distribution


def prior_of(event: Event) -> Beta | Lognormal | None:
    """None for an event that counts of demands cannot change."""
    if isinstance(event, Beta | Lognormal):
        return uncertainty(event)
    if not isinstance(event, Experts):
        return None
    belief, plausibility = belief_and_plausibility(event)
    if (width := plausibility - belief) < 1e-12:
        return None
    # Its mean is the midpoint, and a narrower interval stands for more demands.
    a, b = (_IGNORANCE * (mass / width + 0.5) for mass in (belief, 1 - plausibility))
    return Beta(a, b)


def as_event(posterior: Beta, original: Event) -> Event:
    """Experts stay experts, whose interval the counts have moved and narrowed."""
    if not isinstance(original, Experts):
        return posterior
    total = posterior.a + posterior.b
    occurs, does_not = (
        max(0, each - _IGNORANCE / 2) / total for each in (posterior.a, posterior.b)
    )
    return Experts(((occurs, does_not),))


def draw(prior: Beta | Lognormal, count: int, generator: np.random.Generator) -> Floats:
    """Log odds for a beta prior, and logarithms for a lognormal one."""
    if isinstance(prior, Lognormal):
        return generator.normal(np.log(prior.median), log_deviation(prior), count)
    # In logarithms throughout, since a gamma variate of a small shape underflows.
    first, second = (
        np.log(generator.gamma(shape + 1, size=count)) - generator.exponential(size=count) / shape
        for shape in (prior.a, prior.b)
    )
    return first - second


def log_density(prior: Beta | Lognormal, points: Floats) -> Floats:
    if isinstance(prior, Lognormal):
        return -0.5 * ((points - np.log(prior.median)) / log_deviation(prior)) ** 2
    return -prior.a * np.logaddexp(0, -points) - prior.b * np.logaddexp(0, points)


def probabilities(prior: Beta | Lognormal, points: Floats) -> Floats:
    if isinstance(prior, Lognormal):
        return np.exp(np.minimum(points, 0))
    return np.exp(-np.logaddexp(0, -points))
