"""The fitted detector: control charts, read as an anomaly, an alarm and a cause."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.models.monitoring.alarms import Delays
from forewarn.models.monitoring.dynamic import DynamicPca
from forewarn.models.monitoring.pca import PlainPca
from forewarn.models.monitoring.whitening import blind_rows, standardised
from forewarn.models.monitoring.windows import batches
from forewarn.models.predictions import Detection


@dataclass(frozen=True, eq=False)
class Monitor:
    """A row in which every monitored tag is missing has an anomaly of NaN, and counts as over
    the limit."""

    columns: Ints  # the monitored tags
    centre: Floats
    scale: Floats
    method: DynamicPca | PlainPca
    delays: Delays
    key_columns: Ints
    notes: tuple[str, ...] = ()

    @property
    def lookback(self) -> int:
        return self.method.lookback + self.delays.lookback

    @property
    def warm_up(self) -> int:
        return max(self.method.warm_up, self.delays.on - 1)

    def detect(self, values: Floats) -> Detection:
        return self.detection(len(values), self._worst_charts(values))

    def contributions(self, values: Floats) -> Floats:
        shares = np.zeros(values.shape)
        for rows, _, terms in self._worst_charts(values):
            total = terms.sum(axis=0, dtype=float)
            shares[rows, self.columns] = (terms / np.where(total > 0, total, 1)).T
        return shares

    def detection(self, length: int, worst: Iterable[tuple[slice, Floats, Floats]]) -> Detection:
        """From each batch's rows and their `worst_chart`."""
        anomaly, cause = np.empty(length), np.empty(length, int)
        for rows, ratio, terms in worst:
            anomaly[rows] = np.sqrt(ratio)
            cause[rows] = self.columns[terms.argmax(axis=0)]
        return Detection(anomaly, self.delays.held(anomaly) > 1, cause)

    def _worst_charts(self, values: Floats) -> Iterator[tuple[slice, Floats, Floats]]:
        for read, kept, rows in batches(len(values), len(self.columns), self.method.lookback):
            series = standardised(values[read], self.columns, self.centre, self.scale)
            yield rows, *worst_chart(series, *self.method.charts(series), kept)


def worst_chart(
    series: Floats, charts: list[Floats], ratios: Floats, kept: slice
) -> tuple[Floats, Floats]:
    """Each kept row's highest ratio to a limit, and each tag's term in the chart that has it."""
    highest, terms = ratios.max(axis=0), charts[0]
    for chart, ratio in zip(charts[1:], ratios[1:], strict=True):
        leads = np.flatnonzero(ratio == highest)
        terms[:, leads] = chart[:, leads]
    missing = np.isnan(series)
    if missing.any():
        terms[missing] = 0
        highest[blind_rows(series)] = np.nan
    return highest[kept], terms[:, kept]
