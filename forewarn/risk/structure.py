"""The order of a model's gates, and what lies under them. Nothing here recurses."""

from collections.abc import Callable, Iterable, Iterator

from forewarn.errors import InputError, did_you_mean
from forewarn.risk.model import RiskModel


def gate_order(model: RiskModel, place: Callable[[str], str] | None = None) -> list[str]:
    """Every gate after its inputs. `place` says where a gate is defined, for messages."""
    where = place or (lambda _: model.source or model.name)
    order: list[str] = []
    done = set(model.events)
    for root in model.gates:
        path: dict[str, Iterator[str]] = {}
        if root not in done:
            path[root] = iter(model.gates[root].inputs)
        while path:
            gate = next(reversed(path))
            name = next((name for name in path[gate] if name not in done), None)
            if name is None:
                path.popitem()
                done.add(gate)
                order.append(gate)
            elif name in path:
                raise InputError(f"{where(gate)}: {_cycle([*path], name)}")
            elif name in model.gates:
                path[name] = iter(model.gates[name].inputs)
            else:
                hint = did_you_mean(name, [*model.events, *model.gates])
                raise InputError(
                    f"{where(gate)}: {gate!r} uses {name!r}, which is not defined.{hint}"
                )
    return order


def _cycle(path: list[str], name: str) -> str:
    loop = [*path[path.index(name) :], name]
    shown = loop if len(loop) <= 9 else [*loop[:4], "…", *loop[-4:]]
    return f"the gate {name!r} depends on itself, in a cycle: {' → '.join(shown)}."


def ancestry(model: RiskModel, names: Iterable[str]) -> set[str]:
    """These nodes, and all that feed them however indirectly."""
    found = set(names)
    waiting = list(found)
    while waiting:
        gate = model.gates.get(waiting.pop())
        fresh = set(gate.inputs) - found if gate else set()
        found |= fresh
        waiting.extend(fresh)
    return found
