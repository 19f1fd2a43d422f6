"""Detection and diagnosis in one pass, where both start from the same residuals."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.models.monitoring.diagnoser import FaultDiagnoser
from forewarn.models.monitoring.dynamic import DynamicPca
from forewarn.models.monitoring.monitor import Monitor, worst_chart
from forewarn.models.monitoring.whitening import standardised
from forewarn.models.monitoring.windows import batches
from forewarn.models.predictions import Detection


class JointMonitor:
    def __init__(self, detector: Monitor, diagnoser: FaultDiagnoser) -> None:
        self.detector, self.diagnoser = detector, diagnoser
        method = detector.method
        shared = isinstance(method, DynamicPca) and _equal(
            (detector.columns, detector.centre, detector.scale, method.normal),
            (diagnoser.columns, diagnoser.centre, diagnoser.scale, diagnoser.normal),
        )
        self.shared = method if shared else None

    def __call__(self, values: Floats, alive: Floats) -> tuple[Detection, Ints]:
        """Detect on `alive`, which is `values` with frozen tags blanked, and diagnose on `values`.

        The diagnoser sees the rows as it did in training: a tag that freezes is itself a symptom.
        """
        if not isinstance(self.shared, DynamicPca):
            return self.detector.detect(alive), self.diagnoser.diagnose(values)
        named = np.empty(len(values), int)
        charts = self._worst_charts(self.shared, values, alive, named)
        return self.detector.detection(len(values), charts), named

    def _worst_charts(
        self, method: DynamicPca, values: Floats, alive: Floats, named: Ints
    ) -> Iterator[tuple[slice, Floats, Floats]]:
        """The detector's batches. Their faults are written into `named` on the way."""
        columns, centre, scale = self.detector.columns, self.detector.centre, self.detector.scale
        lookback = max(method.lookback, self.diagnoser.lookback)
        for read, kept, rows in batches(len(values), len(columns), lookback):
            series = standardised(values[read], columns, centre, scale)
            residuals = method.normal.residuals(series)
            named[rows] = self.diagnoser.name(residuals)[kept]
            if alive is not values:
                blanked = np.isnan(alive[read]).T[columns] > np.isnan(series)
                differs = np.logical_or.reduce(blanked)
                if differs.any():
                    series[blanked] = np.nan
                    residuals = method.normal.revised(residuals, series, differs)
            yield rows, *worst_chart(series, *method.charts_of(residuals), kept)


def _equal(one: Any, other: Any) -> bool:
    if is_dataclass(one):
        return all(_equal(getattr(one, f.name), getattr(other, f.name)) for f in fields(one))
    if isinstance(one, tuple):
        return len(one) == len(other) and all(map(_equal, one, other))
    return np.array_equal(one, other)
