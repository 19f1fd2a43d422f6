"""A trained model as MLflow's `pyfunc` flavour sees it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from forewarn.errors import ForewarnError
from forewarn.models.storage import read_model
from forewarn.models.stored import StoredModel


@dataclass(frozen=True)
class ServedModel:
    model: StoredModel

    @classmethod
    def read(cls, folder: Path) -> "ServedModel":
        return cls(read_model(folder, StoredModel))

    def predict(self, rows: Any) -> pd.DataFrame:
        from mlflow.exceptions import MlflowException

        try:
            scores = self.model.predict(pd.DataFrame(rows))
        except ForewarnError as error:
            # A server answers this with status 400 and the message, and no traceback.
            raise MlflowException.invalid_parameter_value(str(error)) from None
        # A server would write NaN, which is not JSON.
        blank = [column for column in scores if scores[column].isna().any()]
        scores = scores.astype(dict.fromkeys(blank, object))
        scores[blank] = scores[blank].where(scores[blank].notna(), None)
        return scores
