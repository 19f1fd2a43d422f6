"""`forewarn retrain`."""

from dataclasses import dataclass
from pathlib import Path

from forewarn.engines.devices import DeviceName
from forewarn.errors import InputError
from forewarn.pipeline.commands.train import print_summary
from forewarn.pipeline.train.settings import DataSettings


@dataclass(frozen=True)
class Settings:
    model: str
    data: DataSettings
    out: Path
    device: DeviceName

    def __post_init__(self) -> None:
        if self.data.path is None:
            raise InputError("retrain needs the new history as data.path=FILE.")


def run(settings: Settings) -> None:
    from forewarn.pipeline.train.retraining import retrain

    trained = retrain(settings.model, settings.data, settings.out, settings.device)
    print_summary(trained, settings.out)
