"""The single most probable way in which the evidence, or else the subject, came about."""

from collections.abc import Mapping
from dataclasses import dataclass

from forewarn.engines import exact
from forewarn.engines.studies.case import Case


@dataclass(frozen=True)
class Explanation:
    occurred: tuple[str, ...]  # every other event and gate is false
    causes: tuple[str, ...]  # the basic events among those that feed the evidence
    probability: float  # of just that state, given the evidence


def explanation(case: Case, given: Mapping[int, bool]) -> Explanation:
    evidence = given or {case.target: True}
    found = exact.most_probable_explanation(case.circuit, evidence)
    occurred = tuple(name for name, index in case.circuit.names.items() if found.states[index])
    causes = tuple(case.names[i] for i in case.events_under(list(evidence)) if found.states[i])
    return Explanation(occurred, causes, float(found.probability))
