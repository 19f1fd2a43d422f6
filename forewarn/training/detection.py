"""Fit a detector to normal operation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from forewarn.datasets.plant import PlantData
from forewarn.errors import InputError
from forewarn.models.monitoring.alarms import Delays
from forewarn.models.monitoring.dynamic import DynamicPca
from forewarn.models.monitoring.monitor import Monitor
from forewarn.models.monitoring.pca import PlainPca
from forewarn.training.monitoring.history import History
from forewarn.wording import listed

Method = Literal["dynamic", "pca"]
_LONGEST_DELAY = 10_000
_WIDE_LIMIT = 12


@dataclass(frozen=True)
class DetectorSettings:
    method: Method = "dynamic"
    false_alarm_rate: float = 0.01  # the share of normal rows with the alarm on
    on_delay: int = 2  # consecutive rows over the limit that raise the alarm
    off_delay: int = 3  # rows for which it stays on after the last of them

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise InputError(
                f"The detector's method is {self.method!r}; it must be dynamic or pca."
            )
        if not 0 < self.false_alarm_rate <= 0.25:
            raise InputError(
                f"false_alarm_rate is {self.false_alarm_rate}; it must be above 0 and at most 0.25."
            )
        for name, rows, least in (("on_delay", self.on_delay, 1), ("off_delay", self.off_delay, 0)):
            if not isinstance(rows, int | np.integer) or not least <= rows <= _LONGEST_DELAY:
                raise InputError(
                    f"{name} is {rows}; it must be a whole number of rows from {least} to "
                    f"{_LONGEST_DELAY:,}."
                )


def fit_detector(data: PlantData, settings: DetectorSettings | None = None) -> Monitor:
    """Learn from the rows labelled normal, taking unlabelled rows as mostly normal."""
    # These load SciPy, which reading the settings should not.
    from forewarn.training.monitoring.cleaning import clean_history
    from forewarn.training.monitoring.dynamic import fit_dynamic
    from forewarn.training.monitoring.pca import fit_pca, key_tags

    settings = settings or DetectorSettings()
    rate, delays = (
        settings.false_alarm_rate,
        Delays(int(settings.on_delay), int(settings.off_delay)),
    )
    clean = clean_history(data)
    history = clean.history
    method: DynamicPca | PlainPca
    if settings.method == "dynamic":
        method = fit_dynamic(clean, rate, delays)
    else:
        method = fit_pca(clean.series, history.resolution, rate, delays)
    return Monitor(
        columns=history.columns,
        centre=history.centre,
        scale=history.scale,
        method=method,
        delays=delays,
        key_columns=history.columns[key_tags(clean.series, history.resolution)],
        notes=_notes(data.tags, history, method, clean.upset_rows, rate),
    )


def _notes(
    tags: Sequence[str], history: History, method: DynamicPca | PlainPca, upset: int, rate: float
) -> tuple[str, ...]:
    notes = []
    if unused := sorted(set(range(len(tags))) - set(history.columns.tolist())):
        notes.append(
            "The detector does not watch tags that were constant or nearly empty in training: "
            f"{_listed(tags, unused)}."
        )
    if upset:
        notes.append(
            f"{upset / history.rows:.1%} of the training rows look like upsets, and were not "
            "learnt. Rows like them will raise the alarm; label them normal to prevent that."
        )
    if isinstance(method, DynamicPca):
        if len(method.normal.models) > 1:
            notes.append(f"The detector found {len(method.normal.models)} operating modes.")
        if (reach := method.instant_limits[0].limits[0] ** 0.5) > _WIDE_LIMIT:
            notes.append(
                "The training history is so unsteady that the limits are wide: one tag must be "
                f"{reach:.0f} deviations off to alarm at once. Label its upsets, or train on a "
                "calmer period, to find smaller faults."
            )
        if method.breadth is not None:
            notes.append(
                "Tags often stray in this history, so later rows may alarm far more often than the "
                "false-alarm rate that was asked for. Check it with `forewarn evaluate`."
            )
        drifting = method.normal.drifting
        if len(drifting):
            names = _listed(tags, history.columns[drifting].tolist())
            notes.append(
                "Tags that drifted in training have wide limits on their level, so a small step in "
                f"one alarms only while it is new: {names}."
            )
    if history.rows * rate < 5:
        notes.append(
            f"{history.rows:,} normal rows are too few to confirm a false-alarm rate of {rate:g}, "
            "so the limits are extrapolated."
        )
    return tuple(notes)


def _listed(tags: Sequence[str], columns: Sequence[int]) -> str:
    return listed([tags[column] for column in columns])
