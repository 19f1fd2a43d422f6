"""`forewarn surrogate`."""

from dataclasses import dataclass
from pathlib import Path

from forewarn.datasets.rules import ReadingRules
from forewarn.training.surrogate.settings import SurrogateSettings


@dataclass(frozen=True)
class RecordsSettings(ReadingRules):
    path: str | None = None


@dataclass(frozen=True, kw_only=True)
class Settings(SurrogateSettings):
    risk: tuple[Path, ...]
    out: Path
    name: str
    mission_time: float | None
    model: str | None
    data: RecordsSettings


def run(settings: Settings) -> None:
    from forewarn.evaluation.report.surrogate.page import answer
    from forewarn.pipeline.model_folder import check_model_place
    from forewarn.pipeline.surrogate import train_surrogate
    from forewarn.risk.files import read_risk

    check_model_place(settings.out)
    result = train_surrogate(
        read_risk(settings.risk, settings.mission_time),
        settings,
        records=settings.data.path,
        rules=settings.data,
        model=settings.model,
        out=settings.out,
        name=settings.name,
    )
    print(*answer(result), *(f"Note: {note}" for note in result.notes), sep="\n")
    print(f"Wrote model, metrics.json and report.html to {settings.out}")
    print(f"Registered models:/{settings.name}/{result.version}")
