"""Which nodes lie dormant until a spare gate takes them into use."""

from collections.abc import Iterator, Mapping
from typing import TypeAlias

from forewarn.engines.dynamic.graphs import connected, inputs_of
from forewarn.risk.events import Gamma, Rate, Weibull
from forewarn.risk.gates import Spare
from forewarn.risk.model import RiskModel

# For each node that starts dormant, the inputs of spare gates whose use wakes it.
Standby: TypeAlias = Mapping[str, tuple[str, ...]]


def find_standby(model: RiskModel) -> Standby:
    """Nodes that gates other than spare gates wire together are one unit, and wake as one.

    A unit that holds the top, or another gate that is a result in itself, is always in use.
    """
    spares = {name: gate for name, gate in model.gates.items() if isinstance(gate, Spare)}
    if not spares:
        return {}
    links = inputs_of(model)
    used = dict.fromkeys(source for gate in spares.values() for source in gate.inputs)
    in_use = final_gates(model) | {model.top}
    standby: dict[str, tuple[str, ...]] = {}
    for unit in connected(links | {name: [] for name in spares}, links):
        wakers = tuple(name for name in used if name in unit)
        if wakers and unit.isdisjoint(in_use):
            standby |= dict.fromkeys(unit, wakers)
    return standby


def final_gates(model: RiskModel) -> set[str]:
    """The gates that feed no gate, trigger or restriction."""
    fed = {source for gate in model.gates.values() for source in gate.inputs}
    return set(model.gates) - fed - {name for rule in model.dynamics for name in rule.nodes}


def sleepers(model: RiskModel) -> list[str]:
    """The events whose dormancy makes a difference."""
    return [
        name
        for name, event in model.events.items()
        if isinstance(event, Rate | Weibull | Gamma) and event.dormancy != 1
    ]


def standby_notes(model: RiskModel, standby: Standby) -> Iterator[str]:
    """The wirings in which a spare does not behave as its author is likely to expect."""
    spares = {name: gate for name, gate in model.gates.items() if isinstance(gate, Spare)}
    dormant = set(sleepers(model))
    for name, gate in spares.items():
        for spare in gate.inputs[1:]:
            if spare in dormant and spare not in standby:
                yield (
                    f"The spare {spare!r} also feeds the tree outside {name!r}, so it counts as in "
                    "use from the start, and its dormancy has no effect."
                )
        wakers = set(standby.get(name, ()))
        callers = {other for other, user in spares.items() if wakers.intersection(user.inputs)}
        if callers == {name}:
            yield (
                f"The spare gate {name!r} is wired into one of its own inputs, so nothing ever "
                "takes that part into use: it stays dormant, which may understate the risk."
            )
