"""A trained model as MLflow's `pyfunc` flavour sees it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from forewarn.errors import ForewarnError, InputError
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
            scores = self.model.predict(_as_table(rows))
        except ForewarnError as error:
            # A server answers this with status 400 and the message, and no traceback.
            raise MlflowException.invalid_parameter_value(str(error)) from None
        # A server would write NaN, which is not JSON.
        blank = [column for column in scores if scores[column].isna().any()]
        scores = scores.astype(dict.fromkeys(blank, object))
        scores[blank] = scores[blank].where(scores[blank].notna(), None)
        return scores


def _as_table(rows: Any) -> pd.DataFrame:
    if isinstance(rows, dict | pd.Series):  # One row, or a list for each column.
        rows = {
            name: cells if is_list_like(cells) else [np.asarray(cells).item()]
            for name, cells in rows.items()
        }
    try:
        return pd.DataFrame(rows)
    except (TypeError, ValueError):
        raise InputError("The input is not a table with a column for each tag.") from None
