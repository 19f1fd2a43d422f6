"""The analysis of a model that changes with time, rests on experts, or learns from precursors."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from math import hypot, inf
from typing import TypeAlias

from forewarn.engines.assessment import Assessment
from forewarn.engines.dynamic.effort import Effort
from forewarn.engines.dynamic.findings import DynamicFindings, Profile, SolvedModule
from forewarn.engines.dynamic.joints import deviations, with_joint
from forewarn.engines.dynamic.nets.reduction import has_nets
from forewarn.engines.dynamic.nets.results import (
    unmet_evidence_explained,
    with_net_findings,
    with_net_nodes,
)
from forewarn.engines.dynamic.slices import historic, slice_number
from forewarn.engines.dynamic.snapshots import Snapshot, snapshot, snapshots, with_inner_nodes
from forewarn.engines.dynamic.studies import restudied
from forewarn.engines.dynamic.trees.modules import has_dynamic_tree
from forewarn.engines.dynamic.unmet import with_unmet
from forewarn.engines.studies.plan import Findings
from forewarn.errors import InputError, UnsupportedError
from forewarn.risk.circuit import Circuit
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.events import Beta, Experts, Fixed, Lognormal, Signal
from forewarn.risk.lifetimes import Lifetime
from forewarn.risk.model import RiskModel
from forewarn.wording import named

# The probabilities of a static model, given the user's evidence.
Quantify: TypeAlias = Callable[[RiskModel, Circuit], Assessment]
# The user's evidence, by the nodes of a circuit.
Evidence: TypeAlias = Callable[[Circuit], Mapping[int, bool]]

_DEFAULT_TIMES, _DEFAULT_NET_TIMES = 10, 30
_DEFAULT_SLICES = 60


def check_times(times: Sequence[float]) -> None:
    for time in times:
        if not 0 <= time < inf:
            raise InputError(f"times: {time:g} is not a time. Each must be 0 or more, and finite.")


def snapshots_for(
    model: RiskModel, times: Sequence[float] | None, given: Collection[str], effort: Effort
) -> tuple[Snapshot, ...]:
    """The model at its mission time, and then at each time of its profile.

    Where `times` is None, a dynamic model gets a profile up to its mission time.
    """
    if model.mission_time is None and not times:
        return (snapshot(model, keep=given, effort=effort),)
    end = max(times or ()) if model.mission_time is None else model.mission_time
    times = _default_times(model, end) if times is None else times
    distinct = list(dict.fromkeys((end, *times)))
    found = snapshots(replace(model, mission_time=end), distinct, keep=given, effort=effort)
    by_time = dict(zip(distinct, found, strict=True))
    return tuple(by_time[time] for time in (end, *times))


def with_dynamics(
    result: Assessment,
    model: RiskModel,
    series: Sequence[Snapshot],
    evidence: Evidence,
    quantify: Quantify,
    effort: Effort,
) -> Assessment:
    """`result` is that of the first snapshot of `model`."""
    main, *profiled = series
    given = evidence(main.circuit)
    result = _with_inner(_with_errors(result, main, quantify), model, main, quantify, effort)
    if not model.outcomes and any(result.subject in n.nodes and not n.causes for n in main.nets):
        result = replace(result, findings=Findings())  # They would take it for its own cause.
    result = restudied(result, model, main)
    bounds, bound_notes = _bounds(result, model, main, given)
    profile, profile_notes = _profile(model, profiled, quantify, evidence)
    modules = tuple(
        SolvedModule(each.module.exports, len(each.module.members), each.states, each.trials[0])
        for each in main.solutions
    )
    findings = DynamicFindings(profile, modules, bounds)
    if main.lessons:
        from forewarn.engines.dynamic.precursors.history import history

        findings = replace(findings, precursors=history(model, main.lessons, effort.seed))
    notes = (*result.notes, *(n for each in series for n in each.notes), *bound_notes)
    result = replace(
        _with_method(result, main, modules),
        model=replace(model, mission_time=main.model.mission_time),
        dynamic=findings,
        notes=tuple(dict.fromkeys((*notes, *profile_notes, *_mixture(model, bool(profile))))),
    )
    result = _only_own_nodes(with_net_findings(result, main, given), model)
    return with_unmet(result, model, main, given)


def _default_times(model: RiskModel, end: float) -> list[float]:
    if model.step and end >= model.step:
        last = round(end / model.step)
        numbers = {*range(last, 0, -max(1, last // _DEFAULT_SLICES))}
        numbers |= {slice_number(model, seen.time) for seen in model.evidence if seen.time <= end}
        return [end if number == last else number * model.step for number in sorted(numbers)]
    if has_nets(model) and end and not model.step:
        return [*(end * step / _DEFAULT_NET_TIMES for step in range(1, _DEFAULT_NET_TIMES)), end]
    if has_dynamic_tree(model) and end and not model.step:
        return [end * (step / _DEFAULT_TIMES) for step in range(1, _DEFAULT_TIMES + 1)]
    return []


def _with_errors(result: Assessment, static: Snapshot, quantify: Quantify) -> Assessment:
    """Add what the sampling errors of the snapshot's joint distributions do to each result."""
    nodes, outcomes = dict(result.stderr), dict(result.outcome_stderr)
    for joint in static.joints:
        for moved in deviations(joint):
            model = with_joint(static.model, moved)
            other = quantify(model, compile_circuit(model))
            for name in nodes.keys() & other.probability.keys():
                nodes[name] = hypot(nodes[name], other.probability[name] - result.probability[name])
            for name, error in outcomes.items():
                outcomes[name] = hypot(error, other.outcomes[name] - result.outcomes[name])
    return replace(result, stderr=nodes, outcome_stderr=outcomes)


