"""Outputs that appear whole or not at all."""

import json
import math
import os
import secrets
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from forewarn.errors import InputError

_DRAFT, _IN_USE = ".forewarn-draft-", ".in-use"
_SECONDS_TO_TAKE_A_LOCK = 2


@contextmanager
def whole_file(path: str | Path) -> Iterator[Path]:
    """Yield a draft path, which replaces `path` only if the block succeeds."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise InputError(f"{target}: this is a folder, and the output is a file.")
    with _draft_folder(target.parent, shown_as=target) as folder:
        draft = folder / target.name
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(target)


@contextmanager
def whole_folder(path: str | Path) -> Iterator[Path]:
    """Yield a draft folder, whose entries move into `path` only if the block succeeds.

    Entries of `path` with other names are left alone.
    """
    target = Path(path).expanduser()
    if target.exists() and not target.is_dir():
        raise InputError(f"{target}: this is a file, and the output is a folder.")
    with _draft_folder(target, shown_as=target) as folder:
        draft, replaced = folder / "new", folder / "old"
        draft.mkdir()
        replaced.mkdir()
        yield draft
        for entry in sorted(draft.iterdir()):
            final = target / entry.name
            # A rename cannot overwrite a folder, nor put one over a file.
            if final.is_dir() or (final.exists() and entry.is_dir()):
                final.rename(replaced / entry.name)
            entry.replace(final)


def check_writable(folder: str | Path) -> None:
    """Refuse a folder that cannot take outputs, and leave no trace of having tried."""
    with whole_folder(folder):
        pass


@contextmanager
def _draft_folder(parent: Path, shown_as: Path) -> Iterator[Path]:
    """A hidden folder on the target's own file system, so that renames are atomic."""
    from filelock import FileLock

    created = [folder for folder in (parent, *parent.parents) if not folder.exists()]
    draft = parent / f"{_DRAFT}{secrets.token_hex(4)}"
    try:
        draft.mkdir(parents=True)
        with FileLock(draft / _IN_USE):
            _remove_abandoned_drafts(parent)
            yield draft
    except OSError as error:
        if error.errno is None or not _concerns(error, parent):
            raise
        raise InputError(f"{shown_as}: cannot be written: {os.strerror(error.errno)}.") from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        for folder in created:
            with suppress(OSError):
                folder.rmdir()  # Succeeds only where nothing was delivered.


def _remove_abandoned_drafts(parent: Path) -> None:
    """A killed process leaves its draft behind, and its lock free."""
    from filelock import FileLock

    for lock in parent.glob(f"{_DRAFT}*/{_IN_USE}"):
        with suppress(OSError):  # Its owner holds the lock, or has just cleared up.
            if time.time() - lock.stat().st_mtime > _SECONDS_TO_TAKE_A_LOCK:
                with FileLock(lock, blocking=False):
                    pass
                shutil.rmtree(lock.parent)


def _concerns(error: OSError, folder: Path) -> bool:
    if isinstance(error, ConnectionError | TimeoutError):
        return False
    if error.filename is None:  # Failed writes, as on a full disk, carry no file name.
        return True
    failed = Path(os.fsdecode(error.filename)).absolute()
    return failed.is_relative_to(folder.absolute()) or folder.absolute().is_relative_to(failed)


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    """Write strict JSON: NaN becomes null, and an infinity the text "inf" or "-inf"."""
    text = json.dumps(strict_json(content), indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8")


def strict_json(value: Any) -> Any:
    """A copy in plain containers, as `write_json` writes it."""
    if isinstance(value, np.ndarray | np.generic):
        return strict_json(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
