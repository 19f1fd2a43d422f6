"""How far apart a file's rows are, and where they pause."""

from collections import Counter

import numpy as np

from forewarn.arrays import Ints, Times

HOUR = 3_600_000_000  # Intervals are in microseconds throughout.

_TOLERANCE = 0.1
_GAP_IN_STEPS = 2.5  # One lost sample is not a gap.
_MOST_LATE = 0.2
_MOST_EARLY = 0.01
_SECONDS = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)
_ROUND_STEPS = np.array(
    [1000 * ms for ms in (1, 2, 5, 10, 20, 50, 100, 200, 250, 500)]
    + [1_000_000 * seconds for seconds in _SECONDS]
    + [60_000_000 * minutes for minutes in _SECONDS]
    + [HOUR * hours for hours in (1, 2, 3, 4, 6, 8, 12, 24, 168)]
)


def microseconds(step: np.timedelta64) -> int:
    return int(step / np.timedelta64(1, "us"))


def intervals(time: Times) -> Ints:
    """The time from each row to the next. Where the clock goes back, an hour has passed."""
    elapsed: Ints = np.diff(time.astype("datetime64[us]", copy=False)).view(np.int64)
    elapsed[elapsed <= 0] += HOUR
    return elapsed


def gaps_in(elapsed: Ints, step: np.timedelta64) -> tuple[int, ...]:
    """The rows that follow a gap."""
    return tuple((np.flatnonzero(elapsed > _GAP_IN_STEPS * microseconds(step)) + 1).tolist())


def same_step(first: np.timedelta64, second: np.timedelta64) -> bool:
    return bool(abs(first / second - 1) <= _TOLERANCE)


def tally(elapsed: Ints) -> Counter[int]:
    """How often each interval occurs, to four digits: small however long the file is."""
    if not len(elapsed):
        return Counter()
    unlike = elapsed[elapsed != elapsed[0]]
    lengths = np.append(unlike, elapsed[0])
    scale = 10 ** np.maximum(np.log10(lengths).astype(np.int64) - 3, 0)
    rounded = (lengths + scale // 2) // scale * scale
    counts = Counter(dict(zip(*map(np.ndarray.tolist, np.unique_counts(rounded)), strict=True)))
    counts[int(rounded[-1])] += len(elapsed) - len(lengths)
    return counts


def even_step(counts: Counter[int], expected: np.timedelta64 | None) -> np.timedelta64 | None:
    """The step of evenly spaced rows, or None if they are uneven."""
    lengths = np.array(sorted(counts))
    weights = np.array([counts[length] for length in lengths])
    total = weights.sum()
    median = int(lengths[np.searchsorted(weights.cumsum(), total / 2)])
    if total == 1 and expected is not None and median > microseconds(expected):
        return expected  # Two rows do not show a step: they may lie on either side of a gap.
    rounded = round_step(median)
    step = rounded if abs(median / rounded - 1) <= _TOLERANCE / 2 else median
    early = weights[lengths < (1 - _TOLERANCE) * step].sum()
    late = weights[lengths > (1 + _TOLERANCE) * step].sum()
    few_late = late <= max(_MOST_LATE * total, min(total - early - late, 3))
    return np.timedelta64(step, "us") if early <= _MOST_EARLY * total and few_late else None


def round_step(interval: float) -> int:
    """The nearest step that a person would choose."""
    return int(_ROUND_STEPS[np.abs(np.log(_ROUND_STEPS / interval)).argmin()])