def _with_inner(
    result: Assessment, model: RiskModel, main: Snapshot, quantify: Quantify, effort: Effort
) -> Assessment:
    """Add the nodes inside the dynamic modules."""
    known = {*main.circuit.names, *(name for net in main.nets for name in net.nodes)}
    missing = [name for name in (*model.events, *model.gates) if name not in known]
    if not missing:
        return result
    detailed = with_inner_nodes(main, missing, bool(result.given), effort)
    inner = _with_errors(quantify(detailed.model, detailed.circuit), detailed, quantify)
    notes = result.notes
    if omitted := [name for name in missing if name not in inner.probability]:
        notes += (f"Inside large dynamic modules, {named(omitted)} go unreported.",)
    return replace(
        result,
        probability={**inner.probability, **result.probability},
        stderr={**inner.stderr, **result.stderr},
        notes=notes,
    )


def _only_own_nodes(result: Assessment, model: RiskModel) -> Assessment:
    """Without the nodes that the reduction made up."""
    names = [name for name in result.probability if name in model.events or name in model.gates]
    return replace(
        result,
        probability={name: result.probability[name] for name in names},
        stderr={name: result.stderr[name] for name in names},
    )


def _with_method(result: Assessment, main: Snapshot, modules: Sequence[SolvedModule]) -> Assessment:
    methods = {
        "Markov chains": any(module.states for module in modules),
        "simulated histories": any(module.trials for module in modules),
        "simulated Petri net": bool(main.nets),
        "sequential Monte Carlo": bool(main.lessons and main.lessons.sampled),
    }
    method = ", ".join([*(name for name, used in methods.items() if used), result.method])
    if main.simulated and result.engine == "exact":
        counts = [*(each.trials for each in modules), *(net.histories.count for net in main.nets)]
        trials = max(counts, default=0)
        reason = "part of the model has no exact solution"
        result = replace(result, engine="simulate", reason=reason, trials=trials)
    return replace(result, method=method)


def _bounds(
    result: Assessment, model: RiskModel, main: Snapshot, given: Mapping[int, bool]
) -> tuple[Mapping[str, tuple[float, float]], Sequence[str]]:
    experts = [name for name, event in model.events.items() if isinstance(event, Experts)]
    if not experts:
        return {}, ()
    from forewarn.engines.dynamic.bounds import expert_bounds

    merged = historic(model).union(main.lessons.sampled if main.lessons else ())
    targets = {
        name: main.circuit.names[name] for name in result.probability if name in main.circuit.names
    }
    try:
        if lost := [name for name in experts if name in merged]:
            raise UnsupportedError(f"earlier slices or precursors mix up {named(lost)} with others")
        found = expert_bounds(main.model, main.circuit, {**main.circuit.outcomes, **targets}, given)
    except UnsupportedError as refusal:
        return {}, [f"Belief and plausibility were left out: {str(refusal).rstrip('.')}."]
    own = {*model.events, *model.gates, *result.outcomes}
    return {name: each for name, each in found.intervals.items() if name in own}, found.notes


def _profile(
    model: RiskModel, series: Sequence[Snapshot], quantify: Quantify, evidence: Evidence
) -> tuple[Profile | None, Sequence[str]]:
    times, results, notes = [], [], []
    for static in series:
        assert static.model.mission_time is not None
        given = evidence(static.circuit)
        try:
            with unmet_evidence_explained(static, given):
                result = _with_errors(quantify(static.model, static.circuit), static, quantify)
        except InputError as error:
            notes.append(f"The profile lacks the time {static.model.mission_time:g}: {error}")
        else:
            result = with_net_nodes(result, static, given)
            times.append(static.model.mission_time)
            results.append(_only_own_nodes(result, model))
    if not results:
        return None, notes
    errors = [{**result.outcome_stderr, **result.stderr} for result in results]
    profile = Profile(
        times=tuple(times),
        probability=_columns([result.probability for result in results]),
        outcomes=_columns([result.outcomes for result in results]),
        stderr={name: column for name, column in _columns(errors).items() if any(column)},
        expected_loss=tuple(r.expected_loss or 0.0 for r in results) if model.losses else None,
    )
    return profile, notes


def _columns(rows: Sequence[Mapping[str, float]]) -> dict[str, tuple[float, ...]]:
    shared = [name for name in rows[0] if all(name in row for row in rows)]
    return {name: tuple(row[name] for row in rows) for name in shared}


def _mixture(model: RiskModel, has_profile: bool) -> list[str]:
    """Say which probabilities do not grow with time, wherever a reader might think they do."""
    timed = {n for n, e in model.events.items() if isinstance(e, Lifetime) and e.time is None}
    timeless = [
        name
        for name, event in model.events.items()
        if isinstance(event, Fixed | Beta | Lognormal | Experts | Signal | Lifetime)
        and name not in timed
    ]
    if not timeless or model.step or not (timed or has_profile):
        return []
    return [
        "Rates count over the time analysed. These count per demand or over a time of their own, "
        f"and are the same at all times: {named(timeless)}."
    ]
