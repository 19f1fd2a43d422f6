"""Counts of near misses, incidents and failures, period by period."""

from collections.abc import Mapping
from dataclasses import dataclass

EXPOSURE, DEMANDS = "exposure", "demands"


@dataclass(frozen=True)
class Precursors:
    """The columns: outcomes, events, `exposure`, `demands` and `EVENT demands`."""

    periods: tuple[str, ...]
    columns: Mapping[str, tuple[float, ...]]


def demands_on(event: str) -> str:
    """The column of the demands among which an event's failures were counted."""
    return f"{event} {DEMANDS}"
