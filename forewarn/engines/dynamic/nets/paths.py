"""The likeliest chains along which a fire spreads."""

import heapq
from collections.abc import Sequence

import numpy as np

from forewarn.arrays import Ints
from forewarn.engines.dynamic.findings import FirePath
from forewarn.engines.dynamic.nets.weighing import Weighed

MOST_PATHS = 20


def likeliest_paths(units: Sequence[str], fates: Ints, weighed: Weighed) -> tuple[FirePath, ...]:
    """`fates` has a column for each unit, as `generation.fates` defines it.

    No chain is likelier than its beginning, so the search always extends the likeliest so far.
    """
    weights = weighed.sample.weight * weighed.factor
    waiting: list[tuple[float, tuple[int, ...], Ints]] = []

    def queue(steps: tuple[int, ...], rows: Ints) -> None:
        if (chance := float(weights[rows].sum())) > 0:
            heapq.heappush(waiting, (-chance, steps, rows))

    for number in range(1, len(units) + 1):
        queue((number,), np.flatnonzero(fates[:, number - 1] == number))
    found: list[FirePath] = []
    while waiting and len(found) < MOST_PATHS:
        _, steps, rows = heapq.heappop(waiting)
        last, causes = abs(steps[-1]), fates[rows]
        for sign in (1, -1):
            follows = causes == sign * last
            for column in np.flatnonzero(follows.any(axis=0)).tolist():
                if column + 1 != last:
                    queue((*steps, sign * (column + 1)), rows[follows[:, column]])
        if len(steps) > 1:
            on_path = np.zeros(len(weights), bool)
            on_path[rows] = True
            names = tuple(units[abs(step) - 1] for step in steps)
            by = tuple("heat" if step > 0 else "blast" for step in steps[1:])
            found.append(FirePath(names, by, *weighed.estimate(on_path)))
    return tuple(found)
