"""The probability of each pattern of a Gaussian or Student group, under any matrix.

A pattern is a rectangle in latent space, integrated by Genz's separation of variables. Each
takes its least likely side first, which keeps the relative error of rare patterns small.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from math import prod

import numpy as np
from scipy import special

from forewarn.arrays import Floats, Ints
from forewarn.engines.exact.dependence.lattice import lattice_points
from forewarn.engines.exact.dependence.members import Member, quantiles
from forewarn.risk.copulas import Gaussian, Student
from forewarn.risk.events import Beta, Lognormal

_SINGULAR = 1e-11  # a conditional variance below this is zero
_BLOCK_VALUES = 300_000
_SCORES = np.linspace(-12, 12, 1537)


@dataclass(frozen=True)
class _Step:
    """The members that bound one standard normal: several, where the matrix is singular."""

    members: Ints  # (rectangles, members)
    loadings: Floats  # (rectangles, members, normals so far); the last is 0 where nothing is left


def rectangle_masses(
    copula: Gaussian | Student, members: Sequence[Member], effort: int, rng: np.random.Generator
) -> Floats:
    """(vectors, patterns), the last member's state changing fastest."""
    df = copula.df if isinstance(copula, Student) else None
    uncertain = {at: member.uncertain for at, member in enumerate(members) if member.uncertain}
    dimensions = len(uncertain) + len(members) - 1 + (df is not None)
    points, weights = lattice_points(dimensions, effort, rng)
    draws = {
        at: _draw_thresholds(spread, points[row], df)
        for row, (at, spread) in enumerate(uncertain.items())
    }
    states, lower, upper = _rectangles(members)
    masses = np.zeros(len(lower))
    occupied = np.flatnonzero((lower < upper).all(axis=1))
    height = max(1, _BLOCK_VALUES // (len(members) * len(weights)))
    for start in range(0, len(occupied), height):
        rows = occupied[start : start + height]
        steps = _plan(np.array(copula.correlation, float), lower[rows], upper[rows])
        low, high, ratios = _bounds(states[rows], lower[rows], upper[rows], draws, df)
        values = ratios * _integrand(steps, low, high, points[len(uncertain) :], df)
        masses[rows] = (values * weights).sum(axis=1)
    return _with_exact_margins(masses.reshape(-1, prod(each.states for each in members)), members)


def latent(probabilities: Floats, df: float | None) -> Floats:
    """Quantiles of the normal distribution, or of Student's."""
    if df is None:
        return special.ndtri(probabilities)
    tails = np.minimum(probabilities, 1 - probabilities)
    sizes = np.where(tails > 0, np.abs(special.stdtrit(df, tails)), np.inf)
    return np.copysign(sizes, probabilities - 0.5)


def _with_exact_margins(masses: Floats, members: Sequence[Member]) -> Floats:
    """The least relative change that gives each member its known margin: a control variate.

    The likeliest pattern has the least accurate integral, so it takes what the others leave.
    """
    patterns = np.indices([member.states for member in members]).reshape(len(members), -1)
    holds = np.vstack([np.eye(each.states)[:, patterns[at]] for at, each in enumerate(members)])
    widths = [np.broadcast_to(np.diff(each.edges), (len(masses), each.states)) for each in members]
    totals = np.array([each.sum(axis=1) for each in widths])
    rows, likeliest = np.arange(len(masses)), masses.argmax(axis=1)
    masses[rows, likeliest] = 0
    # Beside a pinned member, the others' margins are conditional ones, and unknown.
    is_known = (totals < 1.5 * totals.min(axis=0)).repeat([each.states for each in members], axis=0)
    margins = np.hstack(widths)
    is_used = (is_known & (holds[:, likeliest] == 0)).T & (margins > 0)
    shares = (is_used[:, :, None] * holds * masses[:, None]) / np.where(is_used, margins, 1)[
        ..., None
    ]
    changes = np.linalg.pinv(shares, 1e-6) @ (is_used - shares.sum(axis=2))[:, :, None]
    masses = masses * np.maximum(1 + changes[:, :, 0], 0)
    masses[rows, likeliest] = np.maximum(totals.min(axis=0) - masses.sum(axis=1), 0)
    return masses


def _rectangles(members: Sequence[Member]) -> tuple[Ints, Floats, Floats]:
    """States, lower edges and upper edges, each as (vectors × patterns, members)."""
    patterns = np.indices([member.states for member in members]).reshape(len(members), -1)

    def edges(side: int) -> Floats:
        columns = [member.edges[:, patterns[at] + side] for at, member in enumerate(members)]
        return np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, len(members))

    lower = edges(0)
    return np.tile(patterns.T, (len(lower) // patterns.shape[1], 1)), lower, edges(1)


@lru_cache(maxsize=256)
def _threshold_curve(spread: Beta | Lognormal) -> tuple[Floats, Floats]:
    """The normal threshold at each of `_SCORES`, and the mean score given true and given false."""
    probabilities = np.clip(quantiles(spread, _SCORES), 1e-300, 1 - 1e-16)
    given = np.exp(-(_SCORES**2) / 2) * np.array([probabilities, 1 - probabilities])
    return special.ndtri(probabilities), given @ _SCORES / given.sum(axis=1)


def _draw_thresholds(
    spread: Beta | Lognormal, points: Floats, df: float | None
) -> tuple[Floats, Floats]:
    """Latent thresholds drawn where they matter to each state, and their likelihood ratios."""
    curve, means = _threshold_curve(spread)
    shifts = 0.6 * means  # correlated members make the threshold matter less than it does alone
    scores = special.ndtri(points) + shifts[:, None]
    thresholds = np.interp(scores, _SCORES, curve)
    ratios = np.exp(shifts[:, None] * (shifts[:, None] / 2 - scores))
    return thresholds if df is None else latent(special.ndtr(thresholds), df), ratios


def _bounds(
    states: Ints,
    lower: Floats,
    upper: Floats,
    draws: dict[int, tuple[Floats, Floats]],
    df: float | None,
) -> tuple[Floats, Floats, Floats]:
    """Latent bounds as (rectangles, members, points or 1), and the points' likelihood ratios."""
    width = max((thresholds.shape[1] for thresholds, _ in draws.values()), default=1)
    low, high = (latent(edges, df)[:, :, None].repeat(width, axis=2) for edges in (lower, upper))
    product = np.ones((len(states), width))
    for at, (thresholds, ratios) in draws.items():
        high[states[:, at] == 0, at], low[states[:, at] == 1, at] = thresholds
        product *= ratios[states[:, at]]
    return low, high, product


def _plan(correlation: Floats, lower: Floats, upper: Floats) -> list[_Step]:
    """A Cholesky factor for each rectangle, pivoting on the least likely side that is left."""
    low, high = special.ndtri(lower), special.ndtri(upper)
    rows = np.arange(len(low))
    residual = np.tile(correlation, (len(low), 1, 1))
    waiting, means = np.ones(low.shape, bool), np.zeros(low.shape)
    columns: list[Floats] = []
    steps = []
    while waiting.any():
        deviations = np.sqrt(np.where(waiting, residual.diagonal(axis1=1, axis2=2), 1))
        masses, medians = _truncated((low - means) / deviations, (high - means) / deviations, 0.5)
        pivots = np.where(waiting, masses, np.inf).argmin(axis=1)
        column = waiting * residual[rows, pivots] / deviations[rows, pivots, None]
        columns.append(column)
        residual -= column[:, :, None] * column[:, None, :]
        means += column * medians[rows, pivots, None]
        settled = waiting & (residual.diagonal(axis1=1, axis2=2) < _SINGULAR)
        waiting &= ~settled
        members = np.argsort(~settled, axis=1, kind="stable")[:, : settled.sum(axis=1).max()]
        members = np.where(settled[rows[:, None], members], members, pivots[:, None])
        steps.append(_Step(members, np.stack(columns, axis=-1)[rows[:, None], members]))
    return steps


def _integrand(
    steps: Sequence[_Step], low: Floats, high: Floats, points: Floats, df: float | None
) -> Floats:
    """(rectangles, points)."""
    rows = np.arange(len(low))[:, None]
    values = np.ones((len(low), points.shape[1]))
    normals = np.zeros((len(low), len(steps), points.shape[1]))
    scale = np.ones((len(low), 1, 1))
    for at, step in enumerate(steps):
        centre = step.loadings[:, :, :at] @ normals[:, :at] if at else 0.0
        start, stop = _interval(
            low[rows, step.members] * scale - centre,
            high[rows, step.members] * scale - centre,
            step.loadings[:, :, at, None],
        )
        if at == 0 and df is not None:
            # Given the first Student variable, the common scale is known to be small when it must.
            masses, first = _truncated(start, stop, points[0], df)
            chi_square = 2 * special.gammaincinv((df + 1) / 2, points[1])
            scale = (np.sqrt(chi_square) / np.hypot(np.sqrt(df), first))[:, None]
            normals[:, 0], points = first * scale[:, 0], points[1:]
        elif at == len(steps) - 1:
            masses, _ = _truncated(start, stop, None)
        else:
            masses, normals[:, at] = _truncated(start, stop, points[at])
        values *= masses
    return values


def _interval(low: Floats, high: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """The values of x with low ≤ slope × x ≤ high for every member."""
    if low.shape[1] == 1 and (slopes > 0).all():
        return low[:, 0] / slopes[:, 0], high[:, 0] / slopes[:, 0]
    divisor = np.where(slopes == 0, 1, slopes)
    start = np.where(slopes == 0, -np.inf, np.minimum(low / divisor, high / divisor)).max(axis=1)
    stop = np.where(slopes == 0, np.inf, np.maximum(low / divisor, high / divisor)).min(axis=1)
    return start, np.maximum(start, stop)


def _truncated(
    start: Floats, stop: Floats, fractions: Floats | float | None, df: float | None = None
) -> tuple[Floats, Floats]:
    """An interval's probability, and the points that far through it (if any are asked for)."""
    cdf = special.ndtr if df is None else partial(special.stdtr, df)
    mirrored = start > -stop  # the lower tail is the one with digits to spare
    before = cdf(np.where(mirrored, -stop, start))
    masses = np.maximum(cdf(np.where(mirrored, -start, stop)) - before, 0)
    if fractions is None:
        return masses, np.empty(0)
    through = before + masses * np.where(mirrored, 1 - fractions, fractions)
    values = np.maximum(latent(np.clip(through, 1e-300, 1 - 1e-16), df), -1e150)
    return masses, np.where(mirrored, -values, values)
