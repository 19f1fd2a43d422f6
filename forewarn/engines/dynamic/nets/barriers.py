"""Ranks the barriers of a layout, by simulating it again with each never failing."""

from collections.abc import Mapping
from dataclasses import replace
from math import hypot

import numpy as np

from forewarn.engines.assessment import Assessment
from forewarn.engines.choice import solve
from forewarn.engines.dynamic.effort import Effort
from forewarn.engines.dynamic.joints import deviations, with_joint
from forewarn.engines.dynamic.snapshots import Snapshot, snapshot
from forewarn.engines.estimates import Query
from forewarn.engines.studies.barriers import Barrier
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.model import RiskModel
from forewarn.risk.nets.net import When

_MOST_WORK = 200  # barriers × units, unless the study was asked for
_NOISE = 3  # standard errors


def with_layout_barriers(
    result: Assessment, model: RiskModel, static: Snapshot, effort: Effort, is_asked: bool
) -> Assessment:
    """Neither a tank's fire nor what starts one is a barrier, though outcomes branch on them."""
    assert model.domino is not None
    layout, prior, notes = model.domino, result.before or result, result.notes
    fires = {name for net in static.nets if net.key == "domino" for name in net.nodes}
    fires |= {u.primary.node for u in layout.units.values() if isinstance(u.primary, When)}
    rows = [row for row in result.findings.barriers if row.barrier not in fires]
    if not is_asked and len(layout.barriers) * len(layout.units) > _MOST_WORK:
        notes += (
            "Ranking the layout's barriers could be slow here. studies=[importance] does it.",
        )
    elif layout.barriers and prior.harms:
        total, error = _harm(static, prior.harms)
        for name, barrier in layout.barriers.items() if total > 0 else ():
            sound = {**layout.barriers, name: replace(barrier, fails=0.0)}
            fixed = replace(model, domino=replace(layout, barriers=sound))
            again = snapshot(fixed, static.model.mission_time, effort=effort)
            left, other_error = _harm(again, prior.harms)
            if abs(total - left) <= _NOISE * hypot(error, other_error):
                left = total
            fails = barrier.fails
            chance = prior.probability[fails.node] if isinstance(fails, When) else fails
            rows.append(Barrier(name, chance, left, 1 - left / total, total - left))
        notes += (
            "The layout was simulated again with each barrier never failing. A saving within "
            f"{_NOISE} standard errors of nothing counts as 0.",
        )
    rows.sort(key=lambda row: (-round(row.share, 9), -row.probability))
    return replace(result, findings=replace(result.findings, barriers=tuple(rows)), notes=notes)


def _harm(static: Snapshot, harms: Mapping[str, float]) -> tuple[float, float]:
    """With its standard error."""

    def of(model: RiskModel) -> float:
        circuit = compile_circuit(model)
        found = solve(circuit, Query(tuple(circuit.outcomes[name] for name in harms)))
        return float(found.probability @ np.array(list(harms.values())))

    harm = of(static.model)
    moved = (
        with_joint(static.model, each) for joint in static.joints for each in deviations(joint)
    )
    return harm, hypot(*(of(model) - harm for model in moved))
