"""Open-PSA files as XML elements, and how to complain about one."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from lxml import etree

from forewarn.errors import ForewarnError, InputError, UnsupportedError, did_you_mean
from forewarn.risk.files.text import decode, read_bytes

Element: TypeAlias = Any  # lxml is untyped
MAX_FILES = 1_000
MAX_NESTING = 200
ANNOTATIONS = ("label", "attributes")
TOP_MARK, LOSS_MARK, TIME_MARK = "forewarn-top", "forewarn-loss", "forewarn-mission-time"
_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*\?>")
_ENCODING = re.compile(rb"<\?xml\s[^>]*encoding\s*=\s*[\"']([\w.-]+)")


class ElementError(Exception):
    """A fault at an element. `Files.located` adds the file and the line."""

    def __init__(
        self, element: Element, cause: str, kind: type[ForewarnError] = InputError
    ) -> None:
        super().__init__(cause)
        self.element, self.kind = element, kind


def unsupported(element: Element, where: str = "", known: Iterable[str] = ()) -> ElementError:
    where = where or f"inside <{element.getparent().tag}>"
    cause = f"<{element.tag}> is not supported {where}.{did_you_mean(element.tag, known)}"
    return ElementError(element, cause, UnsupportedError)


class Files:
    """Parses each file once, however often it is included."""

    def __init__(self) -> None:
        self._paths: dict[Element, Path] = {}
        self._seen: set[Path] = set()

    def open(self, path: Path) -> Element | None:
        content = read_bytes(path)
        if path.resolve() in self._seen:
            return None
        if len(self._seen) == MAX_FILES:
            raise InputError(f"{path}: a model can span {MAX_FILES:,} files at most.")
        self._seen.add(path.resolve())
        root = _parse(content, str(path))
        self._paths[root] = path
        return root

    def members(self, container: Element) -> Iterator[Element]:
        """A container's children, with included files in the place of their `include`."""
        waiting = list(container)[::-1]
        while waiting:
            child = waiting.pop()
            if child.tag != "include":
                yield child
            elif (root := self._include(child)) is not None:
                waiting.extend(list(root)[::-1] if root.tag == "opsa-mef" else [root])

    def place(self, element: Element) -> str:
        return f"{self._path(element)}, line {element.sourceline}"

    def located(self, error: ElementError) -> ForewarnError:
        return error.kind(f"{self.place(error.element)}: {error}")

    def _path(self, element: Element) -> Path:
        return self._paths[element.getroottree().getroot()]

    def _include(self, element: Element) -> Element | None:
        target = element.get("href") or attribute(element, "file")
        whole = element.get("xpointer") in (None, "xpointer(/opsa-mef/*)", "xpointer(/*/*)")
        if "://" in target or not whole or element.get("parse", "xml") != "xml":
            raise unsupported(element, "for anything but a whole, local XML file")
        path = self._path(element).parent / target.replace("\\", "/")
        with suppress(OSError):
            if path.is_file():
                return self.open(path)
        raise ElementError(element, f"the included file {target!r} does not exist.")


def _parse(content: bytes, source: str) -> Element:
    declared = _ENCODING.search(content[:200])
    fallback = declared[1].decode() if declared else "utf"
    # Editors save in their own encoding and leave the declaration as it was.
    text = decode(content, source, None if fallback.lower().startswith("utf") else fallback)
    text = _DECLARATION.sub(lambda match: "\n" * match[0].count("\n"), text)
    if not text.strip():
        raise InputError(f"{source}: the file is empty.")
    parser = etree.XMLParser(
        resolve_entities="internal", no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(text.encode(errors="replace"), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"{source}, line {error.lineno}: {_syntax_cause(error.msg)}.") from None
    if "xmlns" in text:
        for element in root.iter(etree.Element):
            element.tag = element.tag.rpartition("}")[2]
    return root


def _syntax_cause(message: str) -> str:
    if "amplification" in message or "entity reference loop" in message:
        return "XML entities may not refer to themselves, or expand to many times the file's size"
    if "Excessive depth" in message:
        return "XML nesting is limited to 256 levels"
    cause = re.sub(r", line \d+, column \d+$", "", message).strip().rstrip(".")
    return f"this is not well-formed XML: {cause}"


def attribute(element: Element, name: str) -> str:
    if not (value := element.get(name, "").strip()):
        raise ElementError(element, f"<{element.tag}> needs the attribute {name!r}.")
    return value


def number(element: Element, name: str = "value") -> float:
    text = attribute(element, name)
    with suppress(ValueError):
        if math.isfinite(value := float(text)):
            return value
    hint = " Write it with a decimal point." if "," in text else ""
    raise ElementError(element, f"{name}={text!r} is not a number.{hint}")


def whole(element: Element, name: str) -> int:
    if (value := number(element, name)) < 0 or not value.is_integer():
        raise ElementError(element, f"{name}={value:g} is not a whole number of 0 or more.")
    return int(value)


def flag(element: Element) -> bool:
    if element.tag not in ("constant", "bool"):
        raise unsupported(element)
    if (text := attribute(element, "value").lower()) not in ("true", "false", "1", "0"):
        raise ElementError(element, f"value={text!r} is neither true nor false.")
    return text in ("true", "1")


def body(element: Element) -> list[Element]:
    return [child for child in element if child.tag not in ANNOTATIONS]


def only_child(element: Element, what: str) -> Element:
    children = body(element)
    if len(children) != 1:
        name = f" {element.get('name')!r}" if element.get("name") else ""
        raise ElementError(
            element, f"<{element.tag}>{name} needs one {what}, and has {len(children)}."
        )
    return children[0]


def label(element: Element) -> str:
    if len(element) < 2 and (len(element) == 0 or element[0].tag != "label"):
        return ""
    return " ".join(element.findtext("label", "").split())


def annotation(element: Element, name: str) -> Element | None:
    """The `attribute` element of this name, by which our own exports keep what MEF cannot say."""
    return element.find(f"attributes/attribute[@name='{name}']")
