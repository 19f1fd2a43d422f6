"""Make the studies of a snapshot true of the model behind it, or withdraw them."""

from dataclasses import replace
from math import inf

from forewarn.engines.assessment import Assessment
from forewarn.engines.choice import solve
from forewarn.engines.dynamic.slices import historic
from forewarn.engines.dynamic.snapshots import Snapshot, snapshot
from forewarn.engines.estimates import Query
from forewarn.engines.studies.importance import Importance
from forewarn.risk.events import Beta, Fixed, Gamma, Lognormal
from forewarn.risk.gates import Table
from forewarn.risk.model import RiskModel
from forewarn.risk.probabilities import point_probability

# Each event inside a module costs two more solutions of the model.
_MOST_EVENTS, _MOST_STATES = 40, 30_000


def restudied(result: Assessment, model: RiskModel, static: Snapshot) -> Assessment:
    """A snapshot's tables say how nodes go together, and not what fixing one would do."""
    findings, notes = result.findings, list(result.notes)
    solved = {name for joint in static.joints for name in joint.names[joint.causes :]}
    past = historic(model)
    reduced = solved | past
    # One slice shows only a part of what a node with a past has done.
    tied = past | {
        parent
        for name, gate in static.model.gates.items()
        if name in reduced and isinstance(gate, Table) and gate != model.gates.get(name)
        for parent in gate.inputs
        if parent in reduced
    }
    if findings.explanation and reduced.intersection(findings.explanation.causes):
        findings = replace(findings, explanation=None)
    if tied.intersection(row.barrier for row in findings.barriers):
        findings = replace(findings, barriers=())
    if tied.intersection(row.event for row in findings.loss_shares):
        findings = replace(findings, loss_shares=())
    if tied.intersection(row.event for row in findings.tornado):
        findings = replace(findings, tornado=())
    # The draws reach neither earlier slices nor a module's lifetimes, and would come out narrow.
    inner = (each.module.members - {*each.module.causes} for each in static.solutions)
    if any(isinstance(model.events.get(n), Beta | Lognormal | Gamma) for n in past.union(*inner)):
        findings = replace(findings, uncertainty=())
    if inside := _importance_inside(result, model, static):
        rows = [*(row for row in findings.importance if row.event not in solved), *inside]
        rows.sort(key=lambda row: (-round(row.fussell_vesely, 9), -row.probability))
        findings = replace(findings, importance=tuple(rows))
    elif tied.intersection(row.event for row in findings.importance):
        findings = replace(findings, importance=())
    if withdrawn := [name for name in result.findings.present() if name not in findings.present()]:
        notes.append(
            "Left out, since they cannot look inside the model's dynamic or learned parts: "
            f"{', '.join(withdrawn)}."
        )
    shown = [row.event for row in findings.importance] + [row.event for row in findings.tornado]
    if solved.intersection(shown) - model.events.keys() or (solved and findings.cut_sets):
        notes.append(
            "Where a study names the gate of a dynamic module, it takes that as one event."
        )
    return replace(result, findings=findings, notes=tuple(notes))


def _importance_inside(result: Assessment, model: RiskModel, static: Snapshot) -> list[Importance]:
    """Of the modules' events, by solving again with each failed from the start, and never."""
    events = [
        name
        for name in model.events
        for each in static.solutions
        if name in each.module.members and name not in each.module.causes
    ]
    states = sum(each.states for each in static.solutions)
    prior = result.before or result
    total = prior.subject_probability
    affordable = len(events) <= _MOST_EVENTS and len(events) * states <= _MOST_STATES
    exact = prior.engine == "exact" and not (static.simulated or static.lessons or model.step)
    if not (result.findings.importance and affordable and exact and total):
        return []
    time, rows = static.model.mission_time, []
    for name in events:
        if_true, if_false = (_held(model, name, state, result, time) for state in (True, False))
        own = prior.probability.get(name, point_probability(model.events[name], time))
        worths = 1 - if_false / total, if_true / total, total / if_false if if_false else inf
        rows.append(Importance(name, own, if_true - if_false, *worths))
    return rows


def _held(
    model: RiskModel, event: str, state: bool, result: Assessment, time: float | None
) -> float:
    held = replace(model, events={**model.events, event: Fixed(float(state))})
    circuit = snapshot(held, time, keep=[result.subject]).circuit
    target = (circuit.outcomes if result.subject_is_outcome else circuit.names)[result.subject]
    return float(solve(circuit, Query((target,))).probability[0])
