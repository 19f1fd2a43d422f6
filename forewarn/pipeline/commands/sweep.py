"""`forewarn sweep`."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from forewarn.errors import InputError
from forewarn.pipeline.commands.train import print_summary
from forewarn.pipeline.train.settings import Recipe


@dataclass(frozen=True, kw_only=True)
class Settings(Recipe):
    out: Path
    space: Mapping[str, str]
    trials: int
    workers: int
    cluster: str | None

    def __post_init__(self) -> None:
        super().__post_init__()
        for key, count in {"trials": self.trials, "workers": self.workers}.items():
            if count < 1:
                raise InputError(f"{key}={count}: it must be 1 or more.")


def run(settings: Settings) -> None:
    from forewarn.pipeline.sweep.job import sweep

    trained = sweep(
        settings, settings.out, settings.space, settings.trials, settings.workers, settings.cluster
    )
    print_summary(trained, settings.out)
