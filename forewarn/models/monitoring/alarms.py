"""An on-delay timer followed by an off-delay timer, as in a plant's control system."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats
from forewarn.models.monitoring.windows import trailing


@dataclass(frozen=True)
class Delays:
    on: int  # consecutive rows over the limit that raise the alarm
    off: int  # rows for which it stays on after the last of them

    @property
    def lookback(self) -> int:
        return self.on - 1 + self.off

    def held(self, anomaly: Floats) -> Floats:
        """The alarm is on where this is over the limit. A row that cannot be judged is over it."""
        sustained = trailing(np.minimum, np.where(np.isnan(anomaly), np.inf, anomaly), self.on)
        sustained[: self.on - 1] = 0
        return trailing(np.maximum, sustained, self.off + 1)
