"""Independent modules, in linear time (Dutuit and Rauzy, 1996)."""

from collections.abc import Sequence

from forewarn.engines.exact.logic import Logic


def find_modules(logic: Logic, roots: Sequence[int]) -> list[bool]:
    """For each gate, whether all beneath it is reached through it alone. Variables count."""
    entered, left, last_seen = _visit_times(logic, roots)
    earliest, latest = entered[:], last_seen[:]
    is_module = [False] * len(logic.gates)
    for index, gate in enumerate(logic.gates):
        if not entered[index]:
            continue
        below = [literal >> 1 for literal in gate.inputs if literal > 1]
        first = min([earliest[child] for child in below], default=left[index])
        last = max([latest[child] for child in below], default=0)
        is_module[index] = entered[index] < first and last < left[index]
        earliest[index] = min(first, entered[index])
        latest[index] = max(last, last_seen[index])
    return is_module


def _visit_times(logic: Logic, roots: Sequence[int]) -> tuple[list[int], list[int], list[int]]:
    entered, left, last_seen = ([0] * len(logic.gates) for _ in range(3))
    clock = 0
    # Highest first, so that a root beneath another is met in its place and spoils no module.
    for root in sorted(roots, reverse=True):
        stack = [] if entered[root >> 1] else [root >> 1]
        while stack:
            index = stack.pop()
            clock += 1
            if index < 0:
                left[~index] = last_seen[~index] = clock
            elif entered[index]:
                last_seen[index] = clock
            elif index:
                entered[index] = clock
                stack.append(~index)
                stack += [literal >> 1 for literal in logic.gates[index].inputs]
    return entered, left, last_seen
