"""Open-PSA expressions and parameters, read into one graph of steps."""

import math
from collections.abc import Callable

from forewarn.errors import InputError
from forewarn.risk.events import Beta, Computed, Event, Fixed, Lognormal, Rate, Step, Weibull
from forewarn.risk.expressions import (
    CONSTANT,
    MISSION_TIME,
    OPERATORS,
    apply,
    is_deviate,
    lognormal_parameters,
)
from forewarn.risk.files.mef.definitions import Namespace
from forewarn.risk.files.mef.elements import (
    MAX_NESTING,
    TIME_MARK,
    Element,
    ElementError,
    annotation,
    flag,
    number,
    only_child,
    unsupported,
)
from forewarn.risk.probabilities import Z_95, point_probability

Test = Callable[[Element], bool]  # answers an event tree's `test-…-event`
_ROUNDING = 1e-12
_ONE = Step(CONSTANT, value=1.0)


class Quantities:
    """A quantity is the index of its step. What depends on neither time nor chance is folded."""

    def __init__(self, parameters: Namespace, mission_time: float) -> None:
        self.values: list[float] = []
        self.uses_time = False
        self._steps: list[Step] = []
        self._parameters = parameters
        self._known: dict[str, int | None] = {}  # None while it is being read
        self._time = mission_time

    def read(self, element: Element, scope: str, test: Test | None = None, depth: int = 0) -> int:
        tag = element.tag
        if depth > MAX_NESTING:
            raise ElementError(element, f"expressions are limited to {MAX_NESTING} levels.")
        if tag in ("float", "int"):
            return self.constant(number(element))
        if tag in ("bool", "constant"):
            return self.constant(flag(element))
        if tag in (MISSION_TIME, "mission-time"):
            return self._mission_time()
        if tag == "parameter":
            return self._parameter(element, scope, depth)
        if test and tag in ("test-initiating-event", "test-functional-event"):
            return self.constant(test(element))
        arguments = [self.read(child, scope, test, depth + 1) for child in _arguments(element)]
        try:
            return self.apply(tag, *arguments)
        except InputError as error:
            raise ElementError(element, f"<{tag}>: {error}") from None

    def constant(self, value: float) -> int:
        return self._add(Step(CONSTANT, value=float(value)), float(value))

    def apply(self, operator: str, *arguments: int) -> int:
        step = Step(operator, arguments)
        value = float(apply(step, [self.values[each] for each in arguments], self._time))
        if is_deviate(step):
            return self._add(Step(operator, arguments, len(self._steps)), value)
        if all(self._steps[each].operator == CONSTANT for each in arguments):
            return self.constant(value)
        return self._add(step, value)

    def event(self, quantity: int, element: Element, name: str) -> Event:
        """The simplest event with this quantity as its probability."""
        value, step = self.values[quantity], self._steps[quantity]
        if not -_ROUNDING <= value <= 1 + _ROUNDING:
            cause = f"{name!r} has the probability {value:g}, which is not between 0 and 1."
            raise ElementError(element, cause)
        if step.operator == CONSTANT or not 0 <= value <= 1:
            return Fixed(min(max(value, 0.0), 1.0))
        if element.tag == "min" and [self._steps[a] for a in step.arguments[1:]] == [_ONE]:
            step, element = self._steps[step.arguments[0]], element[0]  # Ours are capped anyway.
        # A deviate that comes through a parameter may be shared, which only steps can say.
        simple = None if is_deviate(step) and element.tag != step.operator else self._simple(step)
        if simple and math.isclose(point_probability(simple, self._time), value, rel_tol=1e-9):
            return simple
        return self._computed(quantity)

    def _simple(self, step: Step) -> Event | None:
        arguments = [self._steps[each] for each in step.arguments]
        match step.operator, [a.value if a.operator == CONSTANT else a.operator for a in arguments]:
            case "exponential", [float(rate), "system-mission-time"]:
                return Rate(rate)
            case "GLM", [0, float(rate), float(repair), "system-mission-time"]:
                return Rate(rate, repair=repair)
            case "Weibull", [float(scale), float(shape), 0, "system-mission-time"] if scale * shape:
                return Weibull(shape, scale)
            case "beta-deviate", [float(a), float(b)]:
                return Beta(a, b)
            case "lognormal-deviate", fixed if all(isinstance(each, float) for each in fixed):
                mu, sigma = lognormal_parameters(*fixed)
                return Lognormal(math.exp(mu), math.exp(sigma * Z_95)) if mu > -700 else None
        return None

    def _computed(self, quantity: int) -> Computed:
        needed, waiting = {quantity}, [quantity]
        while waiting:
            fresh = set(self._steps[waiting.pop()].arguments) - needed
            needed |= fresh
            waiting.extend(fresh)
        position = {old: new for new, old in enumerate(sorted(needed))}
        steps = [self._steps[old] for old in position]
        return Computed(
            tuple(Step(s.operator, tuple(position[a] for a in s.arguments), s.value) for s in steps)
        )

    def _parameter(self, reference: Element, scope: str, depth: int) -> int:
        name, element, own_scope = self._parameters.find(reference, scope)
        units = {reference.get("unit"), element.get("unit")} - {None}
        if len(units) > 1:
            raise ElementError(reference, f"{name!r} is defined in {element.get('unit')}.")
        if annotation(element, TIME_MARK) is not None:
            return self._mission_time()
        if name not in self._known:
            self._known[name] = None
            expression = only_child(element, "expression")
            self._known[name] = self.read(expression, own_scope, depth=depth + 1)
        if (quantity := self._known[name]) is None:
            raise ElementError(reference, f"the parameter {name!r} depends on itself, in a cycle.")
        return quantity

    def _mission_time(self) -> int:
        self.uses_time = True
        return self._add(Step(MISSION_TIME), self._time)

    def _add(self, step: Step, value: float) -> int:
        self._steps.append(step)
        self.values.append(value)
        return len(self._steps) - 1


def _arguments(element: Element) -> list[Element]:
    if element.tag not in OPERATORS:
        raise unsupported(element, "as an expression", [*OPERATORS, "float", "parameter"])
    pair = {"switch": "case", "histogram": "bin"}.get(element.tag)
    arguments: list[Element] = []
    for child in element:
        if child.tag == pair and len(child) != 2:
            raise ElementError(child, f"<{pair}> needs 2 expressions.")
        arguments.extend(child if child.tag == pair else [child])
    if len(arguments) not in OPERATORS[element.tag].counts:
        raise unsupported(element, f"with {len(arguments)} arguments")
    return arguments
