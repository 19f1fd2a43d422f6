"""Two public records of real plants, read as any user's files are."""

from pathlib import Path

import numpy as np

from forewarn.datasets.plant import PlantData
from forewarn.datasets.reading import read_plant
from forewarn.datasets.rules import ReadingRules
from forewarn.datasets.tennessee_eastman import bibmon_file

PETROBRAS_TRAINING_END = np.datetime64("2018-01-01T00:00")
PETROBRAS_FAULT = (np.datetime64("2018-01-02T06:00"), np.datetime64("2018-01-02T09:00"))


def petrobras() -> PlantData:
    """Eleven days of 108 anonymised tags from Petrobras, as shipped by BibMon (Apache-2.0)."""
    return read_plant(bibmon_file("real_process_data/real_process_data.csv"))


def skab(folder: Path) -> PlantData:
    """The Skoltech Anomaly Benchmark (Katser and Kozitsin, 2020), with its authors' labels."""
    return read_plant(folder, ReadingRules(label="anomaly", ignore=("changepoint",)))
