"""Quantifies a risk model: its probabilities, given any evidence, and then the studies."""

from collections import Counter
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial

from forewarn.engines.assessment import Assessment, describe_evidence
from forewarn.engines.choice import EngineSettings, solve
from forewarn.engines.devices import choose_device
from forewarn.engines.dynamic.analysis import check_times, snapshots_for, with_dynamics
from forewarn.engines.dynamic.effort import Effort
from forewarn.engines.dynamic.nets.barriers import with_layout_barriers
from forewarn.engines.dynamic.nets.results import unmet_evidence_explained
from forewarn.engines.estimates import Query
from forewarn.engines.studies.case import Case
from forewarn.engines.studies.dependence import shifted_marginals
from forewarn.engines.studies.plan import (
    STUDIES,
    Study,
    applicable_studies,
    cheap_studies,
    run_studies,
)
from forewarn.errors import ForewarnError, InputError, did_you_mean
from forewarn.risk.circuit import Circuit, Op
from forewarn.risk.model import RiskModel

_FEW_SHARED = 300
_STATES = {"true": True, "false": False}


@dataclass(frozen=True)
class AnalysisSettings(EngineSettings):
    independent: bool = False  # ignores the model's `dependence`
    given: Mapping[str, bool | str] = field(default_factory=dict)  # or "outcome" and its name
    studies: tuple[Study, ...] | None = None  # by default, those that are cheap
    times: tuple[float, ...] | None = None  # of a profile; by default, only dynamic models get one

    def __post_init__(self) -> None:
        super().__post_init__()
        check_times(self.times or ())
        for study in self.studies or ():
            if study not in STUDIES:
                hint = did_you_mean(study, STUDIES)
                raise InputError(f"studies: {study!r} is not one of {', '.join(STUDIES)}.{hint}")


def analyze(
    model: RiskModel, settings: AnalysisSettings | None = None, executor: Executor | None = None
) -> Assessment:
    """An `executor` shares out any simulation."""
    settings = settings or AnalysisSettings()
    if settings.device == "cuda":
        choose_device("cuda")  # Its absence is an error even if nothing gets sampled.
    if settings.independent:
        model = replace(model, dependence=())
    effort = Effort.of(settings)
    times = () if settings.times is None and settings.studies == () else settings.times
    series = snapshots_for(model, times, settings.given, effort)
    given = partial(evidence, given=settings.given)
    with unmet_evidence_explained(series[0], given(series[0].circuit)):
        result = assess(series[0].model, series[0].circuit, settings, executor)

    def quantify(static: RiskModel, circuit: Circuit) -> Assessment:
        return _probabilities(static, circuit, given(circuit), settings, executor)

    is_ranked = model.domino is not None and bool(result.findings.importance)
    result = with_dynamics(result, model, series, given, quantify, effort)
    if is_ranked:
        return with_layout_barriers(result, model, series[0], effort, settings.studies is not None)
    return result


def assess(
    model: RiskModel, circuit: Circuit, settings: AnalysisSettings, executor: Executor | None = None
) -> Assessment:
    """The analysis of a static model that is already compiled."""
    given = evidence(circuit, settings.given)
    result = _probabilities(model, circuit, given, settings, executor)
    if given and settings.studies != ():
        before = _probabilities(model, circuit, {}, replace(settings, given={}), executor)
        result = replace(result, subject=before.subject, before=before)
    case = _case(result.before or result, circuit, settings)
    notes = [*model.notes, *result.notes, *shifted_marginals(case), *_unmatched(result)]
    studies = settings.studies
    if studies is None:
        was_too_hard = settings.engine == "auto" and result.engine != "exact"
        studies = () if was_too_hard else cheap_studies(case)
        case = replace(case, settings=replace(settings, engine="exact"))
        if slow := [each for each in applicable_studies(case) if each not in studies]:
            notes.append(f"Left out, as they could be slow here: studies=[{','.join(slow)}].")
    findings, skipped = run_studies(case, studies, given, (result.before or result).harms)
    return replace(result, findings=findings, notes=tuple(dict.fromkeys([*notes, *skipped])))


