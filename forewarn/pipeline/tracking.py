"""One job's record in MLflow: its config, metrics, plots, outputs and registered model."""

import json
import math
import re
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import yaml

from forewarn.errors import ForewarnError, InputError
from forewarn.evaluation.report.charts import to_png
from forewarn.evaluation.report.page import Page
from forewarn.pipeline.masking import without_secrets
from forewarn.pipeline.provenance import code_version
from forewarn.pipeline.store import Store

_NOT_IN_KEYS = re.compile(r"[^\w\-. ]")
_LONGEST_KEY = 250
_LONGEST_PARAMETER = 500


@dataclass(frozen=True)
class TrackedRun:
    store: Store
    client: Any
    name: str  # of the experiment, and of the registered model
    id: str

    def log_metrics(self, metrics: Mapping[str, float], step: int = 0) -> None:
        self.log_curves([metrics], step)

    def log_curves(self, steps: Sequence[Mapping[str, float]], first_step: int = 0) -> None:
        from mlflow.entities import Metric

        now = int(time.time() * 1000)
        batch = [
            Metric(_key(key), float(value), now, step)
            for step, metrics in enumerate(steps, first_step)
            for key, value in metrics.items()
            if math.isfinite(value)
        ]
        with self.store.failures_explained():
            self.client.log_batch(self.id, metrics=batch)

    def end(self, status: str) -> None:
        # The job's own result or error matters more than a store that has since gone away.
        with suppress(ForewarnError), self.store.failures_explained():
            self.client.set_terminated(self.id, status)

    def set_tags(self, tags: Mapping[str, str]) -> None:
        from mlflow.entities import RunTag

        with self.store.failures_explained():
            self.client.log_batch(self.id, tags=[RunTag(*tag) for tag in tags.items()])

    def log_config(self, settings: Any) -> None:
        """Parameters are for searching, and may be cut short. The artifact is whole."""
        from mlflow.entities import Param

        config = plain_config(settings)
        parameters = {_key(key): text[:_LONGEST_PARAMETER] for key, text in _flat(config)}
        text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True)
        with self.store.failures_explained():
            self.client.log_batch(self.id, params=[Param(*item) for item in parameters.items()])
            self.client.log_text(self.id, text, "config.yaml")

    def log_charts(self, page: Page) -> None:
        with self.store.failures_explained(), tempfile.TemporaryDirectory() as folder:
            for chart in page.charts:
                Path(folder, f"{_key(chart.name)}.png").write_bytes(to_png(chart.figure))
            self.client.log_artifacts(self.id, folder, "plots")

    def log_outputs(self, folder: Path) -> None:
        with self.store.failures_explained():
            self.client.log_artifacts(self.id, str(folder))

    def register(self, outputs: Path) -> int:
        """Log the outputs, and register the `model` among them. Returns its version."""
        self.log_outputs(outputs)
        return self.register_logged()

    def register_logged(self, description: str | None = None) -> int:
        """Register the model that this run has logged. The version carries the run's tags."""
        from mlflow.exceptions import MlflowException

        with self.store.failures_explained():
            run = self.client.get_run(self.id)
            try:
                self.client.create_registered_model(self.name)
            except MlflowException as error:
                if error.error_code != "RESOURCE_ALREADY_EXISTS":
                    raise
            tags = {k: v for k, v in run.data.tags.items() if not k.startswith("mlflow.")}
            source = f"{run.info.artifact_uri}/model"
            version = self.client.create_model_version(
                self.name, source, self.id, tags=tags, description=description
            )
        return int(version.version)


@contextmanager
def tracked_run(
    name: str, command: str, settings: Any, parent: str | None = None
) -> Iterator[TrackedRun]:
    """A run that ends as finished, failed or killed, as its block does."""
    check_model_name(name)
    store = Store.locate()
    client = store.client()
    tags = {"command": command, "code_version": code_version()}
    if parent:
        tags["mlflow.parentRunId"] = parent
    with store.failures_explained():
        created = client.create_run(store.experiment(client, name), tags=tags, run_name=command)
    run = TrackedRun(store, client, name, created.info.run_id)
    status = "FAILED"
    try:
        run.log_config(settings)
        yield run
        status = "FINISHED"
    except KeyboardInterrupt:
        status = "KILLED"
        raise
    finally:
        run.end(status)


def check_model_name(name: str) -> None:
    if not re.fullmatch(r"\w([\w\-. ]{0,198}\w)?", name):
        raise InputError(
            f"name={name}: a model's name has up to 200 letters, digits, spaces and - _ . signs, "
            "and starts and ends with a letter or digit."
        )


def plain_config(settings: Any) -> dict[str, Any]:
    """A settings dataclass as plain containers, with no secret of any address in it."""

    def masked(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: masked(item) for key, item in value.items()}
        if isinstance(value, list):
            return [masked(item) for item in value]
        return without_secrets(value) if isinstance(value, str) else value

    return masked(json.loads(json.dumps(asdict(settings), default=str)))


def _flat(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in config.items():
        if isinstance(value, Mapping) and value:
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value if isinstance(value, str) else json.dumps(value)


def _key(name: str) -> str:
    """MLflow refuses keys with brackets, units' signs or anything that reads as a path."""
    return _NOT_IN_KEYS.sub("_", name).replace("..", "__")[:_LONGEST_KEY]
