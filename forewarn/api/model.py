"""`forewarn.Model`, and its life in folders and in the registry."""

import tempfile
from pathlib import Path
from typing import Any

from forewarn.api.arguments import PathLike, path_of
from forewarn.api.holdings import HeldChain, Holding, LoadedChain, LoadedSurrogate
from forewarn.api.result import Result
from forewarn.evaluation.report.page import Page
from forewarn.models.chain import Chain
from forewarn.models.storage import read_model
from forewarn.models.stored import StoredModel
from forewarn.models.surrogate import Surrogate
from forewarn.outputs import strict_json, whole_folder
from forewarn.pipeline.model_folder import FITTED, check_model_place, model_folder
from forewarn.pipeline.registry import roll_back
from forewarn.pipeline.store import Store
from forewarn.pipeline.tracking import tracked_run
from forewarn.pipeline.train.publishing import record_in
from forewarn.wording import counted


class Model(Result[Holding]):
    """A trained model or a surrogate, for `forewarn.score`."""

    @property
    def inputs(self) -> tuple[str, ...]:
        """The columns that it reads: tags, or a surrogate's basic events."""
        fitted = self._found.fitted
        return fitted.layout.tags if isinstance(fitted, Chain) else fitted.events

    @property
    def metrics(self) -> dict[str, Any]:
        """What metrics.json holds. A loaded model has only the figures that are stored in it."""
        return strict_json(self._found.metrics())

    @property
    def notes(self) -> tuple[str, ...]:
        """How far to trust it."""
        return self._found.notes

    def save(self, out: PathLike) -> None:
        """Write `model` to a folder; and metrics.json and report.html, unless it was loaded."""
        folder = Path(path_of(out, "out")).expanduser()
        check_model_place(folder)
        with whole_folder(folder) as draft:
            self._found.write(draft)

    def register(self, name: str) -> str:
        """Log it to MLflow as the next version of `name`, and return its `models:/` address."""
        held = self._found
        command = "train" if isinstance(held, HeldChain) else "surrogate"
        with tracked_run(name, command, held.settings) as run, tempfile.TemporaryDirectory() as at:
            return f"models:/{name}/{held.register(run, Path(at))}"

    def _page(self) -> Page:
        return self._found.page()

    def _gist(self) -> str:
        if isinstance(self._found, HeldChain):
            watched = ", ".join(each.tag for each in self._found.fitted.forecaster.watch)
            return f"{counted(len(self.inputs), 'tag')}, watching {watched}"
        return f"a surrogate of {counted(len(self.inputs), 'event')}"


def load(model: PathLike) -> Model:
    """Load from a folder, `models:/NAME/3` or `models:/NAME@champion`."""
    reference = path_of(model, "model")
    with model_folder(reference) as folder:
        fitted = read_model(folder / FITTED, StoredModel, reference)
        if isinstance(fitted, Surrogate):
            return Model(LoadedSurrogate(fitted, reference))
        return Model(LoadedChain(fitted, record_in(folder, reference)))


def rollback(name: str, version: int | None = None) -> str:
    """Give `@champion` back to the version before, or to this one, and return its address."""
    return f"models:/{name}/{roll_back(name, Store.locate(), version)}"


def holding(model: Model | PathLike) -> Holding:
    return (model if isinstance(model, Model) else load(model))._found
