"""`forewarn init`."""

import shlex
from dataclasses import dataclass, field
from pathlib import Path

from forewarn.datasets.files import shown
from forewarn.datasets.rules import ReadingRules
from forewarn.wording import counted


@dataclass(frozen=True)
class Settings:
    input: str
    out: Path
    data: ReadingRules = field(default_factory=ReadingRules)


def run(settings: Settings) -> None:
    from forewarn.pipeline.starter import write_starter

    starter = write_starter(settings.input, settings.out, settings.data)
    plant, problems = starter.inspection.plant, starter.inspection.problems
    size = f"{counted(len(plant), 'row')} of {counted(len(plant.tags), 'tag')}"
    print(f"Read {size} from {shown(settings.input)}.")
    if problems:
        print(f"`forewarn inspect` has {counted(len(problems), 'thing')} to check in them.")
    print(f"\n1. Put your plant's limits under `watch` in {starter.config}")
    print(f"2. Replace the made-up barriers and losses in {starter.risk}")
    print(f"3. forewarn train {shlex.quote(f'config={starter.config}')}")
