"""Experts' masses combined into one belief and one plausibility."""

from forewarn.errors import InputError
from forewarn.risk.events import Experts

_ROUNDING = 1e-9


def belief_and_plausibility(experts: Experts) -> tuple[float, float]:
    """The bounds on the event's probability, whatever the order in which the experts are listed.

    All experts are intersected at once. Yager's rule then counts their conflict as ignorance,
    and Dempster's scales it away.
    """
    occurs, does_not, ignorance = 0.0, 0.0, 1.0
    for number, (yes, no) in enumerate(experts.masses, start=1):
        if min(yes, no) < 0 or yes + no > 1 + _ROUNDING:
            raise InputError(
                f"the masses of expert {number} ({yes:g} and {no:g}) add up to {yes + no:g}; "
                "neither may be negative, and together they may be at most 1"
            )
        unsure = max(0.0, 1 - yes - no)
        occurs = occurs * (yes + unsure) + ignorance * yes
        does_not = does_not * (no + unsure) + ignorance * no
        ignorance *= unsure
    if experts.rule == "yager":
        return occurs, min(1.0, max(occurs, 1 - does_not))
    agreement = occurs + does_not + ignorance
    if agreement == 0:
        raise InputError(
            "the experts contradict each other completely, which leaves Dempster's rule "
            "undefined; use Yager's"
        )
    return occurs / agreement, (occurs + ignorance) / agreement


def midpoint(experts: Experts) -> float:
    """The pignistic probability, or bet."""
    return sum(belief_and_plausibility(experts)) / 2
