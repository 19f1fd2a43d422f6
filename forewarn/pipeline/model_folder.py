"""A model's folder, in MLflow's layout, and the references that lead to one."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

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
_REQUIREMENTS = ("mlflow", "numba", "numpy", "oxidd", "pandas", "pyarrow", "scipy")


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
    """Load from a folder, `models:/NAME/3` or `models:/NAME@champion`."""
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
    if str(reference).startswith(REGISTRY_SCHEME):
        with tempfile.TemporaryDirectory() as temporary:
            yield download(str(reference), Path(temporary))
        return
    folder = Path(reference).expanduser()
    if not folder.exists():
        raise InputError(
            f"{reference}: there is no such folder. A model is a folder such as out/model, "
            "or models:/NAME/3 or models:/NAME@champion."
        )
    found = next((place for place in (folder, folder / "model") if (place / FITTED).is_dir()), None)
    if found is None:
        raise InputError(f"{reference}: this is not a forewarn model: it has no {FITTED} folder.")
    yield found
