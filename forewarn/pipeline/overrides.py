"""The text of `key=value` arguments.

Hydra's own grammar refuses commas, brackets and accents in paths and tag names, and reads
`2024_01` as a number. So values stay text here, until their key's type is known.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from forewarn.errors import InputError

_SWEEP_FUNCTION = re.compile(r"(range|choice|sort|shuffle)\(.*\)")
_QUOTES = "'\""


def split_overrides(command: str, arguments: Sequence[str]) -> dict[str, str]:
    overrides = {}
    for argument in arguments:
        key, equals, text = argument.partition("=")
        if not equals or not key or key.startswith("-"):
            raise InputError(
                f"{argument!r} is not of the form key=value. Quote a value that has spaces. "
                f"`forewarn {command} --help` lists the keys."
            )
        overrides[key.lstrip("+")] = text
    return overrides


def sweep_values(key: str, text: str) -> list[str]:
    """What `-m` makes of a value: `1,2`, `range(1,4)`, or the value alone."""
    if not _SWEEP_FUNCTION.fullmatch(text):
        return [text] if "," not in text or Path(text).exists() else split_outside(text, ",")
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    values = []
    with suppress(HydraException, ValueError):
        values = list(
            OverridesParser.create().parse_override(f"key={text}").sweep_string_iterator()
        )
    if not values:
        raise InputError(f"{key}={text}: this is not a sweep such as 1,2 or range(1,4).")
    return values


def split_outside(text: str, separator: str) -> list[str]:
    """Split at each separator that is outside brackets and quotes."""
    parts, start, depth, quote = [], 0, 0, ""
    for position, character in enumerate(text):
        if quote:
            quote = "" if character == quote else quote
        elif character in _QUOTES and text[:position].rstrip()[-1:] in "[{,:":
            quote = character  # Elsewhere it is an apostrophe or an inch mark.
        elif character in "[{(":
            depth += 1
        elif character in ")}]":
            depth -= 1
        elif character == separator and depth == 0:
            parts.append(text[start:position])
            start = position + 1
    return [*parts, text[start:]]


def list_items(text: str) -> list[str] | None:
    """The items of `[a,b]`, or None if the text is not a list."""
    return _inside(text, "[", "]")


def mapping_items(text: str) -> dict[str, str] | None:
    """The entries of `{a:1,b:2}`, or None if the text is not a mapping. Keys may hold colons."""
    entries = _inside(text, "{", "}")
    if entries is None:
        return None
    pairs = [split_outside(entry, ":") for entry in entries]
    if any(len(pair) < 2 for pair in pairs):
        return None
    names = [unquoted(":".join(pair[:-1]).strip()) for pair in pairs]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{text}: {repeated[0]!r} is named twice.")
    return {name: pair[-1].strip() for name, pair in zip(names, pairs, strict=True)}


def unquoted(text: str) -> str:
    quoted = len(text) >= 2 and text[0] == text[-1] and text[0] in _QUOTES
    return text[1:-1] if quoted else text


def _inside(text: str, opening: str, closing: str) -> list[str] | None:
    text = text.strip()
    if not (text.startswith(opening) and text.endswith(closing)):
        return None
    return [item.strip() for item in split_outside(text[1:-1], ",") if item.strip()]
