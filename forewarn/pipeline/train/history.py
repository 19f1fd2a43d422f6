"""The load stage: which rows each part learns from, and which rows test it."""

from dataclasses import dataclass, replace
from itertools import pairwise

from forewarn.datasets import tennessee_eastman
from forewarn.datasets.plant import PlantData
from forewarn.datasets.reading import read_plant
from forewarn.errors import InputError
from forewarn.pipeline.train.settings import DataSettings
from forewarn.progress import log

_HELD_OUT_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class History:
    """Rows to learn from."""

    rows: PlantData
    forecast_rows: PlantData  # fewer, where some of `rows` test the forecaster
    test: PlantData | None = None  # runs that a benchmark sets aside
    credit: str = ""

    @classmethod
    def of(cls, plant: PlantData) -> "History":
        return cls(plant, plant)


def load_history(settings: DataSettings, quiet: bool = False) -> History:
    if settings.example is not None:
        return _tennessee_eastman()
    if settings.path is None:
        raise InputError("Give the history as data.path=FILE, or try the example with data=tep.")
    plant = read_plant(settings.path, settings.rules)
    for warning in () if quiet else plant.warnings:
        log.warning("warning: %s", warning)
    return History.of(plant)


def split_latest(plant: PlantData) -> tuple[PlantData, PlantData]:
    return split_at(plant, latest_cuts(plant))


def latest_cuts(plant: PlantData) -> list[int]:
    """Where the latest fifth of the rows starts in each run.

    Runs that follow one another in time are one history, and are cut once. Other runs, such as
    one experiment for each fault, are each cut at their own last fifth.
    """
    order = _order_in_time(plant)
    if order is None:
        return [len(run) - int(_HELD_OUT_SHARE * len(run)) for run in plant.runs]
    cuts, remaining = [0] * len(order), len(plant) - int(_HELD_OUT_SHARE * len(plant))
    for index in order:
        cuts[index] = min(remaining, len(plant.runs[index]))
        remaining -= cuts[index]
    return cuts


def split_at(plant: PlantData, cuts: list[int]) -> tuple[PlantData, PlantData]:
    """Each run's rows before its cut, and from it on."""
    pairs = list(zip(plant.runs, cuts, strict=True))
    earlier = tuple(run.rows(0, cut) for run, cut in pairs if cut > 0)
    later = tuple(run.rows(cut, len(run)) for run, cut in pairs if cut < len(run))
    return replace(plant, runs=earlier), replace(plant, runs=later)


def _order_in_time(plant: PlantData) -> list[int] | None:
    spans = [(run.time[0], run.time[-1]) for run in plant.runs if run.time is not None and len(run)]
    faults = {frozenset(run.labels.tolist()) for run in plant.runs if run.labels is not None}
    if len(spans) < len(plant.runs) or len(faults) > 2:
        return None
    order = sorted(range(len(spans)), key=spans.__getitem__)
    apart = all(spans[a][1] < spans[b][0] for a, b in pairwise(order))
    return order if apart else None


def _tennessee_eastman() -> History:
    training, normal = tennessee_eastman.training_runs(), tennessee_eastman.normal_test_run()
    test = tennessee_eastman.faulty_test_runs()
    return History(
        rows=replace(training, runs=training.runs + normal.runs),
        forecast_rows=training,
        test=replace(test, runs=normal.runs + test.runs),
        credit=tennessee_eastman.CREDIT,
    )
