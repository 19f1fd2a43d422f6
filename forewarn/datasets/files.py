"""Finding and opening plant files, here or behind a URL."""

import glob
import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np

from forewarn.datasets.plant import PlantData
from forewarn.errors import InputError, did_you_mean

_DATA_FILE = re.compile(
    r"\.(csv|tsv|tab|txt|dat|xlsx|xlsm|xlsb|xls|ods|parquet|pq|zip)(\.(gz|bz2|xz))?$", re.IGNORECASE
)
# Hidden files, Excel's lock files, Spark's markers, and notes that lie beside the data.
_NOT_DATA = re.compile(r"[._]|~\$|(readme|license|notes?)\.txt$", re.IGNORECASE)


def list_files(path: str | Path | Sequence[str | Path]) -> tuple[str, ...]:
    """The files that a path, a folder with its subfolders, a glob or a URL names, in order."""
    if not isinstance(path, str | Path):
        if not path:
            raise InputError("The list of plant files is empty.")
        return tuple(dict.fromkeys(file for each in path for file in list_files(each)))
    if not str(path).strip():
        raise InputError("The path of the plant data is empty.")
    with _reading(str(path)):
        files = _remote_files(str(path)) if is_url(str(path)) else _local_files(Path(path))
    if not files:
        raise InputError(f"{shown(path)}: no CSV, Excel or Parquet file is there.")
    return tuple(sorted(files, key=_natural_order))


def run_names(files: Sequence[str]) -> tuple[str, ...]:
    """The files' names, with as much of their folders as tells them apart."""
    parts = [PurePosixPath(shown(file).replace(os.sep, "/")).parts for file in files]
    levels = zip(*(each[:-1] for each in parts), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return tuple(str(PurePosixPath(*each[shared:])) for each in parts)


def fingerprint(plant: PlantData) -> str:
    """A SHA-256 of the data as it was read, whatever its files' names and formats were."""
    digest = hashlib.sha256(repr(plant.tags).encode())
    for run in plant.runs:
        digest.update(repr((len(run), run.gaps)).encode())
        for start in range(0, len(run), 8192):
            values = run.values[start : start + 8192].astype("<f8", order="C")
            values[np.isnan(values)] = np.nan  # NaN has many bit patterns.
            digest.update(values.data)
        if run.time is not None:
            digest.update(run.time.astype("datetime64[us]").astype("<i8").data)
        if run.labels is not None:
            digest.update("\n".join(run.labels.tolist()).encode())
    return digest.hexdigest()


def is_url(path: str) -> bool:
    return re.match(r"[A-Za-z][\w+.-]+(://|::)", path) is not None


def is_same_file(first: str, second: str) -> bool:
    if is_url(first) or is_url(second):
        return first == second
    return Path(first).expanduser().resolve() == Path(second).expanduser().resolve()


def shown(path: str | Path) -> str:
    """The path for messages and reports, without the secrets that a URL may carry."""
    text = str(path)
    return re.sub(r"(?<=://)[^/]*@|\?.*=.*", "", text) if is_url(text) else text


def locate(url: str) -> tuple[Any, str]:
    """The fsspec file system of a URL, and the path within it."""
    import fsspec

    try:
        return fsspec.core.url_to_fs(url)
    except (ImportError, ValueError) as error:
        raise InputError(f"{shown(url)}: this kind of address cannot be opened: {error}") from None


@contextmanager
def open_file(path: str) -> Iterator[IO[bytes]]:
    with _reading(path):
        if is_url(path):
            system, inner = locate(path)
            file = system.open(inner, "rb")
        else:
            file = Path(path).open("rb")  # noqa: SIM115
        with file:
            yield file


@contextmanager
def _reading(path: str) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{shown(path)}: there is no such file or folder.") from None
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else type(error).__name__
        raise InputError(f"{shown(path)}: cannot be read: {cause}.") from error


def _local_files(path: Path) -> list[str]:
    path = path.expanduser()
    if path.is_dir():
        inside = (file for file in path.rglob("*") if file.is_file())
        return [str(file) for file in inside if _is_data(file.relative_to(path).parts)]
    if path.is_file():
        return [str(path)]
    if path.exists():
        raise InputError(f"{path}: this is a pipe or a device. Save the data as a file first.")
    if glob.has_magic(str(path)):
        # Brackets are more often part of a folder's name than a pattern.
        for pattern in (str(path).replace("[", "[[]"), str(path)):
            matches = [Path(match) for match in glob.glob(pattern, recursive=True)]  # noqa: PTH207
            if files := [file for file in matches if file.is_file() and file.name[:2] != "~$"]:
                return [str(file) for file in files]
        return []
    beside = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
    raise InputError(f"{path}: there is no such file or folder.{did_you_mean(path.name, beside)}")


def _remote_files(url: str) -> list[str]:
    system, inner = locate(url)
    if "*" in inner:
        found = [file for file in system.glob(inner) if system.isfile(file)]
    elif system.isfile(inner):
        return [url]
    else:
        found = system.find(inner)
        found = [file for file in found if _is_data(file[len(inner) :].strip("/").split("/"))]
    # The file system's own paths lack the host and the credentials.
    start = url.rfind(inner.lstrip("/"))
    return [
        url[:start] + file.lstrip("/") if start >= 0 else system.unstrip_protocol(file)
        for file in found
    ]


def _is_data(parts: Sequence[str]) -> bool:
    return bool(_DATA_FILE.search(parts[-1])) and not any(map(_NOT_DATA.match, parts))


def _natural_order(file: str) -> list[str]:
    """Run 2 comes before run 10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", file)]
