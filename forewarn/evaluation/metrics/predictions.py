"""What a model said about one run."""

from dataclasses import dataclass

from forewarn.arrays import Bools, Floats, Strings


@dataclass(frozen=True, eq=False)
class RunPredictions:
    """One entry for each row. Leave out what must not be measured, such as a part that trained
    on this run."""

    anomaly: Floats | None = None
    alarm: Bools | None = None
    fault: Strings | None = None
    p_any: Floats | None = None
    p_tag: Floats | None = None  # (rows, watched tags)
