"""The inner loop that turns a diagram into the family of its minimal solutions (Rauzy, 1993).

Families are zero-suppressed diagrams: edge 0 is no sets, and edge 1 is only the empty set.
"""

from typing import Any

from forewarn.engines.exact.diagrams.table import (
    DONE,
    FOLD,
    FULL,
    HIGH,
    LOW,
    MIX_A,
    MIX_B,
    MIX_C,
    NEXT,
    PAUSED,
)
from forewarn.engines.exact.kernel import Kernel

FRAME = 5  # two families, a level, the low result, and what the frame waits for
_LOW_BRANCH, _FIRST_PASS, _HIGH_BRANCH = range(3)


def _minimise(  # noqa: C901 - one function, so that it also runs without Numba
    nodes: Any,
    buckets: Any,
    cache: Any,
    stack: Any,
    sources: Any,
    families: Any,
    is_monotone: bool,
    position: int,
    count: int,
    allowance: int,
) -> tuple[int, int, int, int]:
    """Fill `families` from `position` on, for diagram nodes given as (level, low, high).

    A node's minimal solutions are its low child's, and its variable with those of its high child
    that contain none of them. In a monotone function, one that contains another equals it.
    """
    bucket_mask, cache_mask = len(buckets) - 1, len(cache) // 4 - 1
    steps = 0
    while position < len(families):
        f, g = families[sources[3 * position + 2]], families[sources[3 * position + 1]]
        stack[0], stack[1], stack[2], stack[3] = 0, 0, sources[3 * position], g
        stack[4] = _HIGH_BRANCH
        top = FRAME
        while top:
            # Remove from f the sets that contain one of g.
            while f > 1 and g > 1 and nodes[2 * g] < nodes[2 * f]:
                g = nodes[2 * g + LOW]
            if f == g or (g == 1 and not is_monotone):
                result = 0
            elif f <= 1 or g <= 1:
                result = f
            else:
                key = f * MIX_A + g * MIX_B
                entry = 4 * ((key + (key >> FOLD)) & cache_mask)
                if cache[entry] != f or cache[entry + 1] != g:
                    steps += 1
                    if steps > allowance:
                        return PAUSED, position, count, steps
                    stack[top], stack[top + 1], stack[top + 2] = f, g, nodes[2 * f]
                    stack[top + 4] = _LOW_BRANCH
                    top += FRAME
                    f = nodes[2 * f + LOW]
                    continue
                result = cache[entry + 2]

            while top:
                f, g, level = stack[top - 5], stack[top - 4], stack[top - 3]
                if stack[top - 1] == _FIRST_PASS:
                    f, g = result, nodes[2 * g + LOW]
                    stack[top - 1] = _HIGH_BRANCH
                    break
                if stack[top - 1] == _LOW_BRANCH:
                    stack[top - 2], stack[top - 1] = result, _HIGH_BRANCH
                    f = nodes[2 * f + HIGH]
                    if nodes[2 * g] == level:
                        g = nodes[2 * g + HIGH]
                        stack[top - 1] = _HIGH_BRANCH if is_monotone else _FIRST_PASS
                    elif is_monotone:
                        g = 0
                    break
                low, high = stack[top - 2], result
                top -= FRAME
                result = low
                if high:
                    key = low * MIX_A + high * MIX_B + level * MIX_C
                    bucket = (key + (key >> FOLD)) & bucket_mask
                    at = 4 * buckets[bucket]
                    while at and (
                        nodes[at + LOW] != low or nodes[at + HIGH] != high or nodes[at] != level
                    ):
                        at = 4 * nodes[at + NEXT]
                    if not at:
                        if count > bucket_mask:
                            return FULL, position, count, steps
                        at = 4 * count
                        nodes[at], nodes[at + LOW], nodes[at + HIGH] = level, low, high
                        nodes[at + NEXT] = buckets[bucket]
                        buckets[bucket] = count
                        count += 1
                    result = at >> 1
                key = f * MIX_A + g * MIX_B
                entry = 4 * ((key + (key >> FOLD)) & cache_mask)
                cache[entry], cache[entry + 1], cache[entry + 2] = f, g, result
        families[position] = result
        position += 1
    return DONE, position, count, steps


minimise = Kernel(_minimise)
