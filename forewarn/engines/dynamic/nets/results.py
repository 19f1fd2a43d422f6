"""Adds what the simulated nets say of their own nodes to the analysis of a snapshot."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from forewarn.engines.assessment import Assessment
from forewarn.engines.dynamic.nets.paths import likeliest_paths
from forewarn.engines.dynamic.nets.reduction import SimulatedNet
from forewarn.engines.dynamic.nets.weighing import Weighed, weigh
from forewarn.engines.dynamic.snapshots import Snapshot
from forewarn.errors import InputError


def with_net_nodes(result: Assessment, static: Snapshot, given: Mapping[int, bool]) -> Assessment:
    for _, weighed in _weighed(static, given):
        result = _with_nodes(result, weighed)
    return result


def with_net_findings(
    result: Assessment, static: Snapshot, given: Mapping[int, bool]
) -> Assessment:
    """The nodes, and also the paths."""
    paths = result.dynamic.paths
    for net, weighed in _weighed(static, given):
        result = _with_nodes(result, weighed)
        if net.key == "domino":
            paths = likeliest_paths(net.events, net.histories.traced(), weighed)
    if result.before:
        result = replace(result, before=with_net_nodes(result.before, static, {}))
    return replace(result, dynamic=replace(result.dynamic, paths=paths))


@contextmanager
def unmet_evidence_explained(static: Snapshot, given: Mapping[int, bool]) -> Iterator[None]:
    """What a snapshot calls impossible may only have been missed."""
    try:
        yield
    except InputError as error:
        if not (given and any(joint.hits is not None for joint in static.joints)):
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
