"""Any risk model, at one time, as a static model and its circuit."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

from forewarn.engines.dynamic.effort import Effort
from forewarn.engines.dynamic.joints import Joint, with_joint
from forewarn.engines.dynamic.slices import filtered_slices, slice_notes
from forewarn.engines.dynamic.trees.modules import listed, split
from forewarn.engines.dynamic.trees.solving import Solution, solve_module
from forewarn.engines.dynamic.trees.standby import standby_notes
from forewarn.errors import InputError
from forewarn.risk.circuit import Circuit
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.gates import DynamicGate
from forewarn.risk.model import RiskModel


@dataclass(frozen=True)
class Snapshot:
    """Holds the top, the outcomes' nodes, those asked for, and all outside the dynamic modules.

    Signals and uncertain probabilities stay basic events, even below a dynamic gate.
    """

    model: RiskModel
    joints: tuple[Joint, ...] = ()
    notes: tuple[str, ...] = ()

    @cached_property
    def circuit(self) -> Circuit:
        return compile_circuit(self.model)

    @property
    def simulated(self) -> bool:
        return any(joint.hits is not None for joint in self.joints)


def has_dynamic_tree(model: RiskModel) -> bool:
    return bool(model.dynamics) or any(isinstance(g, DynamicGate) for g in model.gates.values())


def snapshot(
    model: RiskModel,
    time: float | None = None,
    *,
    keep: Collection[str] = (),
    effort: Effort | None = None,
) -> Snapshot:
    """The model at `time`, or else at its mission time. A static model is only given that time."""
    time = model.mission_time if time is None else time
    if time is not None:
        return snapshots(model, [time], keep=keep, effort=effort)[0]
    if has_dynamic_tree(model) or model.step:
        raise InputError(f"{model.source or model.name}: a dynamic model needs a `mission_time`.")
    return Snapshot(model)


def snapshots(
    model: RiskModel,
    times: Sequence[float],
    *,
    keep: Collection[str] = (),
    effort: Effort | None = None,
) -> tuple[Snapshot, ...]:
    """One for each time. The nodes to `keep` stay in the circuit, wherever they lie."""
    solutions: list[Solution] = []
    notes: list[str] = []
    if has_dynamic_tree(model):
        parts = split(model, {*keep, *(name for seen in model.evidence for name in seen.seen)})
        needed = (module for module in parts.modules if module.exports)
        solutions = [solve_module(parts, module, times, effort or Effort()) for module in needed]
        notes += standby_notes(model, parts.standby)
        notes += [note for solution in solutions for note in solution.notes]
        inside = {name for part in parts.modules for name in part.members.difference(part.causes)}
        model = _without(parts.model, inside)
    slices = filtered_slices(model, times) if model.step else [model] * len(times)
    notes += slice_notes(model)
    result = []
    for index, (time, static) in enumerate(zip(times, slices, strict=True)):
        joints = tuple(solution.joints[index] for solution in solutions)
        static = reduce(with_joint, joints, replace(static, mission_time=time))
        result.append(Snapshot(static, joints, (*notes, *_never_seen(joints, time))))
    return tuple(result)


def _without(model: RiskModel, names: set[str]) -> RiskModel:
    return replace(
        model,
        events={name: event for name, event in model.events.items() if name not in names},
        gates={name: gate for name, gate in model.gates.items() if name not in names},
        dynamics=(),
    )


def _never_seen(joints: Sequence[Joint], time: float) -> list[str]:
    """No hits is not no risk, so give the bound."""
    return [
        f"No simulated history had {listed([name])} true at time {time:g}. It counts as 0, but the "
        f"simulation only shows it to be below {3 / joint.hits.sum():.1g} (95% confidence)."
        for joint in joints
        if joint.hits is not None and time > 0
        for axis, name in enumerate(joint.names)
        if not joint.hits.take(1, axis).any()
    ]
