"""Composes a command's settings: Hydra's defaults and groups, then a file, then the overrides."""

from collections.abc import Mapping
from copy import deepcopy
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any, TypeVar

import yaml
from hydra import compose, initialize_config_module
from omegaconf import OmegaConf

from forewarn.errors import InputError, did_you_mean
from forewarn.pipeline.overrides import mapping_items, unquoted
from forewarn.pipeline.typed_settings import key_path, typed_settings

Settings = TypeVar("Settings")


class _TextLoader(yaml.BaseLoader):
    """Keeps every value as text, so that a tag named NO stays a name."""

    def construct_scalar(self, node: Any) -> Any:
        is_null = not node.style and node.value == "~"
        return "null" if is_null else super().construct_scalar(node)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        names = [key.value for key, _ in node.value]
        for position, (key, _) in enumerate(node.value):
            if key.value in names[:position]:
                problem = f"{key.value!r} is named twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
        return super().construct_mapping(node, deep)


def compose_settings(command: str, kind: type[Settings], overrides: Mapping[str, str]) -> Settings:
    overrides = dict(overrides)
    from_file = _read_config(overrides.pop("config")) if "config" in overrides else {}
    given = [*from_file.items(), *overrides.items()]
    groups = _groups(command)
    choices = {key: value for key, value in given if _is_choice(key, value, groups)}
    tree = deepcopy(_defaults(command, tuple(choices.items())))
    for key, value in given:
        if not _is_choice(key, value, groups):
            # A group's `{KEY:VALUE}` adds to the chosen option, as `GROUP.KEY=VALUE` does.
            entries = _entries(value) if key in groups else {}
            _merge(tree, key_path(kind, key), entries or value)
    return typed_settings(command, kind, tree)


def _groups(command: str) -> dict[str, list[str]]:
    """The config groups in the command's defaults list, with their options."""
    folder = resources.files("forewarn.conf")
    config = yaml.safe_load((folder / f"{command}.yaml").read_text(encoding="utf-8")) or {}
    entries = (entry for entry in config.get("defaults", ()) if isinstance(entry, dict))
    return {
        group: sorted(file.name.removesuffix(".yaml") for file in (folder / group).iterdir())
        for entry in entries
        for group in entry
    }


def _is_choice(key: str, value: Any, groups: Mapping[str, list[str]]) -> bool:
    if key not in groups or not isinstance(value, str) or value.startswith("{"):
        return False
    if value not in groups[key]:
        hint = did_you_mean(value, groups[key])
        if key == "data" and not hint:
            hint = f" For your own files, write data.path={value}"
        raise InputError(f"{key}={value}: the choices are {', '.join(groups[key])}.{hint}")
    return True


@cache
def _defaults(command: str, choices: tuple[tuple[str, str], ...]) -> Any:
    with initialize_config_module("forewarn.conf", version_base="1.3"):
        config = compose(command, [f"{group}={option}" for group, option in choices])
    return OmegaConf.to_container(config, resolve=True)


def _merge(tree: dict[str, Any], path: list[str], value: Any) -> None:
    key, *deeper = path
    if not deeper and not isinstance(value, dict):
        tree[key] = value
        return
    if not isinstance(tree.get(key), dict):
        tree[key] = _entries(tree.get(key))
    if deeper:
        _merge(tree[key], deeper, value)
    else:
        for name, item in value.items():
            _merge(tree[key], [name], item)


def _entries(value: Any) -> dict[str, str]:
    """Those of a value that was written as `{KEY:VALUE}`."""
    return (mapping_items(unquoted(value)) if isinstance(value, str) else None) or {}


def _read_config(name: str) -> dict[str, Any]:
    path = Path(unquoted(name)).expanduser()
    try:
        config = yaml.load(path.read_bytes(), Loader=_TextLoader)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: this is not valid YAML: {error.problem}.") from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{path}: this is not YAML text. Save it as UTF-8.") from None
    if not isinstance(config, dict | None):
        raise InputError(f"{path}: a config is a list of `key: value` lines.")
    return config or {}
