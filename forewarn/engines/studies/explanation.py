"""The single most probable way in which the evidence, or else the subject, came about."""

from collections.abc import Mapping
from dataclasses import dataclass

from forewarn.engines import exact
from forewarn.engines.studies.case import Case


@dataclass(frozen=True)
class Explanation:
    occurred: tuple[str, ...]  # every other event and gate is false
    probability: float  # of just that state, given the evidence


def explanation(case: Case, given: Mapping[int, bool]) -> Explanation:
    found = exact.most_probable_explanation(case.circuit, given or {case.target: True})
    occurred = tuple(name for name, index in case.circuit.names.items() if found.states[index])
    return Explanation(occurred, float(found.probability))