def _case(prior: Assessment, circuit: Circuit, settings: EngineSettings) -> Case:
    target = (circuit.outcomes if prior.subject_is_outcome else circuit.names)[prior.subject]
    known = {circuit.outcomes[name]: value for name, value in prior.outcomes.items()}
    known[target] = prior.subject_probability
    # A study is many small questions, which are better answered exactly wherever they can be.
    engine = settings if settings.engine == "exact" else replace(settings, engine="auto")
    return Case(prior.model, circuit, prior.subject, target, engine, known)


def evidence(circuit: Circuit, given: Mapping[str, bool | str]) -> dict[int, bool]:
    states = {}
    for name, value in given.items():
        state = _STATES.get(str(value).lower())
        if name == "outcome" and (state is None or name not in circuit.names):
            if value not in circuit.outcomes:
                known = ", ".join(circuit.outcomes) or "none"
                hint = did_you_mean(str(value), circuit.outcomes) or f" The model has: {known}."
                raise InputError(f"given.outcome: there is no outcome {value!r}.{hint}")
            states[circuit.outcomes[str(value)]] = True
        elif name not in circuit.names:
            hint = did_you_mean(name, circuit.names)
            hint = f" Write given.outcome={name}." if name in circuit.outcomes else hint
            raise InputError(f"given.{name}: there is no event or gate {name!r}.{hint}")
        elif state is None:
            raise InputError(f"given.{name}={value}: it must be true or false.")
        else:
            states[circuit.names[name]] = state
    return states


def _probabilities(
    model: RiskModel,
    circuit: Circuit,
    given: Mapping[int, bool],
    settings: AnalysisSettings,
    executor: Executor | None,
) -> Assessment:
    names = _reported(model, circuit, bool(given))
    nodes = {name: circuit.nodes[circuit.names[name]] for name in names}
    # Without evidence a basic event's probability is known: sampling it would only add noise.
    known = {} if given else {n: nodes[n].probabilities[0] for n in names if n in model.events}
    asked = [name for name in names if name not in known or name == model.top]
    targets = (*(circuit.names[name] for name in asked), *circuit.outcomes.values())
    try:
        found = solve(circuit, Query(targets or (0,), given), settings, executor)
    except ForewarnError as error:
        place = ", ".join([model.source or model.name, *describe_evidence(settings.given)])
        raise type(error)(f"{place}: {error}") from None
    values, errors = found.probability.tolist(), found.stderr.tolist()
    probability = known | dict(zip(asked, values, strict=False))
    stderr = dict(zip(asked, errors, strict=False))
    outcomes = dict(zip(circuit.outcomes, values[len(asked) :], strict=False))
    notes = found.notes
    if omitted := len(circuit.names) - len(names):
        notes += (f"On a tree this large, {omitted:,} inner gates go unreported.",)
    result = Assessment(
        model=model,
        subject=model.top or (model.roots or names)[0],
        engine=found.engine,
        method=found.method,
        reason=found.reason,
        probability={name: probability[name] for name in names},
        stderr={name: stderr.get(name, 0.0) for name in names},
        outcomes=outcomes,
        outcome_stderr=dict(zip(circuit.outcomes, errors[len(asked) :], strict=False)),
        trials=found.trials,
        given=settings.given,
        notes=notes,
    )
    if outcomes and model.top not in model.gates:
        return replace(result, subject=result.worst_outcome or result.subject)
    return result


def _reported(model: RiskModel, circuit: Circuit, has_evidence: bool) -> list[str]:
    """Every node, but for the inner gates of a hard fault tree, which each need a diagram."""
    is_network = any(node.op is Op.RANDOM and node.inputs for node in circuit.nodes)
    is_network |= bool(circuit.captions)
    uses = Counter(index for node in circuit.nodes for index in node.inputs)
    # Diagrams grow with the nodes that several gates share, and hardly with the rest.
    if has_evidence or is_network or sum(count > 1 for count in uses.values()) <= _FEW_SHARED:
        return list(circuit.names)
    kept = {*model.events, *model.roots, model.top}
    return [name for name in circuit.names if name in kept]


def _unmatched(result: Assessment) -> list[str]:
    rules = result.model.outcomes
    if not rules or not rules[-1].when or result.model.overlapping:
        return []
    rest = 1 - sum(result.outcomes.values())
    if rest <= 1e-12 + 4 * sum(result.outcome_stderr.values()):
        return []
    return [f"With probability {rest:.3g} no outcome rule matches, and no loss is counted."]
