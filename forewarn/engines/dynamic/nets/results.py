"""Adds what the simulated nets say of their own nodes to the analysis of a snapshot."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from forewarn.engines.assessment import Assessment
from forewarn.engines.dynamic.findings import Simulation
from forewarn.engines.dynamic.graphs import inputs_of, reachable
from forewarn.engines.dynamic.nets.paths import likeliest_paths
from forewarn.engines.dynamic.nets.reduction import SimulatedNet
from forewarn.engines.dynamic.nets.weighing import Weighed, weigh
from forewarn.engines.dynamic.snapshots import Snapshot
from forewarn.engines.dynamic.trees.modules import listed
from forewarn.errors import InputError
from forewarn.risk.model import RiskModel

_UNSURE = 0.3  # a relative standard error, which about ten histories give


def with_net_nodes(result: Assessment, static: Snapshot, given: Mapping[int, bool]) -> Assessment:
    for _, weighed in _weighed(static, given):
        result = _with_nodes(result, weighed)
    return result


def with_net_findings(
    result: Assessment, model: RiskModel, static: Snapshot, given: Mapping[int, bool]
) -> Assessment:
    """The nodes, and also the paths and the bounds on what no history met."""
    simulations, paths = [], result.dynamic.paths
    for net, weighed in _weighed(static, given):
        result = _with_nodes(result, weighed)
        nodes, outcomes = _resting_on(model, net)
        found = [
            *((n, result.probability[n], result.stderr[n]) for n in nodes if n in result.stderr),
            *((n, result.outcomes[n], result.outcome_stderr[n]) for n in outcomes),
        ]
        found = [row for row in found if row[0] not in result.given]
        unseen = tuple(name for name, probability, _ in found if probability == 0)
        unsure = [name for name, probability, error in found if error > _UNSURE * probability > 0]
        simulations.append(Simulation(net.key, net.histories.count, unseen, weighed.unseen))
        errors = dict.fromkeys(unseen, weighed.unseen / 3)
        result = replace(
            result,
            stderr={**result.stderr, **{n: errors[n] for n in nodes if n in errors}},
            outcome_stderr={
                **result.outcome_stderr,
                **{n: errors[n] for n in outcomes if n in errors},
            },
            notes=(*result.notes, *_notes(unseen, unsure, weighed.unseen)),
        )
        if net.key == "domino":
            paths = likeliest_paths(net.events, net.histories.traced(), weighed)
    if result.before:
        result = replace(result, before=with_net_nodes(result.before, static, {}))
    findings = replace(result.dynamic, simulations=tuple(simulations), paths=paths)
    return replace(result, dynamic=findings)


@contextmanager
def unmet_evidence_explained(static: Snapshot, given: Mapping[int, bool]) -> Iterator[None]:
    """What a snapshot calls impossible may only have been missed."""
    try:
        yield
    except InputError as error:
        if not (static.nets and given):
            raise
        raise InputError(
            f"{error} It may only be that no simulated history met it: more `trials` may."
        ) from None


def _weighed(static: Snapshot, given: Mapping[int, bool]) -> list[tuple[SimulatedNet, Weighed]]:
    time = static.model.mission_time or 0.0
    return [(net, weigh(net, time, static.circuit, given)) for net in static.nets]


def _with_nodes(result: Assessment, weighed: Weighed) -> Assessment:
    found = {name: weighed.estimate(rows) for name, rows in weighed.columns.items()}
    others = {name: value for name, value in result.probability.items() if name not in found}
    return replace(
        result,
        probability={**{name: value for name, (value, _) in found.items()}, **others},
        stderr={**result.stderr, **{name: error for name, (_, error) in found.items()}},
    )


def _resting_on(model: RiskModel, net: SimulatedNet) -> tuple[list[str], list[str]]:
    """The nodes and the outcomes whose probability the simulation bears on."""
    users: dict[str, list[str]] = {name: [] for name in (*model.events, *model.gates)}
    for name, sources in inputs_of(model).items():
        for source in sources:
            users[source].append(name)
    above = reachable(users, net.events)
    forks = (i for i, rule in enumerate(model.outcomes) if above.intersection(rule.when))
    rules = model.outcomes[next(forks, len(model.outcomes)) :]
    return [name for name in users if name in above], [*dict.fromkeys(r.name for r in rules)]


def _notes(unseen: Sequence[str], unsure: Sequence[str], bound: float) -> list[str]:
    notes = []
    if unseen:
        notes.append(
            f"No simulated history had {listed(unseen)} true. That counts as 0, but the simulation "
            f"only shows it to be below {bound:.2g} (95% confidence)."
        )
    if unsure:
        notes.append(
            f"Few simulated histories had {listed(unsure)} true, so the estimate and its error may "
            f"both be too low, by up to about {bound:.2g}. More `trials` narrow that."
        )
    return notes
