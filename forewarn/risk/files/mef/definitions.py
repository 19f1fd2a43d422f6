"""Everything that Open-PSA files define, and what a name means in each scope."""

from collections.abc import Iterable
from typing import NamedTuple

from forewarn.errors import did_you_mean
from forewarn.risk.files.mef.elements import (
    ANNOTATIONS,
    Element,
    ElementError,
    Files,
    attribute,
    unsupported,
)


class Definition(NamedTuple):
    name: str  # a private one's includes its scope, as in `Tree.Component.name`
    element: Element
    scope: str


class Namespace:
    def __init__(self, what: str, files: Files) -> None:
        self.what = what
        self.defined: dict[str, Definition] = {}
        self._by_path: dict[str, Definition] = {}
        self._files = files

    def add(self, element: Element, scope: str = "", private: bool = False) -> Definition:
        own = attribute(element, "name")
        definition = Definition(scope + own if private else own, element, scope)
        if earlier := self.defined.get(definition.name) or self._by_path.get(scope + own):
            place = self._files.place(earlier.element)
            raise ElementError(element, f"{own!r} is a duplicate: see {place}.")
        self.defined[definition.name] = self._by_path[scope + own] = definition
        return definition

    def find(self, reference: Element, scope: str = "", key: str = "name") -> Definition:
        """The scope's own first, then a public name or a full path, then the enclosing scopes'."""
        name = attribute(reference, key)
        found = self._by_path.get(scope + name) or self.defined.get(name) or self._by_path.get(name)
        while not found and scope:
            scope = scope[: scope.rfind(".", 0, -1) + 1]
            found = self._by_path.get(scope + name)
        if not found:
            private = [path for path in self.defined if path.endswith(f".{name}")]
            hint = f" Did you mean the private {private[0]!r}?" if private else ""
            hint = hint or did_you_mean(name, self.defined)
            hint = hint or " If another file defines it, give both: risk=[A,B]."
            raise ElementError(reference, f"the {self.what} {name!r} is not defined.{hint}")
        return found


class Definitions:
    def __init__(self, files: Files, roots: Iterable[Element]) -> None:
        self.events = Namespace("event", files)
        self.parameters = Namespace("parameter", files)
        self.initiators = Namespace("initiating event", files)
        self.event_trees = Namespace("event tree", files)
        self.rules = Namespace("rule", files)
        self.common_causes: list[tuple[Definition, list[Definition]]] = []
        self.fault_trees: list[Element] = []
        self._files = files
        for root in roots:
            if root.tag not in ("opsa-mef", "open-psa"):
                raise ElementError(root, f"an Open-PSA file holds <opsa-mef>, not <{root.tag}>.")
            self._collect(root, "", private=False)

    def _collect(self, container: Element, scope: str, private: bool) -> None:
        for child in self._files.members(container):
            match child.tag:
                case "define-gate" | "define-basic-event" | "define-house-event":
                    self.events.add(child, scope, _is_private(child, private))
                case "define-parameter":
                    self.parameters.add(child, scope, _is_private(child, private))
                case "define-fault-tree" | "define-component":
                    self.fault_trees.append(child)
                    inner = f"{scope}{attribute(child, 'name')}."
                    self._collect(child, inner, _is_private(child, private))
                case "model-data":
                    self._collect(child, scope, private)
                case "define-CCF-group":
                    self._common_cause(child, scope, _is_private(child, private))
                case "define-initiating-event":
                    self.initiators.add(child)
                case "define-event-tree":
                    self.event_trees.add(child)
                case "define-rule":
                    self.rules.add(child)
                case tag if tag not in ANNOTATIONS:
                    raise unsupported(child)

    def _common_cause(self, group: Element, scope: str, private: bool) -> None:
        members = []
        for member in group.iterfind("members/*"):
            if member.tag != "basic-event":
                raise unsupported(member)
            members.append(self.events.add(member, scope, private))
        self.common_causes.append((Definition(attribute(group, "name"), group, scope), members))


def _is_private(element: Element, inherited: bool) -> bool:
    role = element.get("role")
    if role not in (None, "private", "public"):
        raise ElementError(element, f"role={role!r} is neither private nor public.")
    return inherited if role is None else role == "private"
