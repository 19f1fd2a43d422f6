"""Bounds on what no simulated history met, since no hits is not no risk."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from forewarn.engines.assessment import Assessment
from forewarn.engines.choice import solve
from forewarn.engines.dynamic.findings import Simulation
from forewarn.engines.dynamic.graphs import inputs_of, reachable
from forewarn.engines.dynamic.joints import with_joint
from forewarn.engines.dynamic.nets.weighing import pattern_chances, weigh
from forewarn.engines.dynamic.snapshots import Snapshot
from forewarn.engines.dynamic.trees.histories import unmet_below
from forewarn.engines.estimates import Query
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.model import RiskModel
from forewarn.wording import named

_UNSURE = 0.3  # a relative standard error, which about ten histories give


@dataclass(frozen=True)
class _Part:
    of: str
    nodes: Collection[str]
    histories: int
    bound: float


def with_unmet(
    result: Assessment, model: RiskModel, static: Snapshot, given: Mapping[int, bool]
) -> Assessment:
    """`given` is the evidence, by the nodes of the snapshot's circuit."""
    simulations = []
    for part in _parts(static, given):
        nodes, outcomes = resting_on(model, part.nodes)
        nodes = [name for name in nodes if name in result.stderr and name not in result.given]
        unsure = [
            *(n for n in nodes if result.stderr[n] > _UNSURE * result.probability[n] > 0),
            *(n for n in outcomes if result.outcome_stderr[n] > _UNSURE * result.outcomes[n] > 0),
        ]
        nodes, outcomes = _possible(
            [name for name in nodes if result.probability[name] == 0],
            [name for name in outcomes if result.outcomes[name] == 0],
            static,
            given,
        )
        unseen = (*nodes, *outcomes)
        simulations.append(Simulation(part.of, part.histories, unseen, part.bound))
        result = replace(
            result,
            stderr={**result.stderr, **dict.fromkeys(nodes, part.bound / 3)},
            outcome_stderr={**result.outcome_stderr, **dict.fromkeys(outcomes, part.bound / 3)},
            notes=(*result.notes, *_notes(unseen, unsure, part.bound)),
        )
    return replace(result, dynamic=replace(result.dynamic, simulations=tuple(simulations)))


def resting_on(model: RiskModel, names: Collection[str]) -> tuple[list[str], list[str]]:
    """The nodes and the outcomes whose probability these nodes bear on."""
    users: dict[str, list[str]] = {name: [] for name in (*model.events, *model.gates)}
    for name, sources in inputs_of(model).items():
        for source in sources:
            users[source].append(name)
    above = reachable(users, users.keys() & names)
    forks = (i for i, rule in enumerate(model.outcomes) if above.intersection(rule.when))
    rules = model.outcomes[next(forks, len(model.outcomes)) :]
    return [name for name in users if name in above], [*dict.fromkeys(r.name for r in rules)]


def _parts(static: Snapshot, given: Mapping[int, bool]) -> Iterator[_Part]:
    time = static.model.mission_time or 0.0
    for net in static.nets:
        bound = weigh(net, time, static.circuit, given).unseen
        yield _Part(net.key, net.events, net.histories.count, bound)
    for solution in static.solutions:
        if trials := solution.trials[0]:
            joint, bound = solution.joints[0], unmet_below(trials)
            if given:  # Evidence magnifies what agrees with it.
                met = np.flatnonzero(joint.probability)
                chances = pattern_chances(static.circuit, joint.names, met, given)
                bound *= float((chances / joint.probability.flat[met]).max())
            nodes = solution.module.members - {*solution.module.causes}
            yield _Part("module", nodes, trials, min(1.0, bound))


def _possible(
    nodes: Sequence[str], outcomes: Sequence[str], static: Snapshot, given: Mapping[int, bool]
) -> tuple[list[str], list[str]]:
    """Without those that the logic or the evidence rules out, whatever the histories do."""
    if not (nodes or outcomes):
        return [], []
    anything = (
        replace(joint, probability=np.ones_like(joint.probability))
        for joint in static.joints
        if joint.hits is not None
    )
    circuit = compile_circuit(reduce(with_joint, anything, static.model))
    facts = {
        new[name]: given[index]
        for old, new in (
            (static.circuit.names, circuit.names),
            (static.circuit.outcomes, circuit.outcomes),
        )
        for name, index in old.items()
        if index in given
    }
    targets = (
        *(circuit.names[name] for name in nodes if name in circuit.names),
        *(circuit.outcomes[name] for name in outcomes),
    )
    chances = solve(circuit, Query(targets or (0,), facts)).probability
    never = {target for target, chance in zip(targets, chances, strict=False) if chance == 0}
    return (
        [name for name in nodes if circuit.names.get(name) not in never],
        [name for name in outcomes if circuit.outcomes[name] not in never],
    )


def _notes(unseen: Sequence[str], unsure: Sequence[str], bound: float) -> list[str]:
    notes = []
    if unseen:
        notes.append(
            f"No simulated history had {named(unseen)} true. That counts as 0, but the simulation "
            f"only shows it to be below {bound:.2g} (95% confidence)."
        )
    if unsure:
        notes.append(
            f"Few simulated histories had {named(unsure)} true, so the estimate and its error may "
            f"both be too low, by up to about {bound:.2g}. More `trials` narrow that."
        )
    return notes
