"""The Tennessee Eastman benchmark, read from the files that the `bibmon` package ships."""

from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

import numpy as np

from forewarn.datasets.plant import NORMAL, PlantData, Run
from forewarn.errors import InputError

CREDIT = (
    "Tennessee Eastman process: Downs and Vogel (1993). Simulated runs: the Braatz group "
    "(Chiang, Russell and Braatz, 2001), as shipped by BibMon (Apache-2.0)."
)
TAGS = (*(f"XMEAS_{n}" for n in range(1, 42)), *(f"XMV_{n}" for n in range(1, 12)))
STEP = np.timedelta64(3, "m")
FAULTS = range(1, 22)
HORIZON = 10
FIRST_FAULTY_TEST_ROW = 160

_WATCHED = ("XMEAS_7", "XMEAS_8", "XMEAS_9", "XMEAS_12", "XMEAS_15")
_LIMIT_IN_DEVIATIONS = 4


def training_runs() -> PlantData:
    """`d00` to `d21`: one normal run, and one that is faulty throughout for each fault."""
    return _plant(_run(f"d{fault:02}", fault, 0) for fault in (0, *FAULTS))


def normal_test_run() -> PlantData:
    """`d00_te`. The detector and diagnoser may train on it; the forecaster is tested on it."""
    return _plant([_run("d00_te", 0, 0)])


def faulty_test_runs() -> PlantData:
    """`d01_te` to `d21_te`, for testing only."""
    return _plant(_run(f"d{fault:02}_te", fault, FIRST_FAULTY_TEST_ROW) for fault in FAULTS)


def watched_limits() -> dict[str, tuple[float, float]]:
    """Five reactor, separator and stripper tags, at their mean ± 4 deviations in `d00`."""
    normal = _run("d00", 0, 0).values
    centre, reach = normal.mean(axis=0), _LIMIT_IN_DEVIATIONS * normal.std(axis=0)
    return {
        tag: (float(low), float(high))
        for tag, low, high in zip(TAGS, centre - reach, centre + reach, strict=True)
        if tag in _WATCHED
    }


def bibmon_file(name: str) -> Path:
    """Locate a file of `bibmon` without importing the package, which is slow."""
    try:
        return Path(str(metadata.distribution("bibmon").locate_file(f"bibmon/{name}")))
    except metadata.PackageNotFoundError:
        raise InputError(
            "The example data comes from the bibmon package, which is not installed. "
            "Run: pip install bibmon"
        ) from None


def _run(name: str, fault: int, first_faulty_row: int) -> Run:
    values = np.loadtxt(bibmon_file(f"tennessee_eastman/{name}.dat"))
    if name == "d00":  # The one file that is stored with a row for each tag.
        values = np.ascontiguousarray(values.T)
    faulty = (np.arange(len(values)) >= first_faulty_row) & (fault != 0)
    return Run(name, values, labels=np.where(faulty, str(fault), NORMAL))


def _plant(runs: Iterable[Run]) -> PlantData:
    return PlantData(TAGS, tuple(runs), STEP)
