"""`forewarn export`."""

from dataclasses import dataclass, replace
from pathlib import Path

from forewarn.errors import InputError
from forewarn.risk.files import read_risk, write_risk


@dataclass(frozen=True)
class Settings:
    risk: tuple[Path, ...]
    output: Path
    independent: bool = False
    mission_time: float | None = None

    def __post_init__(self) -> None:
        if self.output.resolve() in {path.resolve() for path in self.risk}:
            raise InputError(f"{self.output}: the output would overwrite the risk model.")


def run(settings: Settings) -> None:
    model = read_risk(settings.risk, settings.mission_time)
    if settings.independent:
        model = replace(model, dependence=())
    for note in (*model.notes, *write_risk(model, settings.output)):
        print(f"Note: {note}")
    print(f"Wrote {settings.output}")
