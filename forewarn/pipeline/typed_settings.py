"""Turns a tree of config values into a command's frozen `Settings`, guided by its annotations."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import is_dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

from pydantic import TypeAdapter, ValidationError

from forewarn.errors import InputError, did_you_mean
from forewarn.pipeline.overrides import list_items, mapping_items, unquoted

Settings = TypeVar("Settings")

_REQUIRED = "???"
_BOOLEANS = {"true": True, "false": False}


def typed_settings(command: str, kind: type[Settings], tree: Mapping[str, Any]) -> Settings:
    return validated(command, kind, _read(tree, kind, ""))


def validated(command: str, kind: type[Settings], values: Mapping[str, Any]) -> Settings:
    """From values that have their types already, so that no text is read as anything else."""
    try:
        return TypeAdapter(kind).validate_python(values)
    except ValidationError as error:
        raise InputError(_explain(command, kind, error.errors()[0])) from None


def key_path(kind: Any, key: str) -> list[str]:
    """Split a dotted key. Below a mapping the rest is one name: `given.FI-101.PV`."""
    section = _section(kind)
    head, dot, rest = key.partition(".")
    if section is None or not dot:
        return [key]
    return [head, *key_path(get_type_hints(section).get(head), rest)]


def _read(value: Any, kind: Any, key: str) -> Any:
    if isinstance(value, str):
        value = _from_text(value, kind, key)
    section, mapping, sequence = _section(kind), _option(kind, Mapping, dict), _option(kind, tuple)
    if isinstance(value, Mapping) and section:
        return _read_section(value, section, f"{key}." if key else "")
    if isinstance(value, Mapping) and mapping:
        item_kind = get_args(mapping)[1]
        return {name: _read(item, item_kind, f"{key}.{name}") for name, item in value.items()}
    if isinstance(value, list) and sequence:
        kinds = [option for option in get_args(sequence) if option is not ...]
        return [_read(item, kinds[min(n, len(kinds) - 1)], key) for n, item in enumerate(value)]
    return value


def _read_section(values: Mapping[str, Any], section: type, prefix: str) -> dict[str, Any]:
    kinds = get_type_hints(section)
    for name in values:
        if name not in kinds:
            known = [prefix + key for key in kinds]
            hint = did_you_mean(prefix + name, known) or f" The keys are: {', '.join(known)}."
            raise InputError(f"There is no key {prefix + name!r}.{hint}")
    return {
        name: _read(value, kinds[name], prefix + name)
        for name, value in values.items()
        if value != _REQUIRED
    }


def _from_text(text: str, kind: Any, key: str) -> Any:
    options = _options(kind)
    if text in ("null", "") and NoneType in options:
        return None
    if not text:
        raise InputError(f"{key}= has no value.")
    if Path in options and text == "null":
        raise InputError(f"{key}=null: this key needs a path.")
    if Path in options and "://" in text:
        raise InputError(f"{key}={text}: this key takes a path on this machine, not a URL.")
    if _section(kind) or _option(kind, Mapping, dict):
        entries = mapping_items(unquoted(text))
        if entries is not None:
            return entries
    if _option(kind, tuple):
        items = list_items(unquoted(text))
        if items is not None or not {str, Path} & set(options):
            return [text] if items is None else items
    return _scalar(text, options)


def _scalar(text: str, options: tuple[Any, ...]) -> Any:
    if bool in options and text.casefold() in _BOOLEANS:
        return _BOOLEANS[text.casefold()]
    if int in options or float in options:
        with suppress(ValueError):
            return int(text)
        with suppress(ValueError):
            number = float(text)
            return int(number) if int in options and number.is_integer() else number
    return Path(unquoted(text)).expanduser() if Path in options else unquoted(text)


def _options(kind: Any) -> tuple[Any, ...]:
    return get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)


def _option(kind: Any, *origins: type) -> Any:
    return next((option for option in _options(kind) if get_origin(option) in origins), None)


def _section(kind: Any) -> Any:
    return next((option for option in _options(kind) if is_dataclass(option)), None)


def _explain(command: str, kind: Any, error: Mapping[str, Any]) -> str:
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    key = ".".join(_named_part(kind, error["loc"]))
    if error["type"] == "missing" and isinstance(error["loc"][-1], str):
        return f"{command} needs {key}=…  `forewarn {command} --help` has examples."
    cause = error["msg"].replace("Input should", "should").split(", unable to")[0]
    if error["type"] == "missing":
        cause = "has too few items"
    return f"{key}: {error['input']!r} {cause[0].lower()}{cause[1:]}."


def _named_part(kind: Any, location: tuple[Any, ...]) -> list[str]:
    """Pydantic's location, without its list positions and its names for a union's members."""
    if not location:
        return []
    head, section, mapping = location[0], _section(kind), _option(kind, Mapping, dict)
    if section and head in get_type_hints(section):
        return [head, *_named_part(get_type_hints(section)[head], location[1:])]
    return [str(head)] if mapping else []
