"""One line of the benchmark table, and how to time it."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Measurement:
    """Our figure beside a peer's from the same run. Text, since the units differ."""

    work: str
    ours: str
    peer: str = ""  # its name and figure, or why it was not run
    ratio: str = ""
    target: str = ""
    met: bool | None = None  # None where there is no target, or nothing to hold it against


def best_seconds(*works: Callable[[], object], rounds: int = 3) -> list[float]:
    """Each work's least wall time, after a warm-up. Interleaved, so that all share any noise."""
    for work in works:
        work()
    best = [float("inf")] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            start = time.perf_counter()
            work()
            best[index] = min(best[index], time.perf_counter() - start)
    return best
