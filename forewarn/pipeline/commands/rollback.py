"""`forewarn rollback`."""

from dataclasses import dataclass

from forewarn.pipeline.registry import CHAMPION, find_version, promote, roll_back
from forewarn.pipeline.store import Store


@dataclass(frozen=True)
class Settings:
    name: str
    version: int | None


def run(settings: Settings) -> None:
    store, name, version = Store.locate(), settings.name, settings.version
    if version is None:
        version = roll_back(name, store)
    else:
        find_version(f"models:/{name}/{version}", store)
        promote(name, version, store)
    print(f"models:/{name}@{CHAMPION} is now version {version}.")
