"""The stored form of a trained model: JSON and plain arrays, with a version and no pickle.

A model is a tree of frozen dataclasses. A file can name only those classes that the root's
annotations reach, so reading one never imports or runs anything of the file's choosing.
"""

import hashlib
import io
import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from pathlib import Path
from typing import Any, get_args, get_type_hints

import numpy as np

from forewarn.errors import InputError

FORMAT = 1
DESCRIPTION_FILE = "model.json"
ARRAYS_FILE = "arrays.npz"


def write_model(model: Any, folder: Path) -> None:
    arrays: dict[str, Any] = {}
    content = _encode(model, _classes(type(model)), arrays)
    folder.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(folder / ARRAYS_FILE, allow_pickle=False, **arrays)
    checksum = _checksum(content, (folder / ARRAYS_FILE).read_bytes())
    description = {"format": FORMAT, "sha256": checksum, "model": content}
    (folder / DESCRIPTION_FILE).write_text(json.dumps(description), encoding="utf-8")


def read_model(folder: Path, kind: Any, shown_as: str | None = None) -> Any:
    """Read a model of `kind`, a class or a union of classes."""
    place = shown_as or folder
    try:
        description = json.loads((folder / DESCRIPTION_FILE).read_bytes())
        packed = (folder / ARRAYS_FILE).read_bytes()
        version = description["format"]
    except OSError as error:
        name = Path(error.filename or folder).name
        raise InputError(f"{place}: the model's {name} cannot be read: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{place}: the model's {DESCRIPTION_FILE} is damaged.") from None
    if version != FORMAT:
        raise InputError(
            f"{place}: the model has format {version}, and this forewarn reads format {FORMAT}. "
            "Upgrade forewarn."
        )
    if description.get("sha256") != _checksum(description.get("model"), packed):
        raise InputError(
            f"{place}: the model is damaged: {DESCRIPTION_FILE} and {ARRAYS_FILE} do not match "
            "their checksum. Copy it again, or use another version."
        )
    with np.load(io.BytesIO(packed), allow_pickle=False) as arrays:
        try:
            return _decode(description["model"], _classes(kind), arrays)
        except (KeyError, TypeError) as error:
            raise InputError(
                f"{place}: the model has a part that this forewarn does not know ({error}). "
                "Upgrade forewarn."
            ) from None


def stored_checksum(folder: Path) -> str:
    """Tells one model from another. Call it on a folder that `read_model` has accepted."""
    return json.loads((folder / DESCRIPTION_FILE).read_bytes())["sha256"]


def _checksum(content: Any, packed: bytes) -> str:
    return hashlib.sha256(json.dumps(content).encode() + packed).hexdigest()


def _classes(kind: Any) -> dict[str, Any]:
    """The dataclasses and enums that the annotations of `kind` reach, by name."""
    found: dict[str, Any] = {}
    pending = [kind]
    while pending:
        current = pending.pop()
        pending += get_args(current)
        if isinstance(current, type) and (is_dataclass(current) or issubclass(current, Enum)):
            if current.__name__ not in found and is_dataclass(current):
                pending += get_type_hints(current).values()
            if found.setdefault(current.__name__, current) is not current:
                raise TypeError(f"Two stored classes are named {current.__name__}.")
    return found


def _encode(value: Any, classes: Mapping[str, Any], arrays: dict[str, Any]) -> Any:
    name = type(value).__name__
    if classes.get(name) is type(value):
        if isinstance(value, Enum):
            return {"enum": name, "member": value.name}
        parts = {part.name: getattr(value, part.name) for part in fields(value) if part.init}
        return {"class": name, "fields": {k: _encode(v, classes, arrays) for k, v in parts.items()}}
    if isinstance(value, np.ndarray | np.timedelta64 | np.datetime64):
        key = f"array_{len(arrays)}"
        arrays[key] = value
        return {"array": key}
    if isinstance(value, Mapping):
        return {"mapping": _encode(list(value.items()), classes, arrays)}
    if isinstance(value, tuple | list):
        return [_encode(item, classes, arrays) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if isinstance(value, str | int | float | None):
        return value
    raise TypeError(f"A {name} cannot be stored: no annotation of the model names it.")


def _decode(content: Any, classes: Mapping[str, Any], arrays: Mapping[str, Any]) -> Any:
    match content:
        case list():
            return tuple(_decode(item, classes, arrays) for item in content)
        case {"class": name, "fields": parts}:
            return classes[name](**{k: _decode(v, classes, arrays) for k, v in parts.items()})
        case {"enum": name, "member": member}:
            return classes[name][member]
        case {"array": key}:
            return arrays[key][()]
        case {"mapping": pairs}:
            return dict(_decode(pairs, classes, arrays))
        case {"float": text}:
            return float(text)
    return content
