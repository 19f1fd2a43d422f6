"""Common-cause groups, expanded into one event for each set of members that fail together."""

import math
from collections.abc import Iterator
from itertools import combinations

from forewarn.errors import UnsupportedError
from forewarn.risk.events import Event
from forewarn.risk.files.mef.definitions import Definition
from forewarn.risk.files.mef.elements import (
    Element,
    ElementError,
    attribute,
    body,
    only_child,
    unsupported,
    whole,
)
from forewarn.risk.files.mef.quantities import Quantities

MAX_EVENTS = 70_000  # all the sets of 16 members


def expand(
    group: Definition, members: list[str], quantities: Quantities
) -> Iterator[tuple[tuple[str, ...], Event]]:
    """Each set of members, and the event that fails just those."""
    element, size = group.element, len(members)
    for child in body(element):
        if child.tag not in ("members", "distribution", "factors", "factor"):
            raise unsupported(child)
    distributions = element.findall("distribution")
    if size < 2 or len(distributions) != 1:
        raise ElementError(element, "a group needs 2 or more members and one <distribution>.")
    total = quantities.read(only_child(distributions[0], "expression"), group.scope)
    quantities.event(total, distributions[0], group.name)
    shares = _shares(group, size, quantities)
    if sum(math.comb(size, level) for level in shares) > MAX_EVENTS:
        cause = f"a group may expand into {MAX_EVENTS:,} events at most."
        raise ElementError(element, cause, UnsupportedError)
    for level, share in shares.items():
        event = quantities.event(quantities.apply("mul", share, total), element, group.name)
        yield from ((together, event) for together in combinations(members, level))


def _shares(group: Definition, size: int, quantities: Quantities) -> dict[int, int]:
    """By its number of members, the probability of one event over that of a member's failure."""
    model = attribute(group.element, "model")
    first = {"beta-factor": size, "MGL": 2, "alpha-factor": 1, "phi-factor": 1}.get(model)
    if first is None:
        raise unsupported(group.element, f"with model={model!r}")
    factors = _factors(group, first, size, quantities)
    apply, constant = quantities.apply, quantities.constant
    if model == "beta-factor":
        return {1: apply("sub", constant(1), factors[size]), size: factors[size]}
    if model == "phi-factor":
        if not math.isclose(
            total := sum(quantities.values[f] for f in factors.values()), 1, abs_tol=1e-4
        ):
            raise ElementError(group.element, f"its factors add up to {total:g}, not 1.")
        return factors
    if model == "MGL":
        reach = {1: constant(1)}
        for level, factor in factors.items():
            reach[level] = apply("mul", reach[level - 1], factor)
        by_level = {
            k: apply("sub", r, reach[k + 1]) if k + 1 in reach else r for k, r in reach.items()
        }
    else:  # Alpha factors, for tests that are not staggered.
        weighted = {k: apply("mul", constant(k), factor) for k, factor in factors.items()}
        total_weight = apply("add", *weighted.values())
        by_level = {k: apply("div", weight, total_weight) for k, weight in weighted.items()}
    return {k: apply("div", s, constant(math.comb(size - 1, k - 1))) for k, s in by_level.items()}


def _factors(group: Definition, first: int, size: int, quantities: Quantities) -> dict[int, int]:
    elements: list[Element] = group.element.xpath("factors/* | factor")
    factors: dict[int, int] = {}
    level = first - 1
    for element in elements:
        if element.tag != "factor":
            raise unsupported(element)
        level = whole(element, "level") if element.get("level") else level + 1
        if group.element.get("model") == "beta-factor" and len(elements) == 1 and level >= 2:
            level = size  # Tools write either 2 or the group's size here.
        if not first <= level <= size or level in factors:
            raise ElementError(element, f"the levels run from {first} to {size}, each once.")
        factors[level] = quantities.read(only_child(element, "expression"), group.scope)
        quantities.event(factors[level], element, f"factor {level}")
    for level in range(first, max(factors, default=first) + 1):
        if level not in factors:
            raise ElementError(group.element, f"the factor of level {level} is missing.")
    return dict(sorted(factors.items()))
