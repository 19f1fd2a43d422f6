"""How well an alarm finds faults, and how often it sounds without one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.datasets.plant import PlantData, Run
from forewarn.evaluation.metrics.faults import Faults
from forewarn.evaluation.metrics.intervals import Estimate, Units, mean_share, median, share
from forewarn.evaluation.metrics.probability import auroc
from forewarn.models.forecast.crossings import crossings
from forewarn.models.monitoring.episodes import spells
from forewarn.models.predictions import Watch

_CHART_FALSE_ALARMS = 0.01


@dataclass(frozen=True)
class FaultDetection:
    rows: int
    detected: float  # the share of its rows with the alarm on
    occurrences: int
    missed: int  # occurrences with no alarm at all
    delay_rows: float  # the median, over those that were not missed


@dataclass(frozen=True)
class AlarmQuality:
    """Figures that need labels, or times, are NaN without them."""

    alarm_rate: Estimate
    episodes: int
    alarms_per_day: Estimate
    detection_rate: Estimate  # averaged over the faults
    false_alarm_rate: Estimate
    false_alarms_per_day: Estimate  # episodes that start on a normal row
    delay_rows: Estimate  # the median over the occurrences that were not missed
    f1: Estimate
    by_fault: dict[str, FaultDetection]


@dataclass(frozen=True)
class DetectionMetrics:
    rows: int
    model: AlarmQuality
    anomaly_auroc: float
    baselines: dict[str, AlarmQuality]


def measure_detection(
    data: PlantData, alarms: Sequence[Bools], anomaly: Floats | None, watch: Sequence[Watch]
) -> DetectionMetrics:
    """`alarms` has an array for each run; `anomaly` has the runs end to end."""
    faults = Faults.of(data.runs)
    baselines = {"control_charts": _control_charts(data.runs, faults)}
    if watch:
        baselines["limits"] = [~crossings(run.values, watch, 1).inside for run in data.runs]
    ranking = math.nan
    if anomaly is not None:
        labelled = faults.faulty | faults.normal
        ranking = auroc(faults.faulty[labelled], np.nan_to_num(anomaly[labelled], nan=np.inf))
    return DetectionMetrics(
        len(data),
        alarm_quality(data, alarms, faults),
        ranking,
        {name: alarm_quality(data, flags, faults) for name, flags in baselines.items()},
    )


def alarm_quality(data: PlantData, alarms: Sequence[Bools], faults: Faults) -> AlarmQuality:
    units = Units.of([len(run) for run in data.runs])
    alarm, breaks = np.concatenate(alarms), _breaks(data.runs)
    faulty, normal = faults.faulty, faults.normal
    raised = np.zeros(len(alarm), bool)
    raised[spells(alarm, breaks)[:, 0]] = True
    days = math.nan if data.step is None else float(data.step / np.timedelta64(1, "D"))
    onsets, delays = _delays(alarm, faults, data.runs)
    f1 = share(units, 2.0 * (alarm & faulty), 1.0 * faulty + (alarm & (faulty | normal)))
    return AlarmQuality(
        alarm_rate=share(units, alarm, np.ones(len(alarm))),
        episodes=int(raised.sum()),
        alarms_per_day=share(units, raised, np.full(len(alarm), days)),
        detection_rate=mean_share(units.where(faulty), faults.of_row[faulty], alarm[faulty]),
        false_alarm_rate=share(units, alarm & normal, normal),
        false_alarms_per_day=share(units, raised & normal, normal * days),
        delay_rows=median(units.where(onsets), delays),
        f1=f1 if faults.names else Estimate(math.nan),
        by_fault={
            name: _fault(alarm[faults.of_row == index], delays[faults.of_row[onsets] == index])
            for index, name in enumerate(faults.names)
        },
    )


def _breaks(runs: Sequence[Run]) -> tuple[int, ...]:
    """The rows that start a stretch, bar the first."""
    starts = np.cumsum([len(stretch) for run in runs for stretch in run.stretches()])
    return tuple(starts[:-1].tolist())


def _delays(alarm: Bools, faults: Faults, runs: Sequence[Run]) -> tuple[Bools, Floats]:
    """The first row of each occurrence of a fault, and the rows to its alarm (NaN if none).

    A fault that goes on after a gap is the same occurrence: anew, it would seem found at once.
    """
    changes = np.flatnonzero(np.diff(faults.of_row)) + 1
    breaks = np.union1d(changes, np.cumsum([len(run) for run in runs])[:-1])
    starts, stops = spells(faults.faulty, tuple(breaks.tolist())).T
    alarmed = np.append(np.flatnonzero(alarm), len(alarm))
    first = alarmed[np.searchsorted(alarmed, starts)]
    onsets = np.zeros(len(alarm), bool)
    onsets[starts] = True
    return onsets, np.where(first < stops, first - starts, np.nan)


def _fault(alarm: Bools, delays: Floats) -> FaultDetection:
    found = delays[~np.isnan(delays)]
    delay = float(np.median(found)) if len(found) else math.nan
    missed = len(delays) - len(found)
    return FaultDetection(len(alarm), float(alarm.mean()), len(delays), missed, delay)


def _control_charts(runs: Sequence[Run], faults: Faults) -> list[Bools]:
    """A Shewhart chart on every tag, set on this history's own normal rows, which flatters it."""
    tags = runs[0].values.shape[1]
    reach = NormalDist().inv_cdf(1 - _CHART_FALSE_ALARMS / (2 * tags))
    reference = faults.normal if faults.normal.any() else ~faults.faulty
    alarm = np.zeros(len(reference), bool)
    for column in range(tags):
        values = np.concatenate([run.values[:, column] for run in runs])
        usual = values[reference & np.isfinite(values)]
        if len(usual) and np.ptp(usual):
            alarm |= np.abs(values - usual.mean()) > reach * usual.std()
    return np.split(alarm, np.cumsum([len(run) for run in runs])[:-1])
