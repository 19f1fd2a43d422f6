"""The columns that scoring gives, as arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from forewarn.arrays import Bools, Ints, Strings
from forewarn.datasets.layout import Conformed
from forewarn.datasets.quality import NO_DATA
from forewarn.datasets.writing import time_column
from forewarn.models.predictions import UNKNOWN

if TYPE_CHECKING:
    import pandas as pd


def deviation_column(tag: str | None = None) -> str:
    return "p_deviation" if tag is None else f"p_deviation_{tag}"


@dataclass(frozen=True, eq=False)
class Names:
    """A column of text, as each row's place in a short list. −1 is no text."""

    codes: Ints
    texts: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: slice | Ints) -> "Names":
        return Names(self.codes[rows], self.texts)

    @classmethod
    def joined(cls, parts: Sequence["Names"]) -> "Names":
        places: dict[str, int] = {}
        codes = [
            np.array([*(places.setdefault(text, len(places)) for text in part.texts), -1])[
                part.codes
            ]
            for part in parts
        ]
        return cls(np.concatenate(codes), tuple(places))

    def replaced(self, rows: Bools, text: str) -> "Names":
        texts = self.texts if text in self.texts else (*self.texts, text)
        return Names(np.where(rows, texts.index(text), self.codes), texts)

    def strings(self) -> Strings:
        return np.array([*self.texts, ""])[self.codes]

    def to_arrow(self) -> pa.Array:
        codes = pa.array(self.codes.astype(np.int32), mask=self.codes < 0)
        return pa.DictionaryArray.from_arrays(codes, pa.array(self.texts, pa.string()))


@dataclass(frozen=True, eq=False)
class Scores:
    """Each column is an array or `Names`, with one entry for each row."""

    columns: Mapping[str, Any]

    def __len__(self) -> int:
        return len(self.columns["alarm"])

    def __getitem__(self, column: str) -> Any:
        return self.columns[column]

    @classmethod
    def joined(cls, parts: Sequence["Scores"]) -> "Scores":
        if len(parts) == 1:
            return parts[0]
        columns = {name: [part[name] for part in parts] for name in parts[0].columns}
        return cls(
            {
                name: Names.joined(each) if isinstance(each[0], Names) else np.concatenate(each)
                for name, each in columns.items()
            }
        )

    def take(self, rows: slice | Ints) -> "Scores":
        return Scores({name: column[rows] for name, column in self.columns.items()})

    def blanked(self, rows: Bools) -> "Scores":
        """With these rows marked as having no usable data, so that none of them reads as safe."""
        if not rows.any():
            return self
        return Scores({name: _blanked(name, cells, rows) for name, cells in self.columns.items()})

    def to_arrow(self, rows: Conformed, first_row: int = 0) -> pa.Table:
        """The output table, which starts with each row's time or else its number."""
        if rows.time is None:
            index = {"row": pa.array(np.arange(first_row, first_row + len(self)))}
        else:
            index = {"time": time_column(rows.time, rows.run.utc)}
        columns = {
            name: column.to_arrow() if isinstance(column, Names) else pa.array(column)
            for name, column in self.columns.items()
        }
        return pa.table(index | columns)

    def to_frame(self, rows: Conformed) -> "pd.DataFrame":
        table = self.to_arrow(rows)
        plain = [
            field.with_type(pa.string()) if pa.types.is_dictionary(field.type) else field
            for field in table.schema
        ]
        return table.cast(pa.schema(plain)).to_pandas()


def _blanked(name: str, column: Any, rows: Bools) -> Any:
    if name == "alarm":
        return column | rows
    if name == "cause":
        return Names(np.where(rows, -1, column.codes), column.texts)
    if name == "quality":
        said = np.array([NO_DATA in text for text in column.texts])[column.codes]
        return column.replaced(rows & ~said, NO_DATA)
    if isinstance(column, Names):
        return column.replaced(rows, UNKNOWN)
    return np.where(rows, np.nan, column)
