"""What the forecaster sees of the recent past. Arrays here have rows along their last axis."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.models.forecast.integer_network import STEPS
from forewarn.models.forecast.windows import (
    fill,
    latest,
    padded,
    trailing,
    trailing_means,
    zero_missing,
)

_WIDEST = 64  # window, in strides; a tag's last value stands in for missing ones this long
_BLOCK = 2048  # rows: fewer spend their time in Python, and more leave the processor's cache
_WATCHED_VALUES_IN_A_BLOCK = 2**19  # bounds the memory where very many tags are watched
_FARTHEST = 1e6  # deviations; keeps sums of glitches and infinities finite
_SATURATION = 4.0  # deviations, which no input exceeds; at most the network's largest signal
_FEATURES_IN_CACHE = 32
_CONTEXT_FEATURES = 4

# The first features of a watched tag, by position.
NOW, LEVEL, SLOW_LEVEL, TREND, ROUGHNESS, AGE = range(6)


@dataclass(frozen=True, eq=False)
class Features:
    flat: Floats  # (all features, rows)
    watched_tags: int
    all_tags: int

    @property
    def watched(self) -> Floats:
        """(features, watched tags, rows)."""
        own = self.flat[_CONTEXT_FEATURES * self.all_tags :]
        return own.reshape(-1, self.watched_tags, self.flat.shape[1])

    @property
    def context(self) -> Floats:
        """(features, tags, rows): of the watched tags and the others. The level comes first."""
        return self.flat[: _CONTEXT_FEATURES * self.all_tags].reshape(
            _CONTEXT_FEATURES, self.all_tags, -1
        )


@dataclass(frozen=True, eq=False)
class FeatureRecipe:
    columns: Ints  # the watched tags, then the others
    watched: int
    centre: Floats  # for each of `columns`
    spread: Floats
    stride: int  # a power of two: windows are multiples of it

    @property
    def lookback(self) -> int:
        return _WIDEST * self.stride

    def blocks(self, rows: int) -> Iterator[slice]:
        size = max(min(_BLOCK, _WATCHED_VALUES_IN_A_BLOCK // self.watched), 2 * self.lookback)
        return (slice(start, min(start + size, rows)) for start in range(0, rows, size))

    def features(self, values: Floats, block: slice) -> Features:
        """In deviations from each tag's centre. NaN where a window holds no value."""
        rows = block.stop - block.start
        past = values[max(block.start - self.lookback, 0) : block.stop].T[self.columns]
        standard = np.empty(past.shape, np.float32)
        with np.errstate(over="ignore"):
            np.multiply(past - self.centre[:, None], 1 / self.spread[:, None], out=standard)
        series = padded(standard.clip(-_FARTHEST, _FARTHEST, out=standard), rows + self.lookback)
        own = _watched_features(series[: self.watched], self.stride, rows)
        count = _CONTEXT_FEATURES * len(series) + len(own) * self.watched
        features = Features(np.empty((count, rows), np.float32), self.watched, len(series))
        np.stack(own, out=features.watched)
        _write_context(series, self.stride, features.context)
        return features


@dataclass(frozen=True, eq=False)
class InputScaling:
    """Each array is (features, 1)."""

    lowest: Floats  # in training: the network is never asked to extrapolate
    highest: Floats
    centre: Floats
    gain: Floats

    def __call__(self, features: Floats) -> Floats:
        """The first of (features, rows) as the network's inputs, in place. Missing ones are 0."""
        features = features[: len(self.gain)]
        for start in range(0, len(features), _FEATURES_IN_CACHE):
            part = slice(start, start + _FEATURES_IN_CACHE)
            signal = features[part].clip(self.lowest[part], self.highest[part], out=features[part])
            signal -= self.centre[part]
            signal *= self.gain[part] * (1 / _SATURATION)
            zero_missing(signal)
            np.tanh(signal, out=signal)
            signal *= _SATURATION * STEPS
            np.rint(signal, out=signal)
        return features


def _write_context(series: Floats, stride: int, out: Floats) -> None:
    rows = out.shape[-1]
    now = latest(series, _WIDEST * stride, rows)
    short, level, long = trailing_means(series, (2 * stride, 4 * stride, 16 * stride), rows)
    short, out[0] = fill(now, short), fill(now, level)
    np.subtract(now, short, out=out[1])
    np.subtract(short, out[0], out=out[2])
    np.subtract(out[0], long, out=out[3])


def _watched_features(series: Floats, stride: int, rows: int) -> list[Floats]:
    now = latest(series, _WIDEST * stride, rows)
    widths = tuple(stride * width for width in (2, 4, 8, 16, 32, 64))
    means = [now, *(fill(now, mean) for mean in trailing_means(series, widths, rows))]
    steps = np.abs(series[:, stride:] - series[:, :-stride])
    roughness = trailing_means(steps, (4 * stride, 16 * stride, 32 * stride), rows)
    (spans,) = trailing_means(steps, (8 * stride,), rows + 9 * stride)
    highest = trailing(series, np.fmax, _WIDEST * stride)
    lowest = trailing(series, np.fmin, _WIDEST * stride)
    return [
        now,
        means[2],
        means[4],
        _steady_trend(series, roughness[1], stride),
        np.fmin(spans[:, :rows], spans[:, -rows:]),  # One spike cannot reach both spans.
        _age(series, _WIDEST * stride, rows),
        *roughness,
        *(short - long for short, long in pairwise(means)),
        *(highest[width * stride][:, -rows:] - means[4] for width in (16, 64)),
        *(lowest[width * stride][:, -rows:] - means[4] for width in (16, 64)),
    ]


def _age(series: Floats, width: int, rows: int) -> Floats:
    """The rows since each tag last had a value."""
    places = np.arange(series.shape[1], dtype=np.float32)
    return places[-rows:] - latest(places + 0 * series, width, rows)


def _steady_trend(series: Floats, roughness: Floats, stride: int) -> Floats:
    """The change a row that two spans in a row agree on. A spike, a jump or noise gives none."""
    span = 4 * stride
    (level,) = trailing_means(series, (2 * stride,), roughness.shape[-1] + 2 * span)
    change = level[:, span:] - level[:, :-span]
    earlier, later = change[:, :-span], change[:, span:]
    agreed = np.fmax(np.minimum(earlier, later), 0) + np.fmin(np.maximum(earlier, later), 0)
    straightness = np.abs(agreed) / np.fmax(4 * roughness, 1e-12)  # 1 for a straight line
    return agreed * (1 / span) * np.clip(3 * straightness - 1, 0, 1)
