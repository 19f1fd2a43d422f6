"""The detector and the forecaster as scikit-learn estimators, on rows in order of time."""

from collections.abc import Callable, Mapping
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OutlierMixin
from sklearn.metrics import log_loss
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from forewarn.api.arguments import Limits, Span, checked
from forewarn.api.rows import for_each_row, plant_of
from forewarn.arrays import Floats, Ints
from forewarn.datasets.layout import Layout
from forewarn.datasets.plant import PlantData
from forewarn.engines.devices import DeviceName
from forewarn.errors import InputError, UnsupportedError
from forewarn.models.forecast.crossings import crossings
from forewarn.models.scores import deviation_column
from forewarn.pipeline.train.history import History
from forewarn.pipeline.train.settings import Recipe
from forewarn.pipeline.train.stages import forecast_stage, pose_question
from forewarn.training.detection import DetectorSettings, fit_detector
from forewarn.training.forecast.settings import ForecasterSettings

# ruff: noqa: N803  (scikit-learn calls the rows X)


class _OnPlantRows(BaseEstimator):
    _layout: Layout

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_layout")

    def _training_rows(self, X: ArrayLike) -> PlantData:
        if hasattr(self, "_layout"):
            del self._layout  # A fit that fails leaves no earlier model to answer.
        values = self._values(X, reset=True)
        unnamed = (f"x{column}" for column in range(values.shape[1]))
        return plant_of(values, _index(X), list(getattr(self, "feature_names_in_", unnamed)))

    def _rows(self, X: ArrayLike) -> PlantData:
        check_is_fitted(self)
        layout = self._layout
        return plant_of(self._values(X, reset=False), _index(X), layout.tags, layout.step)

    def _for_each_row(self, X: ArrayLike, compute: Callable[[Floats], Floats]) -> Floats:
        plant = self._rows(X)
        return for_each_row(self._layout, plant, compute)

    def _values(self, X: ArrayLike, reset: bool) -> Floats:
        if isinstance(X, pd.DataFrame):
            for name in X.select_dtypes(["datetime", "datetimetz"]):
                raise InputError(f"X: times belong in the index. Use X.set_index({name!r}).")
        return validate_data(
            self,
            X,
            reset=reset,
            dtype=np.float64,
            order="C",
            ensure_all_finite="allow-nan",
            ensure_min_samples=2 if reset else 1,
        )


class Detector(OutlierMixin, _OnPlantRows):
    """Learns normal operation, and raises an alarm where later rows leave it.

    `false_alarm_rate` is the share of normal rows with the alarm on. It comes on after `on_delay`
    rows over the limit, and stays on for `off_delay` rows after the last of them.
    """

    notes_: tuple[str, ...]
    offset_: float

    def __init__(
        self,
        *,
        method: Literal["dynamic", "pca"] = DetectorSettings.method,
        false_alarm_rate: float = DetectorSettings.false_alarm_rate,
        on_delay: int = DetectorSettings.on_delay,
        off_delay: int = DetectorSettings.off_delay,
    ) -> None:
        self.method = method
        self.false_alarm_rate = false_alarm_rate
        self.on_delay = on_delay
        self.off_delay = off_delay

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Learn from rows that are mostly normal. `y` is ignored."""
        plant = self._training_rows(X)
        self._monitor = fit_detector(plant, checked(DetectorSettings, self.get_params()))
        self._layout = Layout.learn(plant)
        self.notes_, self.offset_ = self._monitor.notes, -1.0
        return self

    def predict(self, X: ArrayLike) -> Ints:
        """−1 where the alarm is on, as it is in a row with no usable data, and otherwise 1."""
        return np.where(self.decision_function(X) < 0, -1, 1)

    def decision_function(self, X: ArrayLike) -> Floats:
        """Below 0 where the alarm is on."""
        return self.score_samples(X) - self.offset_

    def score_samples(self, X: ArrayLike) -> Floats:
        """Minus the anomaly as the delays hold it, so that lower is less normal."""

        def held(values: Floats) -> Floats:
            return self._monitor.delays.held(self._monitor.detect(values).anomaly)[:, None]

        # Finite, since scikit-learn's metrics refuse anything else.
        worst = float(np.finfo(np.float32).max)
        return -np.nan_to_num(self._for_each_row(X, held)[:, 0], nan=worst, posinf=worst)

    def detect(self, X: ArrayLike) -> pd.DataFrame:
        """`anomaly`, `alarm` and `cause`, as `forewarn.score` gives them, with X's index."""

        def columns(values: Floats) -> Floats:
            found = self._monitor.detect(values)
            return np.column_stack([found.anomaly, found.alarm, found.cause]).astype(float)

        anomaly, alarm, cause = self._for_each_row(X, columns).T
        names = np.array([*self._layout.tags, None])
        causes = names[np.where(np.isnan(anomaly), -1, cause).astype(int)]
        return pd.DataFrame({"anomaly": anomaly, "alarm": alarm != 0, "cause": causes}, _index(X))

    def contributions(self, X: ArrayLike) -> pd.DataFrame:
        """Each tag's share of each row's anomaly."""
        check_is_fitted(self)
        shares = self._for_each_row(X, self._monitor.contributions)
        return pd.DataFrame(shares, _index(X), list(self._layout.tags))


