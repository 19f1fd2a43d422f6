"""Reads a risk model from Open-PSA files."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from forewarn.errors import InputError
from forewarn.risk.events import Event, Fixed
from forewarn.risk.files.mef.common_causes import expand
from forewarn.risk.files.mef.definitions import Definitions
from forewarn.risk.files.mef.elements import (
    LOSS_MARK,
    TIME_MARK,
    TOP_MARK,
    ElementError,
    Files,
    annotation,
    body,
    flag,
    label,
    number,
    only_child,
    unsupported,
)
from forewarn.risk.files.mef.event_paths import Walker
from forewarn.risk.files.mef.event_trees import Sequences
from forewarn.risk.files.mef.logic import Logic, constant
from forewarn.risk.files.mef.quantities import Quantities
from forewarn.risk.gates import Or
from forewarn.risk.model import OutcomeRule, RiskModel
from forewarn.risk.structure import gate_order

HOURS_IN_A_YEAR = 8760.0


def read_mef(paths: Sequence[Path], mission_time: float | None = None) -> RiskModel:
    files = Files()
    try:
        roots = [root for path in paths if (root := files.open(path)) is not None]
        reader = _Reader(files, Definitions(files, roots), mission_time)
        trees = reader.definitions.fault_trees
        name = label(roots[0]) or roots[0].get("name") or (len(trees) == 1 and trees[0].get("name"))
        return reader.model(name or paths[0].stem, ", ".join(map(str, paths)))
    except ElementError as error:
        raise files.located(error) from None


class _Reader:
    def __init__(self, files: Files, definitions: Definitions, mission_time: float | None) -> None:
        self.definitions = definitions
        self._files = files
        for _, element, _ in definitions.parameters.defined.values():
            if mission_time is None and annotation(element, TIME_MARK) is not None:
                mission_time = number(only_child(element, "number"))
        self._given_time = mission_time
        self._time = HOURS_IN_A_YEAR if mission_time is None else mission_time
        self._logic = Logic(definitions.events)
        self._quantities = Quantities(definitions.parameters, self._time)
        self._events: dict[str, Event] = {}
        self._labels: dict[str, str] = {}

    def model(self, name: str, source: str) -> RiskModel:
        self._read_nodes()
        self._expand_common_causes()
        model = RiskModel(name, self._events, self._logic.gates, labels=self._labels, source=source)
        defined = self.definitions.events.defined
        gate_order(
            model, lambda n: self._files.place(defined[n].element) if n in defined else source
        )
        roots = [n for n in model.roots if n in defined and defined[n].element.tag == "define-gate"]
        outcomes = self._read_event_trees()
        if not (model.events or model.gates):
            raise InputError(f"{source}: it defines no gate, event or event tree.")
        top = self._marked_top() or (roots[0] if roots and not (outcomes and roots[1:]) else None)
        return replace(
            model,
            top=top,
            outcomes=outcomes,
            overlapping=bool(outcomes),
            mission_time=self._time if self._quantities.uses_time else self._given_time,
            notes=self._notes(roots if top and not self._marked_top() else []),
        )

    def _read_nodes(self) -> None:
        gates = self._logic.gates
        for name, element, scope in self.definitions.events.defined.values():
            if text := label(element):
                self._labels[name] = text
            if element.tag == "define-gate":
                gates[name] = self._logic.gate(only_child(element, "formula"), scope, name)
            elif element.tag == "define-house-event":
                gates[name] = constant(
                    bool(body(element)) and flag(only_child(element, "constant"))
                )
            elif element.tag == "define-basic-event":
                expression = only_child(element, "expression for its probability")
                if expression.tag == "float" and 0 <= (probability := number(expression)) <= 1:
                    self._events[name] = Fixed(probability)
                else:
                    quantity = self._quantities.read(expression, scope)
                    self._events[name] = self._quantities.event(quantity, expression, name)

    def _expand_common_causes(self) -> None:
        for group, members in self.definitions.common_causes:
            causes: dict[str, list[str]] = {member.name: [] for member in members}
            for together, event in expand(group, list(causes), self._quantities):
                name = self._logic.fresh(f"[{' '.join(together)}]")
                self._events[name] = event
                self._labels[name] = (
                    f"Common cause {group.name}" if together[1:] else "Its independent failure"
                )
                for member in together:
                    causes[member].append(name)
            self._logic.gates |= {member: Or(tuple(names)) for member, names in causes.items()}

    def _read_event_trees(self) -> tuple[OutcomeRule, ...]:
        sequences = Sequences(self._logic, self._quantities, self._events)
        reached = []
        for initiator in self.definitions.initiators.defined.values():
            for child in body(initiator.element):
                raise unsupported(child)
            if initiator.element.get("event-tree"):
                root = Walker(initiator, self.definitions, self._logic, self._quantities).walk()
                gates = sorted(sequences.gates(root).items(), key=lambda pair: pair[0].sourceline)
                reached += [(initiator.name, sequence, gate) for sequence, gate in gates]
        uses = Counter(sequence.get("name") for _, sequence, _ in reached)
        rules = []
        for start, sequence, gate in reached:
            name = sequence.get("name")
            name = name if uses[name] == 1 else f"{start}.{name}"
            node = self._logic.add(f"sequence {name}" if name in self._logic.taken else name, gate)
            if text := label(sequence):
                self._labels[node] = text
            loss = annotation(sequence, LOSS_MARK)
            rules.append(OutcomeRule(name, {node: True}, None if loss is None else number(loss)))
        return tuple(rules)

    def _marked_top(self) -> str | None:
        for tree in self.definitions.fault_trees:
            if (mark := annotation(tree, TOP_MARK)) is not None:
                return self.definitions.events.find(mark, key="value").name
        return None

    def _notes(self, roots: Sequence[str]) -> tuple[str, ...]:
        notes = []
        if len(roots) > 1:
            notes.append(
                f"{len(roots)} gates feed no other. The first, {roots[0]}, is taken as the top."
            )
        if self._quantities.uses_time and self._given_time is None:
            notes.append(
                "Open-PSA files hold no mission time, so it is 8760. mission_time= sets it."
            )
        units = {each.element.get("unit") for each in self.definitions.parameters.defined.values()}
        if other := sorted(units & {"years", "years-1", "fit"}):
            notes.append(f"Parameters in {' and '.join(other)} are used as written, not converted.")
        if self.definitions.event_trees.defined and not self.definitions.initiators.defined:
            notes.append("No initiating event starts the event tree, so it has no sequences.")
        return tuple(notes)
