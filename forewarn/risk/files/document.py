"""YAML as values that know their line. A scalar stays text until its place gives it a type.

So `1e-4` is a number where one is expected, and `NO`, `007` or `null` a name where one is.
"""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from forewarn.errors import InputError, did_you_mean
from forewarn.wording import quoted

MAX_DEPTH = 32
MAX_VALUES = 3_000_000  # with aliases written out
_NUMBER = re.compile(r"[-+]?([0-9]+(_[0-9]+)*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_ODD_INDENT = re.compile(r"^[ \u00a0]*\u00a0[ \u00a0]*|(?<=[:,-])\u00a0", re.MULTILINE)


@dataclass(slots=True)
class Value:
    content: "str | list[Value]"  # a mapping lists its keys and values in turn
    is_mapping: bool
    source: str
    line: int
    key: str = ""  # the nearest key above it, for messages
    size: int = 1
    depth: int = 0  # of the collections in it, with aliases written out

    @property
    def place(self) -> str:
        return f"{self.source}, line {self.line}"

    @property
    def is_scalar(self) -> bool:
        return isinstance(self.content, str)

    @property
    def is_list(self) -> bool:
        return not (self.is_scalar or self.is_mapping)

    @property
    def is_empty(self) -> bool:
        return self.content in ("", "~", "null", "Null", "NULL")

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {self.key + ': ' if self.key else ''}{cause}")

    def text(self, expected: str = "text") -> str:
        if not isinstance(self.content, str):
            raise self._unexpected(expected)
        return self.content

    def name(self) -> str:
        name = unicodedata.normalize("NFC", self.text("a name").strip())
        if not name or re.search(r"[\x00-\x1f\x7f]", name):
            raise self._unexpected("a name on one line")
        return name

    def among(self, names: Collection[str], what: str = "an event or a gate") -> str:
        name = self.name()
        if name not in names:
            hint = did_you_mean(name, names)
            if not hint and "," in name:
                hint = " A list is written in brackets: [A, B]."
            raise self.error(f"{quoted(name)} is not {what}.{hint}")
        return name

    def choice(self, options: Collection[str]) -> str:
        word = self.name().lower()
        return word if word in options else self.among(options, f"one of {', '.join(options)}")

    def flag(self) -> bool:
        word = self.text("true or false").strip().lower()
        if word not in _FLAGS:
            raise self._unexpected("true or false")
        return _FLAGS[word]

    def number(
        self, low: float = -math.inf, high: float = math.inf, what: str = "a number"
    ) -> float:
        text = self.text(what).strip().replace("−", "-")
        if not _NUMBER.fullmatch(text) or math.isinf(number := float(text)):
            raise self._unexpected(what, _number_hint(text))
        if not low <= number <= high:
            span = f"of {low:g} or more" if high == math.inf else f"between {low:g} and {high:g}"
            raise self._unexpected(f"{what} {span}")
        return number + 0.0  # Turns −0 into 0.

    def positive(self) -> float:
        if (number := self.number()) <= 0:
            raise self._unexpected("a number above 0")
        return number

    def probability(self) -> float:
        return self.number(0, 1, "a probability")

    def whole(self, low: float = 0, high: float = math.inf) -> int:
        if not (number := self.number(low, high, "a whole number")).is_integer():
            raise self._unexpected("a whole number")
        return int(number)

    def items(self, count: int | None = None) -> "list[Value]":
        if isinstance(self.content, str) or self.is_mapping:
            if self.is_empty and count is None:
                return []
            raise self._unexpected(
                "a list, such as [A, B]" if count is None else f"a list of {count}"
            )
        if count is not None and len(self.content) != count:
            raise self.error(f"expected a list of {count}, and found {len(self.content)}.")
        return self.content

    def entries(self) -> "list[tuple[Value, Value]]":
        """A mapping's keys and values. Its own keys override those merged in by `<<`."""
        if isinstance(self.content, str) or not self.is_mapping:
            if self.is_empty:
                return []
            hint = " Put a space after each colon." if self.is_scalar and ":" in self.text() else ""
            raise self._unexpected("lines of `key: value`", hint)
        own: dict[str, tuple[Value, Value]] = {}
        for key, value in zip(self.content[::2], self.content[1::2], strict=True):
            if (name := key.name()) in own:
                hint = key_hint(name, ()) if name.isdigit() and value.is_empty else ""
                raise key.error(f"{name!r} is a duplicate: see line {own[name][0].line}.{hint}")
            own[name] = key, value
        if "<<" in own:
            merged = own.pop("<<")[1]
            for other in merged.items() if merged.is_list else [merged]:
                for key, value in other.entries():
                    own.setdefault(key.name(), (key, value))
        return list(own.values())

    def fields(self, required: Iterable[str], optional: Iterable[str] = ()) -> "dict[str, Value]":
        """A mapping whose keys are the format's own."""
        known = [*required, *optional]
        found = {}
        for key, value in self.entries():
            if (name := key.name()) not in known:
                raise key.error(f"unknown key {quoted(name)}.{key_hint(name, known)}")
            found[name] = value
        for name in required:
            if name not in found:
                raise self.error(f"the key {name!r} is missing.")
        return found

    def _unexpected(self, expected: str, hint: str = "") -> InputError:
        if isinstance(self.content, str):
            found = quoted(self.content) if self.content.strip() else "nothing"
        else:
            found = "a mapping" if self.is_mapping else "a list"
        return self.error(f"expected {expected}, and found {found}.{hint}")


def key_hint(name: str, known: Collection[str]) -> str:
    if ":" in name:
        return " Put a space after the colon."
    if name[0].isdigit():
        return " Write numbers with a decimal point and no commas."
    return did_you_mean(name, known) or f" The keys here are {', '.join(known)}."


def _number_hint(text: str) -> str:
    if text.endswith("%"):
        return " Write a percentage as a fraction: 5% is 0.05."
    if re.fullmatch(r"[-+0-9.,' eE]+", text) and re.search(r"[0-9][,' ][0-9]", text):
        return " Write it with a decimal point, and no commas or spaces."
    return ""


def parse_document(text: str, source: str) -> Value:
    # Web pages and word processors turn spaces into no-break spaces.
    text = _ODD_INDENT.sub(lambda match: " " * len(match[0]), text)
    text = re.sub("[\ufeff\u200b]", "", text)  # Invisible, and left by pasting or joining files.
    text = re.sub(r"^[ \t]+(?=#|$)", "", text, flags=re.MULTILINE) if "\t" in text else text
    try:
        events = yaml.parse(text, Loader=getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        documents = [each for each in _compose(events, source) if not each.is_empty]
    except yaml.YAMLError as error:
        raise InputError(_syntax_message(error, text, source)) from None
    if not documents:
        raise InputError(f"{source}: the file is empty.")
    if len(documents) > 1:
        raise documents[1].error("a second document starts here, and a file holds one model.")
    return documents[0]


def _compose(events: Iterator[Any], source: str) -> list[Value]:
    """Built from the parser's events, so that the limits hold before any harm is done."""
    documents: list[Value] = []
    siblings = documents
    open_values: list[tuple[Value, list[Value], str | None, int]] = []
    anchors: dict[str, Value] = {}
    total = 0
    for event in events:
        if isinstance(event, yaml.CollectionEndEvent):
            depth = 1 + max((each.depth for each in siblings), default=0)
            value, siblings, anchor, before = open_values.pop()
            value.depth = depth
            value.size = total - before
            anchors[anchor or ""] = value
        elif isinstance(event, yaml.NodeEvent):
            key = _key_above(open_values[-1][0], siblings) if open_values else ""
            value = _value(event, anchors, source, key)
            siblings.append(value)
            if isinstance(event, yaml.CollectionStartEvent):
                open_values.append((value, siblings, event.anchor, total))
                siblings = value.content = []
            elif isinstance(event, yaml.ScalarEvent):
                anchors[event.anchor or ""] = value
            total += value.size
            if len(open_values) + value.depth > MAX_DEPTH:
                raise InputError(f"{value.place}: nesting is limited to {MAX_DEPTH} levels.")
            if total > MAX_VALUES:
                limit = f"a model is limited to {MAX_VALUES:,} values, with its aliases written out"
                raise InputError(
                    f"{(open_values[-1][0] if open_values else value).place}: {limit}."
                )
    return documents


def _key_above(parent: Value, siblings: list[Value]) -> str:
    if parent.is_mapping and len(siblings) % 2 and isinstance(key := siblings[-1].content, str):
        return f"{parent.key}.{key[:60]}" if parent.key else key[:60]
    return parent.key


def _value(event: Any, anchors: dict[str, Value], source: str, key: str) -> Value:
    is_mapping = isinstance(event, yaml.MappingStartEvent)
    value = Value(getattr(event, "value", ""), is_mapping, source, event.start_mark.line + 1, key)
    if isinstance(event, yaml.AliasEvent):
        if event.anchor not in anchors:
            raise value.error(f"the alias *{event.anchor} has no finished anchor before it.")
        return anchors[event.anchor]
    if event.tag and not re.fullmatch(r"tag:yaml.org,2002:(str|int|float|bool|map|seq)", event.tag):
        raise value.error(
            f"the tag {event.tag!r} is not supported. Quote text that starts with '!'."
        )
    return value


def _syntax_message(error: yaml.YAMLError, text: str, source: str) -> str:
    if isinstance(error, yaml.reader.ReaderError):
        line = text.count("\n", 0, max(text.find(chr(int(error.character))), 0)) + 1
        return f"{source}, line {line}: YAML does not allow the character U+{error.character:04X}."
    assert isinstance(error, yaml.MarkedYAMLError)
    marks: tuple[Any, Any] = error.problem_mark, error.context_mark or error.problem_mark
    lines = text.split("\n")
    line = min(marks[0].line, len(lines) - 1)
    cause = f"{error.problem}"
    if (start := marks[1].line) < line:
        cause += f", {error.context} that starts on line {start + 1}"
    if "nesting depth" in cause:  # The parser reads ahead, and may meet its own limit first.
        cause = f"nesting is limited to {MAX_DEPTH} levels"
    elif lines[line].startswith("```"):
        cause = "remove the Markdown fence around it"
    elif re.match(r" *\t", lines[line]):
        cause = "it is indented with a tab. Use spaces"
    elif "mapping values are not allowed" in cause:
        cause += ". Check the indentation, and quote any text that holds a colon"
    return f"{source}, line {line + 1}: this is not valid YAML: {cause}."
