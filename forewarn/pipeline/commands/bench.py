"""`forewarn bench`."""

import csv
from dataclasses import astuple, dataclass, fields
from pathlib import Path

from forewarn.errors import InputError
from forewarn.evaluation.benchmarks.measurement import Measurement
from forewarn.evaluation.benchmarks.suites import hardware, load_suites
from forewarn.outputs import whole_file


@dataclass(frozen=True)
class Settings:
    suites: tuple[str, ...]
    data: Path | None
    output: Path | None

    def __post_init__(self) -> None:
        if self.data is not None and not self.data.is_dir():
            raise InputError(f"{self.data}: there is no such folder.")


def run(settings: Settings) -> None:
    suites = load_suites(settings.suites)
    print(hardware())
    measured = []
    for name, measure in suites.items():
        print(f"\n## {name}\n\n| work | forewarn | peer | ratio | target | met |")
        print("|---|---|---|---|---|---|")
        for measurement in measure(settings.data):
            measured.append(measurement)
            *cells, met = astuple(measurement)
            verdict = "" if met is None else "yes" if met else "NO"
            print(f"| {' | '.join([*cells, verdict])} |", flush=True)
    if settings.output:
        _write(measured, settings.output)


def _write(measured: list[Measurement], path: Path) -> None:
    with whole_file(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(field.name for field in fields(Measurement))
        writer.writerows(map(astuple, measured))
