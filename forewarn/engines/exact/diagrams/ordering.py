"""Orders for a diagram's variables. None is best on every tree, so several compete."""

from collections.abc import Iterator, Sequence

from forewarn.engines.exact.logic import Kind, Logic


def candidate_orders(
    logic: Logic, roots: Sequence[int], is_module: Sequence[bool]
) -> Iterator[list[int]]:
    """Orders of the variables and modules, with a module's contents after the module."""
    sizes = _sizes(logic, is_module)
    for ranks in ([-size for size in sizes], sizes, [0.0] * len(sizes)):
        yield _depth_first(logic, roots, is_module, ranks)


def _sizes(logic: Logic, is_module: Sequence[bool]) -> list[float]:
    """The leaves that each gate would have if nothing were shared."""
    sizes: list[float] = []
    for gate, is_leaf in zip(logic.gates, is_module, strict=True):
        sizes.append(1.0 if is_leaf else sum(sizes[literal >> 1] for literal in gate.inputs))
    return sizes


def _depth_first(
    logic: Logic, roots: Sequence[int], is_module: Sequence[bool], ranks: Sequence[float]
) -> list[int]:
    """The leaves as a walk meets them that takes each gate's inputs by rising rank."""
    order: list[int] = []
    seen = {0}

    def inputs_of(index: int) -> list[int]:
        gate = logic.gates[index]
        below = [literal >> 1 for literal in gate.inputs]
        # A table whose rows came before its selectors would have to remember every row.
        return below if gate.kind is Kind.TABLE else sorted(below, key=ranks.__getitem__)

    def walk(starts: list[int]) -> None:
        stack = starts[::-1]
        while stack:
            index = stack.pop()
            if index in seen:
                continue
            seen.add(index)
            if is_module[index]:
                order.append(index)
            else:
                stack += inputs_of(index)[::-1]

    opened = 0
    for root in sorted(roots, reverse=True):
        walk([root >> 1])
        while opened < len(order):
            walk(inputs_of(order[opened]))
            opened += 1
    return order
