"""The least combinations of events that bring the subject about."""

from dataclasses import dataclass

from forewarn.engines import exact
from forewarn.engines.studies.case import Case


@dataclass(frozen=True)
class CutSet:
    events: tuple[str, ...]
    probability: float


@dataclass(frozen=True)
class CutSets:
    count: int
    largest: tuple[CutSet, ...]
    coherent: bool  # if not, a cut set causes the subject only while no other event occurs


def cut_sets(case: Case) -> CutSets:
    found = exact.minimal_cut_sets(case.circuit, case.target)
    largest = tuple(
        CutSet(tuple(case.names[index] for index in each.events), float(each.probability))
        for each in found.largest
    )
    return CutSets(found.count, largest, found.coherent)
