"""Detection and diagnosis on three public data sets, with one set of defaults, beside peers."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from forewarn.arrays import Bools, Floats, Strings
from forewarn.datasets import real_plants, tennessee_eastman
from forewarn.datasets.plant import NORMAL, PlantData, Run
from forewarn.evaluation.benchmarks import detection_peers as peers
from forewarn.evaluation.benchmarks.measurement import Measurement, best_seconds
from forewarn.evaluation.metrics.detection import AlarmQuality, alarm_quality
from forewarn.evaluation.metrics.diagnosis import measure_diagnosis
from forewarn.evaluation.metrics.faults import Faults
from forewarn.models.monitoring.diagnoser import FaultDiagnoser
from forewarn.models.predictions import UNKNOWN
from forewarn.training.detection import DetectorSettings, fit_detector
from forewarn.training.diagnosis import fit_diagnoser

_SKAB_TRAINING_ROWS = 400
_TIMED_ROWS = 200_000

Alarm = Callable[[Floats], Bools]
Namer = Callable[[Floats], Strings]


def measure(data: Path | None) -> Iterator[Measurement]:
    if find_spec("bibmon") is None:
        yield Measurement("Tennessee Eastman and Petrobras", "not run: pip install bibmon")
    else:
        training = tennessee_eastman.training_runs()
        training = replace(training, runs=training.runs + tennessee_eastman.normal_test_run().runs)
        test = tennessee_eastman.faulty_test_runs()
        yield from tennessee_eastman_detection(training, test)
        yield from tennessee_eastman_diagnosis(training, test)
        yield unseen_faults(training, test)
        yield from petrobras()
        yield _speed(training, test)
    if data is None or not (data / "skab").is_dir():
        yield Measurement("SKAB", "not run: give data=DIR, where DIR/skab holds its files")
    else:
        yield from skab(data / "skab")


def tennessee_eastman_detection(training: PlantData, test: PlantData) -> Iterator[Measurement]:
    def quality(alarm: Alarm) -> AlarmQuality:
        return alarm_quality(test, [alarm(run.values) for run in test.runs], Faults.of(test.runs))

    def shown(found: AlarmQuality) -> str:
        return f"{found.detection_rate.value:.1%} at {found.false_alarm_rate.value:.1%}"

    normal = [run.values for run in training.runs if set(_labels(run)) == {NORMAL}]
    ours, work = quality(_alarm(training)), "Tennessee Eastman: detected, at false alarms"
    yield Measurement(
        work,
        shown(ours),
        f"canonical variate analysis: {shown(quality(peers.canonical_variates(normal)))}",
        target="86.5% at 1.5%",
        met=ours.detection_rate.value >= 0.865 and ours.false_alarm_rate.value <= 0.015,
    )
    yield Measurement(
        f"{work}, method=pca",
        shown(quality(_alarm(training, DetectorSettings("pca")))),
        f"textbook PCA: {shown(quality(peers.textbook_pca(np.vstack(normal))))}",
    )


def tennessee_eastman_diagnosis(training: PlantData, test: PlantData) -> Iterator[Measurement]:
    def accuracies(name: Namer) -> tuple[float, float]:
        found = measure_diagnosis(test.runs, np.concatenate([name(r.values) for r in test.runs]))
        assert found is not None
        return found.accuracy.value, found.normal_accuracy.value

    ours = accuracies(_namer(fit_diagnoser(training)))
    theirs = accuracies(peers.lagged_quadratic_discriminant(training.runs))
    work, peer = "Tennessee Eastman:", "quadratic discriminant on two lags:"
    yield Measurement(
        f"{work} faults named rightly",
        f"{ours[0]:.1%}",
        f"{peer} {theirs[0]:.1%}",
        target="86%",
        met=ours[0] >= 0.86,
    )
    yield Measurement(
        f"{work} normal rows named normal", f"{ours[1]:.1%}", f"{peer} {theirs[1]:.1%}"
    )


def unseen_faults(training: PlantData, test: PlantData) -> Measurement:
    """Each fault in turn is left out of training."""
    unknown, normal = [], []
    for run in test.runs:
        fault = _labels(run)[-1]
        others = tuple(seen for seen in training.runs if fault not in _labels(seen))
        named = _namer(fit_diagnoser(replace(training, runs=others)))(run.values)
        unknown.append(np.mean(named[_labels(run) == fault] == UNKNOWN))
        normal.append(np.mean(named[_labels(run) == fault] == NORMAL))
    return Measurement(
        "Tennessee Eastman: rows of a fault left out of training",
        f"{np.mean(unknown):.1%} named unknown, {np.mean(normal):.1%} normal",
    )


def petrobras() -> Iterator[Measurement]:
    plant = real_plants.petrobras()
    (run,) = plant.runs
    assert run.time is not None
    end, (onset, recovery) = real_plants.PETROBRAS_TRAINING_END, real_plants.PETROBRAS_FAULT
    training = run.rows(0, int(np.searchsorted(run.time, end)))
    fault = (run.time >= onset) & (run.time <= recovery)
    calm = (run.time >= end) & (run.time < end + np.timedelta64(1, "D"))
    ours = _over_stretches(_alarm(replace(plant, runs=(training,))), run)
    theirs = peers.textbook_pca(training.values)(run.values)
    yield Measurement(
        "Petrobras: alarm on during the fault, and on 1 January",
        f"{ours[fault].mean():.1%}, {ours[calm].mean():.1%}",
        f"textbook PCA: {theirs[fault].mean():.1%}, {theirs[calm].mean():.1%}",
        target="95%, 2%",
        met=bool(ours[fault].mean() >= 0.95 and ours[calm].mean() <= 0.02),
    )
    plain = _over_stretches(_alarm(replace(plant, runs=(training,)), DetectorSettings("pca")), run)
    yield Measurement(
        "Petrobras, method=pca", f"{plain[fault].mean():.1%}, {plain[calm].mean():.1%}"
    )


def skab(folder: Path) -> Iterator[Measurement]:
    """Each file has a model of its own, fitted without labels to its first rows."""
    plant, split = real_plants.skab(folder), _SKAB_TRAINING_ROWS
    test = replace(plant, runs=tuple(run.rows(split, len(run)) for run in plant.runs))

    def quality(fit: Callable[[Run], Alarm]) -> tuple[float, float]:
        alarms = [
            _over_stretches(fit(replace(run.rows(0, split), labels=None)), run)[split:]
            for run in plant.runs
        ]
        found = alarm_quality(test, alarms, Faults.of(test.runs))
        return found.f1.value, found.false_alarm_rate.value

    f1, false = quality(lambda run: _alarm(replace(plant, runs=(run,))))
    their_f1, their_false = quality(lambda run: peers.textbook_pca(run.values))
    yield Measurement(
        f"SKAB, {len(plant.runs)} files: F1, at false alarms",
        f"{f1:.3f} at {false:.1%}",
        f"textbook PCA: {their_f1:.3f} at {their_false:.1%}",
        target="0.80 at 13%",
        met=f1 >= 0.80 and false <= 0.13,
    )


def _speed(training: PlantData, test: PlantData) -> Measurement:
    from threadpoolctl import threadpool_limits

    detector, diagnoser = fit_detector(training), fit_diagnoser(training)
    rows = np.resize(np.vstack([run.values for run in test.runs]), (_TIMED_ROWS, len(test.tags)))
    with threadpool_limits(1):
        seconds = best_seconds(lambda: detector.detect(rows), lambda: diagnoser.diagnose(rows))
    detect, diagnose = (1e6 * taken / len(rows) for taken in seconds)
    return Measurement(
        "Detect + diagnose, 52 tags and 21 faults, one thread",
        f"{detect:.2f} + {diagnose:.2f} µs a row",
    )


def _alarm(training: PlantData, settings: DetectorSettings | None = None) -> Alarm:
    detector = fit_detector(training, settings)
    return lambda values: detector.detect(values).alarm


def _namer(diagnoser: FaultDiagnoser) -> Namer:
    return lambda values: np.array(diagnoser.classes)[diagnoser.diagnose(values)]


def _over_stretches(alarm: Alarm, run: Run) -> Bools:
    return np.concatenate([alarm(stretch.values) for stretch in run.stretches()])


def _labels(run: Run) -> Strings:
    assert run.labels is not None
    return run.labels
