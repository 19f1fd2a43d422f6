"""`forewarn rollback`."""

from dataclasses import dataclass

from forewarn.pipeline.registry import CHAMPION, roll_back
from forewarn.pipeline.store import Store


@dataclass(frozen=True)
class Settings:
    name: str
    version: int | None


def run(settings: Settings) -> None:
    version = roll_back(settings.name, Store.locate(), settings.version)
    print(f"models:/{settings.name}@{CHAMPION} is now version {version}.")
