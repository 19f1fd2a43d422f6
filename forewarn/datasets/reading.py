"""Plant files and DataFrames in, plant data out."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from forewarn.datasets.cadence import gaps_in, intervals
from forewarn.datasets.files import list_files, run_names
from forewarn.datasets.plant import NORMAL, PlantData, Run
from forewarn.datasets.rules import ReadingRules

_NO_RULES = ReadingRules()


def read_plant(
    path: str | Path | Sequence[str | Path], rules: ReadingRules = _NO_RULES
) -> PlantData:
    import pandas as pd

    files = list_files(path)
    plants = [
        read_frame(
            pd.read_parquet(file)
            if file.endswith(".parquet")
            else pd.read_csv(file, sep=None, engine="python"),
            rules,
            name,
        )
        for file, name in zip(files, run_names(files), strict=True)
    ]
    return PlantData(plants[0].tags, tuple(plant.runs[0] for plant in plants), plants[0].step)


def read_frame(frame: Any, rules: ReadingRules = _NO_RULES, name: str = "frame") -> PlantData:
    import pandas as pd

    frame = frame.drop(columns=list(rules.ignore), errors="ignore")
    time = labels = step = None
    if rules.label in frame:
        text = frame.pop(rules.label).fillna(0).astype(str).str.removesuffix(".0")
        labels = text.replace("0", NORMAL).to_numpy(str)
    if not pd.api.types.is_numeric_dtype(frame.iloc[:, 0]):
        time = pd.to_datetime(frame.pop(frame.columns[0])).to_numpy("datetime64[us]")
        step = np.median(np.diff(time)) if len(time) > 1 else None
    values = np.ascontiguousarray(frame.apply(pd.to_numeric, errors="coerce").to_numpy(float))
    gaps = () if time is None or step is None else gaps_in(intervals(time), step)
    return PlantData(tuple(frame.columns), (Run(name, values, time, labels, gaps),), step)
