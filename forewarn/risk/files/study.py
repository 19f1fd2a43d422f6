"""A risk model together with what an analysis may add to it from outside the file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from forewarn.errors import InputError
from forewarn.risk.files import read_risk
from forewarn.risk.files.precursor_table import read_precursor_file
from forewarn.risk.model import RiskModel


def read_study(
    paths: str | Path | Sequence[str | Path],
    mission_time: float | None = None,
    times: Sequence[float] | None = None,
    precursors: str | Path | None = None,
) -> RiskModel:
    """The latest of the `times` stands in for a mission time that is needed and not given."""
    try:
        model = read_risk(paths, mission_time)
    except InputError:
        if mission_time is not None or not times:
            raise
        model = read_risk(paths, max(times))  # Any other fault is found again.
    if precursors is None:
        return model
    return replace(model, precursors=read_precursor_file(Path(precursors).expanduser(), model))
