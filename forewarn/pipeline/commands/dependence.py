"""`forewarn dependence`."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from forewarn.datasets.rules import ReadingRules


@dataclass(frozen=True)
class Settings:
    input: str
    out: Path
    tags: tuple[str, ...]
    watch: Mapping[str, tuple[float | None, ...]]
    window: str | None
    seed: int
    data: ReadingRules


def run(settings: Settings) -> None:
    from forewarn.evaluation.report.dependence import answer
    from forewarn.pipeline.dependence import fit_dependence

    result = fit_dependence(
        settings.input,
        settings.tags,
        settings.watch,
        window=settings.window,
        rules=settings.data,
        seed=settings.seed,
        out=settings.out,
    )
    print(*answer(result), *(f"Note: {note}" for note in result.notes), sep="\n")
    print(f"Wrote dependence.yaml, result.json and report.html to {settings.out}")
