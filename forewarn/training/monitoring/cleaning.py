"""Normal history, less what it should not teach."""

from dataclasses import dataclass

from forewarn.arrays import Floats
from forewarn.datasets.plant import PlantData
from forewarn.models.monitoring.modes import Modes
from forewarn.models.monitoring.whitening import blind_rows
from forewarn.training.monitoring.history import History, normal_history, only
from forewarn.training.monitoring.outliers import upsets, without_spikes
from forewarn.training.monitoring.regimes import find_modes


@dataclass(frozen=True, eq=False)
class CleanHistory:
    history: History
    series: Floats  # the history's, without spikes and upsets
    modes: Modes
    upset_rows: int
    restless: bool  # single tags stray too often to be left out


def clean_history(data: PlantData) -> CleanHistory:
    """Where labels vouch for the rows, only spikes are taken out."""
    history, vouched = normal_history(data), all(run.labels is not None for run in data.runs)
    series = without_spikes(history.series, history.resolution)
    modes, upset = find_modes(series, history.resolution, vouched)
    restless = False
    if not vouched:
        mode = modes.assign(series)
        for index in range(len(modes.centres)):
            found, habit = upsets(only(series, (mode == index) & ~upset), history.resolution)
            upset, restless = upset | found, restless or habit
    upset_rows = int((upset & ~blind_rows(series)).sum())
    return CleanHistory(history, only(series, ~upset), modes, upset_rows, restless)
