"""What a user chooses about training."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Literal

from forewarn.datasets.rules import ReadingRules, parse_duration
from forewarn.engines.devices import DeviceName
from forewarn.errors import InputError
from forewarn.training.detection import DetectorSettings
from forewarn.training.forecast.settings import ForecasterSettings


@dataclass(frozen=True)
class DataSettings(ReadingRules):
    path: str | None = None
    example: Literal["tep"] | None = None

    @property
    def rules(self) -> ReadingRules:
        return ReadingRules(**{key.name: getattr(self, key.name) for key in fields(ReadingRules)})


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """All that decides which model comes out. It is stored with the model, for retraining."""

    data: DataSettings = field(default_factory=DataSettings)
    watch: Mapping[str, tuple[float | None, float | None]] | None = None
    horizon: int | str = 10
    risk: tuple[str, ...] = ()
    detector: DetectorSettings = field(default_factory=DetectorSettings)
    forecaster: ForecasterSettings = field(default_factory=ForecasterSettings)
    name: str = "forewarn"
    seed: int = 0
    device: DeviceName = "auto"

    def __post_init__(self) -> None:
        if self.data.path is not None and self.data.example is not None:
            raise InputError(f"Give data={self.data.example} or data.path, not both.")
        if not 0 <= self.seed < 2**32:
            raise InputError(f"seed={self.seed}: a seed is from 0 to {2**32 - 1}.")
        if isinstance(self.horizon, str):
            try:
                parse_duration(self.horizon)
            except InputError:
                raise InputError(
                    f"horizon={self.horizon}: give a number of rows such as 10, "
                    "or a duration such as 30min."
                ) from None
        elif self.horizon < 1:
            raise InputError(f"horizon={self.horizon}: the horizon is at least one row.")