class Forecaster(_OnPlantRows):
    """Gives the calibrated probability that a watched tag is out of limits within the horizon.

    `watch` maps a tag to its (low, high) limits, with None for an open side; an array's columns
    are called x0, x1 and so on. The default is the key tags, at ±4σ. `horizon` is in rows, or a
    duration where X has a DatetimeIndex. The other settings are those of `forewarn train`.
    """

    watch_: dict[str, tuple[float | None, float | None]]
    horizon_: int
    classes_: Ints
    notes_: tuple[str, ...]

    def __init__(
        self,
        *,
        watch: Limits | None = None,
        horizon: Span = 10,
        method: str = ForecasterSettings.method,
        width: int = ForecasterSettings.width,
        epochs: int = ForecasterSettings.epochs,
        learning_rate: float = ForecasterSettings.learning_rate,
        dropout: float = ForecasterSettings.dropout,
        weight_decay: float = ForecasterSettings.weight_decay,
        random_state: int | np.random.RandomState | None = 0,
        device: DeviceName = "auto",
    ) -> None:
        self.watch = watch
        self.horizon = horizon
        self.method = method
        self.width = width
        self.epochs = epochs
        self.learning_rate = learning_rate
        self.dropout = dropout
        self.weight_decay = weight_decay
        self.random_state = random_state
        self.device = device

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Learn from a history, whose later rows are the targets. `y` is ignored."""
        plant = self._training_rows(X)
        history, recipe = History.of(plant), _recipe(self.get_params())
        question = pose_question(history, recipe)
        self._forecaster = forecast_stage(history, recipe, question).forecaster
        self._layout = Layout.learn(plant)
        self.watch_ = {each.tag: each.stated for each in question.watch}
        self.horizon_, self.notes_ = question.horizon, self._forecaster.caveats
        self.classes_ = np.arange(2)
        return self

    def forecast(self, X: ArrayLike) -> pd.DataFrame:
        """`p_deviation` and `p_deviation_TAG`, as `forewarn.score` gives them, with X's index."""

        def columns(values: Floats) -> Floats:
            found = self._forecaster.forecast(values)
            return np.column_stack([found.p_any, found.p_tag]).astype(float)

        probabilities = self._for_each_row(X, columns)
        names = [deviation_column(tag) for tag in (None, *self.watch_)]
        return pd.DataFrame(probabilities, _index(X), names)

    def band(self, X: ArrayLike, *, tail: float = 0.05) -> pd.DataFrame:
        """`low_TAG` and `high_TAG` in each watched tag's units, with X's index.

        Within the horizon the tag goes below the one with probability `tail`, and above the
        other as often.
        """
        if not isinstance(tail, float | np.floating) or not 0.005 <= tail <= 0.5:
            raise InputError(f"tail={tail!r}: it must be from 0.005 to 0.5.")

        def columns(values: Floats) -> Floats:
            found = self._forecaster.extremes(values, np.array([tail, 1 - tail]))
            if found is None:
                raise UnsupportedError("Only method='mlp' has a band.")
            sides = np.stack([found.lowest[..., 0], found.highest[..., 1]], axis=-1)
            return sides.reshape(len(values), -1)

        edges = self._for_each_row(X, columns)
        names = [f"{side}_{tag}" for tag in self.watch_ for side in ("low", "high")]
        return pd.DataFrame(edges, _index(X), names)

    def predict_proba(self, X: ArrayLike) -> Floats:
        """The probabilities of no deviation and of one; NaN in a row with no usable data."""
        deviation = self.forecast(X)[deviation_column()].to_numpy()
        return np.column_stack([1 - deviation, deviation])

    def predict(self, X: ArrayLike) -> Ints:
        """0 where no deviation is the likelier, and otherwise 1."""
        return np.where(self.predict_proba(X)[:, 1] < 0.5, 0, 1)

    def score(self, X: ArrayLike, y: object = None) -> float:
        """Minus the log loss against X's own later rows, over rows that are still within limits."""

        def truth(values: Floats) -> Floats:
            came_true = crossings(values, self._forecaster.watch, self.horizon_)
            return np.where(came_true.scored, came_true.any_ahead, np.nan)[:, None]

        happened, predicted = self._for_each_row(X, truth)[:, 0], self.predict_proba(X)[:, 1]
        known = ~np.isnan(happened)
        if not known.any():
            raise InputError("X: no row is within its limits and has a whole horizon after it.")
        return -float(log_loss(happened[known], predicted[known], labels=[0, 1]))


def _recipe(parameters: Mapping[str, Any]) -> Recipe:
    own = dict(parameters)
    seed = own.pop("random_state")
    if not isinstance(seed, int | np.integer):
        seed = check_random_state(seed).randint(2**31)
    keys = {key: own.pop(key) for key in ("watch", "horizon", "device")}
    return checked(Recipe, keys | {"seed": seed, "forecaster": own})


def _index(X: ArrayLike) -> Any:
    return X.index if isinstance(X, pd.DataFrame) else None
