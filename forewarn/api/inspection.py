"""`forewarn.inspect`."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from forewarn.api.arguments import Data, Reading, read_data, reading_rules, source_of
from forewarn.api.result import Result
from forewarn.datasets import summary
from forewarn.datasets.rules import format_duration
from forewarn.evaluation.report.formats import percent
from forewarn.evaluation.report.page import Notes, Page, Section, Table
from forewarn.wording import counted


@dataclass(frozen=True)
class _Inspected:
    inspection: summary.Inspection
    source: str
    label: str


class Inspection(Result[_Inspected]):
    """How plant data was read, and what is wrong with it."""

    @property
    def data(self) -> pd.DataFrame:
        """The clean table: `time`, `run` where there are several, the tags, and any labels."""
        plant = self._found.inspection.plant
        runs = plant.runs
        frame = pd.DataFrame(np.vstack([run.values for run in runs]), columns=list(plant.tags))
        if labels := [run.labels for run in runs if run.labels is not None]:
            frame.insert(len(plant.tags), self._found.label, np.concatenate(labels), True)
        if len(runs) > 1:
            names = np.repeat([run.name for run in runs], [len(run) for run in runs])
            frame.insert(0, "run", names, True)
        if len(times := [run.time for run in runs if run.time is not None]) == len(runs):
            zone = "UTC" if all(run.utc for run in runs) else None
            frame.insert(0, "time", pd.DatetimeIndex(np.concatenate(times), tz=zone), True)
        return frame

    @property
    def tags(self) -> pd.DataFrame:
        """Each tag's `unit`, `missing` share, `min`, `median`, `max` and `remark`."""
        rows = [
            (tag.name, tag.unit, 1 - tag.recorded, tag.low, tag.median, tag.high, tag.remark)
            for tag in self._found.inspection.tags
        ]
        columns = ["tag", "unit", "missing", "min", "median", "max", "remark"]
        return pd.DataFrame(rows, columns=columns).set_index("tag")

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader decided."""
        return self._found.inspection.plant.notes

    @property
    def problems(self) -> tuple[str, ...]:
        """What to fix."""
        return self._found.inspection.problems

    def _page(self) -> Page:
        tags = self.tags.reset_index()
        tags["missing"] = tags["missing"].map(percent)
        tags[["min", "median", "max"]] = tags[["min", "median", "max"]].map(
            "{:.6g}".format, na_action="ignore"
        )
        table = Table([name.capitalize() for name in tags], tags.to_numpy().tolist())
        sections = [Section("Tags", [table])]
        if self.notes:
            sections.append(Section("How it was read", [Notes(self.notes)]))
        answer = [f"{self._gist()}.", *(self.problems or ["Nothing to fix was found."])]
        return Page(self._found.source, answer, [], sections)

    def _gist(self) -> str:
        plant = self._found.inspection.plant
        step = "" if plant.step is None else f", every {format_duration(plant.step)}"
        return f"{counted(len(plant), 'row')} of {counted(len(plant.tags), 'tag')}{step}"


def inspect(data: Data, **reading: Unpack[Reading]) -> Inspection:
    """Read plant data as every job does, and say what is wrong with it."""
    rules = reading_rules(reading)
    inspection = summary.inspect_plant(read_data(data, rules))
    return Inspection(_Inspected(inspection, source_of(data), rules.label or "label"))
