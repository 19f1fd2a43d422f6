"""Which studies to run, and running them."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, TypeAlias, get_args

from forewarn.engines.exact.diagrams.race import Race
from forewarn.engines.exact.lowering import lower
from forewarn.engines.studies.barriers import Barrier, barrier_names, barriers
from forewarn.engines.studies.case import Case
from forewarn.engines.studies.cut_sets import CutSets, cut_sets
from forewarn.engines.studies.dependence import (
    Comparison,
    SweepPoint,
    correlation_sweep,
    without_dependence,
)
from forewarn.engines.studies.explanation import Explanation, explanation
from forewarn.engines.studies.importance import Importance, importance
from forewarn.engines.studies.loss_shares import LossShare, loss_shares
from forewarn.engines.studies.tornado import Swing, tornado
from forewarn.engines.studies.uncertainty import Spread, uncertain_events, uncertainty
from forewarn.errors import ForewarnError
from forewarn.progress import progress_bar
from forewarn.risk.circuit import Op

Study: TypeAlias = Literal["importance", "cut_sets", "sensitivity", "uncertainty", "explanation"]
STUDIES: tuple[Study, ...] = get_args(Study)

# What is cheap is judged by counting and not by the clock, so that reports are repeatable.
_FEW_STEPS = 5_000_000  # to build its decision diagrams
_FEW_COUPLED, _MANY_COUPLED = 6, 32
_FEW_BARRIERS = 24


@dataclass(frozen=True)
class Findings:
    """The results of the studies. Those that were not run are empty."""

    importance: tuple[Importance, ...] = ()
    barriers: tuple[Barrier, ...] = ()
    loss_shares: tuple[LossShare, ...] = ()
    cut_sets: CutSets | None = None
    tornado: tuple[Swing, ...] = ()
    dependence: tuple[Comparison, ...] = ()
    sweep: tuple[SweepPoint, ...] = ()
    uncertainty: tuple[Spread, ...] = ()
    explanation: Explanation | None = None

    def present(self) -> dict[str, Any]:
        return {each.name: value for each in fields(self) if (value := getattr(self, each.name))}


def applicable_studies(case: Case) -> tuple[Study, ...]:
    # Under a table, "no other event occurs" says nothing that a reader could use.
    has_table = any(
        node.op is Op.RANDOM and node.inputs
        for node in map(case.circuit.nodes.__getitem__, case.circuit.ancestry([case.target]))
    )
    applies = {
        "cut_sets": not has_table and case.subject not in case.circuit.outcomes,
        "uncertainty": bool(uncertain_events(case)),
        "explanation": case.known[case.target] > 0,
    }
    return tuple(study for study in STUDIES if applies.get(study, True))


def cheap_studies(case: Case) -> tuple[Study, ...]:
    if len(case.coupled) > _MANY_COUPLED or len(barrier_names(case.model)) > _FEW_BARRIERS:
        return ()
    lowered = lower(replace(case.circuit, groups=()), list(case.headlines.values()))
    roots = [lowered.literals[target] for target in case.headlines.values()]
    if Race(lowered.logic, roots, lowered.variable_count).run(_FEW_STEPS) is None:
        return ()
    slow: tuple[Study, ...] = ()
    uncertain = case.coupled.intersection(uncertain_events(case))
    if len(uncertain) > _FEW_COUPLED or any(
        len(g.members) > _FEW_COUPLED for g in case.circuit.groups
    ):
        slow = ("sensitivity", "uncertainty")
    return tuple(study for study in applicable_studies(case) if study not in slow)


def run_studies(
    case: Case, studies: Collection[Study], given: Mapping[int, bool], harms: Mapping[str, float]
) -> tuple[Findings, list[str]]:
    """A study that cannot be done leaves a note, and takes nothing else down with it."""
    notes = []
    work: dict[Study, dict[str, Callable[[], Any]]] = {
        "importance": {"importance": lambda: importance(case)},
        "cut_sets": {"cut_sets": lambda: cut_sets(case)},
        "sensitivity": {"tornado": lambda: tornado(case)},
        "uncertainty": {"uncertainty": lambda: uncertainty(case)},
        "explanation": {"explanation": lambda: explanation(case, given)},
    }
    if harms:
        work["importance"]["barriers"] = lambda: barriers(case, harms)
        work["importance"]["loss_shares"] = lambda: loss_shares(case)
    if case.coupled:
        work["sensitivity"]["sweep"] = lambda: correlation_sweep(case)
    if "uncertainty" in studies and not uncertain_events(case):
        work["uncertainty"] = {}
        notes.append("There is no uncertainty to study: no event has an uncertain probability.")
    chosen = {name: job for study in studies for name, job in work[study].items()}
    if case.coupled and chosen:
        chosen["dependence"] = lambda: without_dependence(case)
    found = {}
    with progress_bar("Studies", len(chosen), "studies") as bar:
        for name, job in chosen.items():
            title = f"The study of {name.replace('_', ' ')}"
            case.sampling_errors.clear()
            try:
                found[name] = job()
            except ForewarnError as refusal:
                notes.append(f"{title} was left out: {refusal}")
            if name in found and (error := max(case.sampling_errors, default=0)):
                notes.append(
                    f"{title} was sampled, with relative standard errors of up to {error:.2%}, "
                    "and cannot tell effects of a few times that from none. precision= sets them."
                )
            bar.update()
    return Findings(**found), notes
