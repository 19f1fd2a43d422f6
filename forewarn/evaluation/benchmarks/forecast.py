"""Forecasts of limit crossings on Tennessee Eastman, by every method and by two peers."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from forewarn.arrays import Bools, Floats
from forewarn.datasets import tennessee_eastman
from forewarn.datasets.plant import PlantData, Run
from forewarn.errors import InputError
from forewarn.evaluation.benchmarks.measurement import Measurement, best_seconds
from forewarn.evaluation.metrics.probability import auroc, average_precision, brier
from forewarn.models.forecast.crossings import crossings
from forewarn.models.predictions import Forecaster, Watch
from forewarn.training.forecast.fit import fit_forecaster
from forewarn.training.forecast.settings import ForecasterSettings
from forewarn.training.forecast.watch import watch_from_limits

_WORK = "Tennessee Eastman forecast"
_FIRST_SCORED_ROW = 2
_BAND = np.array([0.05, 0.95])


class Figures(NamedTuple):
    auroc: float
    average_precision: float
    brier: float

    def __str__(self) -> str:
        return "AUROC {:.3f}, average precision {:.3f}, Brier {:.4f}".format(*self)


_TARGET = Figures(0.935, 0.78, 0.054)


def measure(data: Path | None) -> Iterator[Measurement]:
    try:
        training = tennessee_eastman.training_runs()
    except InputError as missing:
        yield Measurement(_WORK, f"not run. {missing}")
        return
    watch = watch_from_limits(training, tennessee_eastman.watched_limits())
    start = time.perf_counter()
    default = _fit(training, watch, "mlp")
    seconds = time.perf_counter() - start
    ours = figures(_p_any(default), watch)
    boosting = figures(_gradient_boosting(training, watch), watch)
    pca_mlp = figures(_pca_then_mlp(training, watch), watch)
    for index, (name, sign) in enumerate((("AUROC", 1), ("average precision", 1), ("Brier", -1))):
        yield Measurement(
            f"{_WORK}, {name}",
            f"{ours[index]:.4f}",
            f"gradient boosting {boosting[index]:.4f}; PCA then MLP {pca_mlp[index]:.4f}",
            target=f"{'≥' if sign > 0 else '≤'} {_TARGET[index]}",
            met=sign * ours[index] >= sign * _TARGET[index],
        )
    below, above = band_misses(default)
    yield Measurement(
        f"{_WORK}, horizons that leave the 5% to 95% band", f"{below:.1%} below, {above:.1%} above"
    )
    for method in ("source_mlp", "tan"):
        source = figures(_p_any(_fit(training, watch, method)), watch)
        yield Measurement(f"{_WORK}, method={method}", str(source))
    yield Measurement(f"{_WORK}, fitting", f"{seconds:.0f} s")
    yield _scoring_speed(default, training)


def scored_rows(run: Run, watch: tuple[Watch, ...]) -> tuple[Bools, Bools]:
    """The rows of a run that the protocol scores, and whether a crossing follows each of them."""
    truth = crossings(run.values, watch, tennessee_eastman.HORIZON)
    rows = truth.scored & (np.arange(len(run)) >= _FIRST_SCORED_ROW)
    return rows, truth.any_ahead[rows]


def figures(predict: Callable[[Floats], Floats], watch: tuple[Watch, ...]) -> Figures:
    """Over the 22 test runs."""
    p, happened = _table(_test_runs(), watch, predict)
    return Figures(auroc(happened, p), average_precision(happened, p), brier(happened, p))


def band_misses(forecaster: Forecaster) -> tuple[float, float]:
    """How often a watched tag passes below its band, and above it, from the scored test rows."""
    columns, horizon = [tag.column for tag in forecaster.watch], forecaster.horizon

    def misses(values: Floats) -> Floats:
        band = forecaster.extremes(values, _BAND)
        assert band is not None
        future = np.pad(values[1:, columns], ((0, horizon), (0, 0)), "edge")
        coming = np.lib.stride_tricks.sliding_window_view(future, horizon, axis=0)
        passed = coming.min(-1) < band.lowest[..., 0], coming.max(-1) > band.highest[..., 1]
        return np.mean(passed, axis=-1).T

    below, above = _table(_test_runs(), forecaster.watch, misses)[0].mean(axis=0)
    return float(below), float(above)


def _test_runs() -> tuple[Run, ...]:
    return tennessee_eastman.normal_test_run().runs + tennessee_eastman.faulty_test_runs().runs


def _table(
    runs: tuple[Run, ...], watch: tuple[Watch, ...], of_rows: Callable[[Floats], Floats]
) -> tuple[Floats, Bools]:
    rows, happened = zip(*(scored_rows(run, watch) for run in runs), strict=True)
    parts = [of_rows(run.values)[taken] for run, taken in zip(runs, rows, strict=True)]
    return np.concatenate(parts), np.concatenate(happened)


def _fit(training: PlantData, watch: tuple[Watch, ...], method: str) -> Forecaster:
    settings = ForecasterSettings(method)
    return fit_forecaster(training, watch, tennessee_eastman.HORIZON, settings).forecaster


def _p_any(forecaster: Forecaster) -> Callable[[Floats], Floats]:
    return lambda values: forecaster.forecast(values).p_any


def _scoring_speed(forecaster: Forecaster, training: PlantData) -> Measurement:
    values = np.concatenate([run.values for run in training.runs] * 10)
    with threadpool_limits(1):
        (seconds,) = best_seconds(lambda: forecaster.forecast(values), rounds=5)
    each = 1e6 * seconds / len(values)
    return Measurement(f"{_WORK}, scoring 52 tags on one thread", f"{each:.2f} µs a row")


def _gradient_boosting(training: PlantData, watch: tuple[Watch, ...]) -> Callable[[Floats], Floats]:
    import pandas as pd
    from sklearn.ensemble import HistGradientBoostingClassifier

    def rolling(values: Floats) -> Floats:
        frame = pd.DataFrame(values)
        short, long = frame.rolling(5, min_periods=1), frame.rolling(20, min_periods=1)
        return np.hstack([values, short.mean(), long.mean(), long.std(), frame.diff(3)])

    model = HistGradientBoostingClassifier(
        learning_rate=0.05, max_iter=150, max_features=0.3, early_stopping=False, random_state=0
    ).fit(*_table(training.runs, watch, rolling))
    return lambda values: model.predict_proba(rolling(values))[:, 1]


def _pca_then_mlp(training: PlantData, watch: tuple[Watch, ...]) -> Callable[[Floats], Floats]:
    from sklearn.decomposition import PCA
    from sklearn.neural_network import MLPClassifier
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    network = MLPClassifier((64,), early_stopping=True, random_state=0)
    model = make_pipeline(StandardScaler(), PCA(0.9), network)
    model.fit(*_table(training.runs, watch, lambda values: values))
    return lambda values: model.predict_proba(values)[:, 1]
