"""The sequences of an Open-PSA event tree, as gates.

A sequence is true when any path to it is, and a path when all the formulas that it collects are.
Collected expressions are the probabilities of a fork's paths: they become events that pick one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from forewarn.errors import UnsupportedError
from forewarn.risk.events import Event
from forewarn.risk.files.mef.elements import Element, ElementError
from forewarn.risk.files.mef.event_paths import Houses, Stretch
from forewarn.risk.files.mef.logic import Logic, constant
from forewarn.risk.files.mef.quantities import Quantities
from forewarn.risk.gates import And, Not, Or
from forewarn.risk.model import RiskModel
from forewarn.risk.structure import ancestry, gate_order

_ROUNDING = 1e-12


class Sequences:
    def __init__(self, logic: Logic, quantities: Quantities, events: dict[str, Event]) -> None:
        self._logic = logic
        self._quantities = quantities
        self._events = events
        self._variants: dict[tuple[str, Houses], str] = {}

    def gates(self, root: Stretch) -> dict[Element, Or]:
        """The gate of each sequence that is reached."""
        stretches = list(root.walk())
        others = [fork for each in stretches if not self._is_choice(fork := each.paths)]
        if (others or not self._is_choice([root])) and not any(s.formulas for s in stretches):
            return self._sums(root)
        paths: dict[Element, list[str]] = {}
        for sequence, conditions in self._paths([root], ()):
            name = sequence.get("name")
            gate = (
                conditions[0] if len(conditions) == 1 else self._logic.part(And(conditions), name)
            )
            paths.setdefault(sequence, []).append(gate)
        weighted = any(path.weights for fork in others for path in fork)
        for sequence, gates in paths.items():
            if weighted and len(gates) > 1:
                cause = (
                    "it is not supported that several paths end here, in a tree with formulas "
                    "and with a fork whose expressions add up to more than 1."
                )
                raise ElementError(sequence, cause, UnsupportedError)
        return {sequence: Or(tuple(gates)) for sequence, gates in paths.items()}

    def _paths(
        self, fork: Sequence[Stretch], before: tuple[str, ...]
    ) -> Iterator[tuple[Element, tuple[str, ...]]]:
        for stretch, picks in zip(fork, self._picks(fork), strict=True):
            formulas = (self._variant(node, houses) for node, houses in stretch.formulas)
            conditions = (*before, *picks, *formulas)
            if stretch.sequence is not None:
                yield stretch.sequence, conditions
            else:
                yield from self._paths(stretch.paths, conditions)

    def _picks(self, fork: Sequence[Stretch]) -> list[tuple[str, ...]]:
        """For each path, conditions that hold with the probability that it collects."""
        apply, values = self._quantities.apply, self._quantities.values
        weights = [self._weight(path) for path in fork]
        if not self._is_choice(fork):
            return [
                (self._event(path.name, weight, path.element),) if path.weights else ()
                for path, weight in zip(fork, weights, strict=True)
            ]
        picks: list[tuple[str, ...]] = [()] * len(fork)
        left, passed = self._quantities.constant(1), list[str]()
        # The rare paths go first, so that none is the small difference of large numbers.
        for index in sorted(range(len(fork)), key=lambda index: values[weights[index]]):
            path, weight = fork[index], weights[index]
            if values[weight] >= values[left] - _ROUNDING:
                picks[index] = tuple(passed)
                continue
            event = self._event(path.name, apply("div", weight, left), path.element)
            picks[index] = (*passed, event)
            passed.append(self._logic.part(Not((event,)), path.name))
            left = apply("sub", left, weight)
        return picks

    def _sums(self, root: Stretch) -> dict[Element, Or]:
        """Where a fork's paths are not alternatives, a sequence is just a sum of products."""
        products: dict[Element, list[int]] = {}
        waiting = [(root, self._weight(root))]
        while waiting:
            stretch, product = waiting.pop()
            if stretch.sequence is not None:
                products.setdefault(stretch.sequence, []).append(product)
            for path in reversed(stretch.paths):
                waiting.append((path, self._quantities.apply("mul", product, self._weight(path))))
        return {
            end: Or(
                (
                    self._event(
                        f"paths to {end.get('name')}", self._quantities.apply("add", *terms), end
                    ),
                )
            )
            for end, terms in products.items()
        }

    def _is_choice(self, fork: Sequence[Stretch]) -> bool:
        weights = [self._quantities.values[self._weight(path)] for path in fork]
        return sum(weights) <= 1 + _ROUNDING and all(weight >= 0 for weight in weights)

    def _weight(self, stretch: Stretch) -> int:
        if len(stretch.weights) == 1:
            return stretch.weights[0]
        return self._quantities.apply("mul", self._quantities.constant(1), *stretch.weights)

    def _event(self, wish: str, quantity: int, element: Element) -> str:
        name = self._logic.fresh(wish)
        self._events[name] = self._quantities.event(quantity, element, wish)
        return name

    def _variant(self, node: str, houses: Houses) -> str:
        """A copy of the node, with these house events set."""
        gates = self._logic.gates
        changed = tuple((name, state) for name, state in houses if gates[name] != constant(state))
        if not changed:
            return node
        if (node, changed) not in self._variants:
            under = ancestry(RiskModel("", self._events, gates), [node])
            part = RiskModel("", self._events, {n: g for n, g in gates.items() if n in under})
            for name in gate_order(part):
                if (name, changed) not in self._variants:
                    self._variants[name, changed] = self._copy(name, changed)
        return self._variants.get((node, changed), node)

    def _copy(self, name: str, changed: Houses) -> str:
        gate, states = self._logic.gates[name], dict(changed)
        inputs = tuple(self._variants.get((each, changed), each) for each in gate.inputs)
        if name not in states and inputs == gate.inputs:
            return name
        setting = ", ".join(house if state else f"not {house}" for house, state in changed)
        copy = constant(states[name]) if name in states else replace(gate, inputs=inputs)  # type: ignore[arg-type]
        return self._logic.add(f"{name} with {setting}", copy)
