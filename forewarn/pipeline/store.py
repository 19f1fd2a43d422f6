"""The MLflow store: where it is, and how its failures read."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from forewarn.errors import ForewarnError, InputError
from forewarn.pipeline.masking import masked_address, without_secrets_of

_SQLITE = "sqlite:///"
_DATABASES = ("sqlite", "postgresql", "mysql", "mssql")

_MLFLOW_DEFAULTS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    # Its links repeat the address with any password in it.
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    # By default a server that is down is retried for minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
}


def import_mlflow() -> Any:
    """MLflow with its telemetry off, which has to be settled before the import."""
    for name, value in _MLFLOW_DEFAULTS.items():
        os.environ.setdefault(name, value)
    import mlflow

    logging.getLogger("mlflow").setLevel(logging.ERROR)
    return mlflow


class StoreError(InputError):
    """The fault lies with the store, and the job may be sound."""


@dataclass(frozen=True, repr=False)
class Store:
    uri: str

    @classmethod
    def locate(cls) -> "Store":
        """`MLFLOW_TRACKING_URI` where set, otherwise `mlflow.db` in the working directory."""
        from sqlalchemy import URL

        uri = os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}mlflow.db"
        database = cls(uri).database
        if database is None or "?" in uri:
            return cls(uri)
        # Absolute, so that workers in other directories share the store.
        return cls(URL.create("sqlite", database=str(database.absolute())).render_as_string())

    def __repr__(self) -> str:
        return masked_address(self.uri)

    @property
    def database(self) -> Path | None:
        """The file of an embedded store."""
        from sqlalchemy import make_url

        return Path(make_url(self.uri).database or "") if self.uri.startswith(_SQLITE) else None

    def client(self) -> Any:
        mlflow = import_mlflow()
        with self.failures_explained(), self._alone():
            self._try_database()
            client = mlflow.MlflowClient(tracking_uri=self.uri, registry_uri=self._registry)
            client.search_registered_models(max_results=1)  # Creates the tables, or fails early.
        return client

    def experiment(self, client: Any, name: str) -> str:
        """The id of the experiment, which is created if need be."""
        from mlflow.exceptions import MlflowException

        with self.failures_explained(), self._alone():
            found = client.get_experiment_by_name(name)
            if found is not None:
                return found.experiment_id
            artifacts = self.database and (self.database.absolute().parent / "mlruns").as_uri()
            try:
                return client.create_experiment(name, artifact_location=artifacts)
            except MlflowException as error:
                if error.error_code != "RESOURCE_ALREADY_EXISTS":  # Another machine was first.
                    raise
                return client.get_experiment_by_name(name).experiment_id

    @contextmanager
    def failures_explained(self) -> Iterator[None]:
        from mlflow.exceptions import MlflowException
        from sqlalchemy.exc import SQLAlchemyError

        try:
            yield
        except ForewarnError:
            raise
        except (MlflowException, SQLAlchemyError, OSError, ImportError) as error:
            raise StoreError(f"The tracking store {self!r}: {self._cause(error)}") from None

    @property
    def _registry(self) -> str:
        return os.environ.get("MLFLOW_REGISTRY_URI") or self.uri

    def _try_database(self) -> None:
        """MLflow would retry one that cannot be opened for 100 seconds, in silence."""
        from sqlalchemy import NullPool, create_engine

        if self.uri.partition("://")[0].partition("+")[0] not in _DATABASES:
            return
        try:
            engine = create_engine(self.uri, poolclass=NullPool)
        except ValueError:
            raise StoreError(f"The tracking store {self!r}: this is not a valid address.") from None
        engine.connect().close()

    def _cause(self, error: Exception) -> str:
        text = str(error).strip().partition("\n")[0].partition(" Response body:")[0]
        if "Max retries exceeded" in text or "timeout exception" in text:
            return "it does not answer. Check MLFLOW_TRACKING_URI, and that the server is running."
        for address in (self.uri, self._registry):
            text = without_secrets_of(address, text)
        return text or type(error).__name__

    @contextmanager
    def _alone(self) -> Iterator[None]:
        """Two processes that create one SQLite store at once leave it broken for good."""
        if self.database is None:
            yield
            return
        from filelock import FileLock

        with FileLock(f"{self.database}.lock"):
            yield
