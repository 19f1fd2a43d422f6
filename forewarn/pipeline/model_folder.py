"""A model's folder, in MLflow's layout, and the references that lead to one."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

from forewarn.datasets.files import is_url, locate, shown
from forewarn.errors import InputError
from forewarn.models.storage import read_model, write_model
from forewarn.models.stored import StoredModel
from forewarn.pipeline import mlflow_loader
from forewarn.pipeline.provenance import PACKAGE, source_files
from forewarn.pipeline.registry import REGISTRY_SCHEME, download
from forewarn.pipeline.store import import_mlflow

Model = TypeVar("Model")

FITTED = Path("data", "fitted")

_LOADER = "forewarn_loader"
# All that scoring imports. Left to infer them, MLflow would name forewarn itself,
# and that name on the package index is someone else's.
_REQUIREMENTS = ("mlflow", "numba", "numpy", "pandas", "pyarrow", "scipy")


def save_model(model: StoredModel, folder: Path, card: Mapping[str, Any]) -> None:
    """Write a folder that `mlflow.pyfunc.load_model` opens with or without forewarn installed."""
    mlflow = import_mlflow()
    with tempfile.TemporaryDirectory(dir=folder.parent) as staging:
        fitted, loader = Path(staging, FITTED.name), Path(staging, f"{_LOADER}.py")
        write_model(model, fitted)
        shutil.copyfile(mlflow_loader.__file__, loader)
        for path in source_files():
            copy = fitted / "source" / path.relative_to(PACKAGE.parent)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
        # No signature: each kind refuses whole numbers, status words or CSV over HTTP.
        mlflow.pyfunc.save_model(
            str(folder),
            loader_module=_LOADER,
            data_path=str(fitted),
            code_paths=[str(loader)],
            pip_requirements=[f"{name}=={metadata.version(name)}" for name in _REQUIREMENTS],
            metadata=dict(card),
        )


def load_model(reference: str | Path, kind: type[Model]) -> Model:
    """Load from a folder or its URL, `models:/NAME/3` or `models:/NAME@champion`."""
    with model_folder(reference) as folder:
        return model_in(folder, kind, shown_as=str(reference))


def model_in(folder: Path, kind: type[Model], shown_as: str) -> Model:
    model = read_model(folder / FITTED, StoredModel, shown_as)
    if not isinstance(model, kind):
        raise InputError(
            f"{shown_as}: this model is a {type(model).__name__.lower()}, "
            f"and a {kind.__name__.lower()} is needed here."
        )
    return model


@contextmanager
def model_folder(reference: str | Path) -> Iterator[Path]:
    """The model's folder on this machine, for as long as the block lasts."""
    if not str(reference).startswith(REGISTRY_SCHEME) and not is_url(str(reference)):
        yield _model_under(Path(reference).expanduser(), str(reference))
        return
    with tempfile.TemporaryDirectory() as temporary:
        if str(reference).startswith(REGISTRY_SCHEME):
            yield download(str(reference), Path(temporary))
        else:
            yield _model_under(_fetched(str(reference), Path(temporary, "model")), shown(reference))


def check_model_place(out: Path) -> None:
    """Writing a model replaces the whole of `out/model`, so that must be a model or nothing."""
    place = out / "model"
    is_free = not place.exists() or (place.is_dir() and not any(place.iterdir()))
    if not is_free and not (place / FITTED).is_dir():
        raise InputError(
            f"{place}: this is not a forewarn model, and would be replaced by one. "
            "Move it, or give another `out`."
        )


def _model_under(folder: Path, shown_as: str) -> Path:
    if not folder.exists():
        raise InputError(
            f"{shown_as}: there is no such folder. A model is a folder such as out/model, "
            "or models:/NAME/3 or models:/NAME@champion."
        )
    found = next((place for place in (folder, folder / "model") if (place / FITTED).is_dir()), None)
    if found is None:
        raise InputError(f"{shown_as}: this is not a forewarn model: it has no {FITTED} folder.")
    return found


def _fetched(url: str, folder: Path) -> Path:
    """Only a model is copied, so that a wrong URL does not bring a whole bucket."""
    system, path = locate(url)
    try:
        for place in (path.rstrip("/"), f"{path.rstrip('/')}/model"):
            if system.exists(f"{place}/{FITTED.as_posix()}"):
                system.get(f"{place}/", f"{folder}/", recursive=True)
                break
    except OSError as error:
        raise InputError(f"{shown(url)}: cannot be read ({type(error).__name__}).") from None
    return folder
