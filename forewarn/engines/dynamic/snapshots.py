"""Any risk model, at one time, as a static model and its circuit."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import TYPE_CHECKING

from forewarn.engines.dynamic.effort import Effort
from forewarn.engines.dynamic.joints import Joint, with_joint
from forewarn.engines.dynamic.nets.reduction import (
    SimulatedNet,
    check_untimed,
    has_nets,
    simulate_nets,
    without_nets,
)
from forewarn.engines.dynamic.slices import filtered_slices, slice_notes
from forewarn.engines.dynamic.trees.modules import Split, has_dynamic_tree, split
from forewarn.engines.dynamic.trees.solving import Solution, inner_joints, solve_module
from forewarn.engines.dynamic.trees.standby import standby_notes
from forewarn.errors import ForewarnError, InputError, UnsupportedError
from forewarn.risk.circuit import Circuit
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.model import RiskModel
from forewarn.wording import named

if TYPE_CHECKING:
    from forewarn.engines.dynamic.precursors.learning import Lessons


@dataclass(frozen=True)
class Snapshot:
    """Holds the top, the outcomes' nodes, those asked for, and all outside the dynamic modules.

    Signals and uncertain probabilities stay basic events, even below a dynamic gate.
    """

    model: RiskModel
    joints: tuple[Joint, ...] = ()  # those that were sampled carry their errors
    notes: tuple[str, ...] = ()
    split: Split | None = None
    solutions: tuple[Solution, ...] = ()
    lessons: "Lessons | None" = None
    nets: tuple[SimulatedNet, ...] = ()

    @cached_property
    def circuit(self) -> Circuit:
        return compile_circuit(self.model)

    @property
    def simulated(self) -> bool:
        return any(joint.hits is not None or joint.runs is not None for joint in self.joints)


def snapshot(
    model: RiskModel,
    time: float | None = None,
    *,
    keep: Collection[str] = (),
    effort: Effort | None = None,
) -> Snapshot:
    """The model at `time`, or else at its mission time. A static model is only given that time."""
    time = model.mission_time if time is None else time
    return snapshots(model, [time], keep=keep, effort=effort)[0]


def snapshots(
    model: RiskModel,
    times: Sequence[float | None],
    *,
    keep: Collection[str] = (),
    effort: Effort | None = None,
) -> tuple[Snapshot, ...]:
    """One for each time. The nodes to `keep` stay in the circuit, wherever they lie."""
    effort = effort or Effort()
    if model.precursors:
        return _after_learning(model, times, keep, effort)
    if not (has_dynamic_tree(model) or model.step or has_nets(model)):
        return tuple(Snapshot(replace(model, mission_time=time)) for time in times)
    known = [time for time in times if time is not None]
    if len(known) < len(times):
        raise InputError(f"{model.source or model.name}: a dynamic model needs a `mission_time`.")
    return (_with_nets if has_nets(model) else _reduced)(model, known, keep, effort)


def with_inner_nodes(
    static: Snapshot, names: Collection[str], conditioned: bool, effort: Effort
) -> Snapshot:
    """With these nodes of its modules too, as far as that is cheap.

    Each has the right probability, under evidence too if `conditioned`. Their joint distribution
    with each other is not right, so nothing may be built on them.
    """
    assert static.split is not None
    assert static.model.mission_time is not None
    inner = inner_joints(static.split, names, static.model.mission_time, conditioned, effort)
    model = reduce(with_joint, inner, static.model)
    return replace(static, model=model, joints=(*static.joints, *inner))


def _reduced(
    model: RiskModel, times: Sequence[float], keep: Collection[str], effort: Effort
) -> tuple[Snapshot, ...]:
    parts = split(model, {*keep, *(name for each in model.evidence for name in each.seen)})
    needed = (module for module in parts.modules if module.exports)
    solutions = tuple(solve_module(parts, module, times, effort) for module in needed)
    rest = parts.static_rest
    slices = filtered_slices(rest, times) if rest.step else [rest] * len(times)
    notes = [*standby_notes(model, parts.standby), *slice_notes(rest)]
    notes += [note for solution in solutions for note in solution.notes]
    result = []
    for index, (time, static) in enumerate(zip(times, slices, strict=True)):
        joints = tuple(solution.joints[index] for solution in solutions)
        static = reduce(with_joint, joints, replace(static, mission_time=time))
        result.append(Snapshot(static, joints, tuple(notes), parts, solutions))
    return tuple(result)


def _with_nets(
    model: RiskModel, times: Sequence[float], keep: Collection[str], effort: Effort
) -> tuple[Snapshot, ...]:
    nets = simulate_nets(model, times, keep, effort)
    linked = {*keep, *(name for net in nets for name in net.causes)}
    rest = without_nets(model, nets)
    check_untimed(rest, nets, linked)
    notes = tuple(note for net in nets for note in net.notes(model, times[0]))
    result = []
    for time, each in zip(times, snapshots(rest, times, keep=linked, effort=effort), strict=True):
        joints = tuple(net.joint(time) for net in nets)
        static = reduce(with_joint, joints, each.model)
        result.append(
            replace(
                each, model=static, joints=each.joints + joints, notes=each.notes + notes, nets=nets
            )
        )
    return tuple(result)


def _after_learning(
    model: RiskModel, times: Sequence[float | None], keep: Collection[str], effort: Effort
) -> tuple[Snapshot, ...]:
    from forewarn.engines.dynamic.precursors.checks import check_no_past, check_rates_apart
    from forewarn.engines.dynamic.precursors.learning import learn, updated

    before = snapshot(replace(model, precursors=None), effort=effort)
    try:
        check_no_past(model)
        lessons = learn(model, before.model, before.circuit, effort.seed)
        check_rates_apart(model, lessons, lambda other: snapshot(other, effort=effort).circuit)
        if lessons.sampled and effort.engine == "exact":
            raise UnsupportedError(
                f"the posterior of {named(lessons.sampled)} has no closed form. "
                "With engine=auto it is sampled"
            )
        after = updated(model, lessons)
    except ForewarnError as error:
        raise type(error)(f"{model.source or model.name}: {str(error).rstrip('.')}.") from None
    joints = (lessons.joint,) if lessons.joint else ()
    return tuple(
        replace(
            each, joints=each.joints + joints, notes=lessons.notes + each.notes, lessons=lessons
        )
        for each in snapshots(after, times, keep=keep, effort=effort)
    )
