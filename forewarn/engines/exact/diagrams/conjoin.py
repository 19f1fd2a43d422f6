"""The inner loop of building a diagram. With complemented edges, AND is all it needs."""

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

FRAME = 6  # integers in a frame of the explicit stack


def _conjoin(  # noqa: C901 - one function, so that it also runs without Numba
    nodes: Any,
    buckets: Any,
    cache: Any,
    stack: Any,
    operands: Any,
    edges: Any,
    position: int,
    count: int,
    allowance: int,
) -> tuple[int, int, int, int]:
    """Fill `edges` from `position` on, each with the AND of the two earlier ones it names.

    Returns why it stopped, the position and node count reached, and the steps taken.
    """
    bucket_mask, cache_mask = len(buckets) - 1, len(cache) // 4 - 1
    steps = 0
    while position < len(edges):
        left, right = operands[2 * position], operands[2 * position + 1]
        f, g = edges[left >> 1] ^ (left & 1), edges[right >> 1] ^ (right & 1)
        top = 0
        while True:
            if f > g:
                f, g = g, f
            if f == 0 or f == g ^ 1:
                result = 0
            elif f == 1 or f == g:
                result = g
            else:
                key = f * MIX_A + g * MIX_B
                entry = 4 * ((key + (key >> FOLD)) & cache_mask)
                if cache[entry] != f or cache[entry + 1] != g:
                    steps += 1
                    if steps > allowance:
                        return PAUSED, position, count, steps
                    f_at, g_at = 4 * (f >> 1), 4 * (g >> 1)
                    level = min(nodes[f_at], nodes[g_at])
                    stack[top], stack[top + 1], stack[top + 2] = f, g, level
                    f_high, g_high = f, g
                    if nodes[f_at] == level:
                        f, f_high = nodes[f_at + LOW] ^ (f & 1), nodes[f_at + HIGH] ^ (f & 1)
                    if nodes[g_at] == level:
                        g, g_high = nodes[g_at + LOW] ^ (g & 1), nodes[g_at + HIGH] ^ (g & 1)
                    stack[top + 3], stack[top + 4], stack[top + 5] = f_high, g_high, -1
                    top += FRAME
                    continue
                result = cache[entry + 2]

            # Close every frame that now has both branches.
            while top and stack[top - 1] >= 0:
                top -= FRAME
                level, low = stack[top + 2], stack[top + 5]
                if low != result:
                    flip = low & 1  # a stored low edge is never complemented
                    low, high = low ^ flip, result ^ flip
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
                    result = (at >> 1) | flip
                f, g = stack[top], stack[top + 1]
                key = f * MIX_A + g * MIX_B
                entry = 4 * ((key + (key >> FOLD)) & cache_mask)
                cache[entry], cache[entry + 1], cache[entry + 2] = f, g, result
            if not top:
                break
            stack[top - 1] = result
            f, g = stack[top - 3], stack[top - 2]
        edges[position] = result
        position += 1
    return DONE, position, count, steps


conjoin = Kernel(_conjoin)
