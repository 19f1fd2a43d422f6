"""The default forecaster: a network that predicts how far each watched tag will reach."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.models.forecast.calibration import Calibration
from forewarn.models.forecast.crossings import limits
from forewarn.models.forecast.features import NOW, FeatureRecipe, Features, InputScaling
from forewarn.models.forecast.integer_network import IntegerNetwork
from forewarn.models.forecast.reach import SIGNS, Baseline, Experience, Persistence, Reach, Takeover
from forewarn.models.predictions import Extremes, Forecast, Watch

LARGEST_LOG_SCALE = 4.0
OPEN_SIDE = 2.0**40  # deviations: a missing limit is merely very far


@dataclass(frozen=True, eq=False)
class Fallback:
    """What takes over from the network where a watched tag is new to it, or is missing."""

    watched: Experience
    context: Experience  # of each tag's level
    persistence: Persistence
    usual_reach: Floats  # with `usual_unit`, the forecast that knows nothing of the present
    usual_unit: Floats

    def takeover(self, features: Features, horizon: int) -> tuple[Takeover, Bools]:
        """Its forecast and how far that applies, and the rows that are unfamiliar."""
        blind = np.isnan(features.watched[NOW])
        novelty = np.maximum(self.watched.novelty(features.watched), blind)
        anchor, unit = self.persistence.forecast(features.watched, horizon)
        anchor = np.where(blind, self.usual_reach, anchor)
        unit = np.where(blind, self.usual_unit, unit)
        strangest = np.maximum(novelty.max(0), self.context.novelty(features.context[:1]).max(0))
        return Takeover(anchor, unit, novelty), strangest >= 1


@dataclass(frozen=True, eq=False)
class NetworkForecaster:
    watch: tuple[Watch, ...]
    horizon: int
    caveats: tuple[str, ...]
    recipe: FeatureRecipe
    scaling: InputScaling
    baseline: Baseline
    network: IntegerNetwork
    fallback: Fallback
    calibration: Calibration

    @property
    def lookback(self) -> int:
        return self.recipe.lookback

    @property
    def warm_up(self) -> int:
        return self.recipe.lookback // 4

    def forecast(
        self, values: Floats, on_reach: Callable[[slice, Reach], None] | None = None
    ) -> Forecast:
        """`on_reach` gets each block's rows and distribution, which saves it a second pass."""
        rows = len(values)
        p_any, p_tag = np.empty(rows), np.empty((len(self.watch), rows))
        unfamiliar = np.empty(rows, bool)
        with np.errstate():  # Restores the buffer's size.
            # With a buffer longer than a block, NumPy copies every operand that it broadcasts.
            np.setbufsize(256)
            for block in self.recipe.blocks(rows):
                features = self.recipe.features(values, block)
                excess = SIGNS * features.watched[NOW] - self._limits
                reach, unfamiliar[block] = self._reach(features)
                if on_reach is not None:
                    on_reach(block, reach)
                at_limit = reach.residual(self._limits)
                p_any[block], p_tag[:, block] = self.calibration.chances(at_limit, excess)
        return Forecast(p_any, p_tag.T, unfamiliar)

    def extremes(self, values: Floats, levels: Floats) -> Extremes:
        tags, rows = len(self.watch), len(values)
        centre, spread = self.recipe.centre[:tags, None], self.recipe.spread[:tags, None]
        residuals = [self.calibration.quantile(np.array([1 - level, level])) for level in levels]
        bands = np.empty((2, tags, len(levels), rows))
        for block in self.recipe.blocks(rows):
            reach, _ = self._reach(self.recipe.features(values, block))
            for index, residual in enumerate(residuals):
                bands[:, :, index, block] = centre + spread * SIGNS * reach.at(residual)
        lowest, highest = np.moveaxis(bands, -1, 1)
        # The sides are predicted apart, and over a short horizon their quantiles can cross.
        return Extremes(np.minimum(lowest, highest), np.maximum(lowest, highest))

    @cached_property
    def _limits(self) -> Floats:
        low, high = limits(self.watch)
        return as_reach(low[:, None], high[:, None], self.recipe)

    def _reach(self, features: Features) -> tuple[Reach, Bools]:
        """This uses up `features`."""
        anchor = self.baseline.anchor(features.watched)
        takeover, unfamiliar = self.fallback.takeover(features, self.horizon)
        members = self.network(self.scaling(features.flat))
        reach = corrected(anchor, self.baseline.unit, np.asarray(sum(members)) / len(members))
        return takeover.applied_to(reach), unfamiliar


def corrected(anchor: Floats, unit: Floats, outputs: Floats) -> Reach:
    """The baseline's forecast, moved and scaled by a network's (outputs, rows)."""
    location, log_scale = outputs.reshape(2, 2, -1, outputs.shape[-1])
    scale = np.exp(log_scale.clip(-LARGEST_LOG_SCALE, LARGEST_LOG_SCALE))
    return Reach(anchor, unit, location, scale)


def as_reach(low: Floats, high: Floats, recipe: FeatureRecipe) -> Floats:
    """Two arrays of (watched tags, rows) in the tags' own units, as the two sides' reach."""
    centre, spread = recipe.centre[: recipe.watched, None], recipe.spread[: recipe.watched, None]
    reach = SIGNS * (np.stack([low, high]) - centre) / spread
    return reach.clip(-OPEN_SIDE, OPEN_SIDE).astype(np.float32)
