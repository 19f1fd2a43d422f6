"""A network that stands in for a risk model: event probabilities in, probabilities out."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.errors import InputError, did_you_mean
from forewarn.models.dense import DenseNetwork
from forewarn.progress import log

if TYPE_CHECKING:
    import pandas as pd

# An OR gate is a sum of hazards, −log(1 − p). An AND gate of rare events is a sum of logits.
Curve: TypeAlias = Literal["linear", "hazard", "logit"]

QUALITY = "quality"
_LEAST, _GREATEST = 1e-300, 1 - 1e-15
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Scale:
    """Columns of probabilities as the network sees them: bent by a curve, then standardised."""

    curve: Curve
    centre: Floats
    width: Floats  # 0 for a column that never varied

    @classmethod
    def of(cls, curve: Curve, probabilities: Floats) -> "Scale":
        bent = _bend(curve, probabilities)
        varies = np.ptp(bent, axis=0) > 0
        return cls(curve, np.where(varies, bent.mean(axis=0), bent[0]), bent.std(axis=0) * varies)

    def encode(self, probabilities: Floats) -> Floats:
        offsets = _bend(self.curve, probabilities) - self.centre
        return np.divide(offsets, self.width, out=np.zeros_like(offsets), where=self.width > 0)

    def decode(self, signals: Floats) -> Floats:
        """Always within [0, 1]."""
        bent = self.centre + self.width * signals
        if self.curve == "logit":
            return np.exp(-np.logaddexp(0, -bent))
        return -np.expm1(-np.maximum(bent, 0)) if self.curve == "hazard" else np.clip(bent, 0, 1)

    def slope(self, probabilities: Floats) -> Floats:
        """The change in probability for a unit change in the signal."""
        if self.curve == "linear":
            return self.width * np.ones_like(probabilities)
        return self.width * (1 - probabilities) * (probabilities if self.curve == "logit" else 1)


def _bend(curve: Curve, probabilities: Floats) -> Floats:
    if curve == "linear":
        return probabilities
    hazard = -np.log1p(-np.minimum(probabilities, _GREATEST))
    return hazard if curve == "hazard" else hazard + np.log(np.maximum(probabilities, _LEAST))


@dataclass(frozen=True, eq=False)
class Samples:
    inputs: Floats  # (rows, events)
    targets: Floats  # (rows, outputs)
    stderr: Floats  # of each target; 0 where it is exact

    def __len__(self) -> int:
        return len(self.inputs)

    def __getitem__(self, rows: slice | Bools) -> "Samples":
        return Samples(self.inputs[rows], self.targets[rows], self.stderr[rows])

    def __add__(self, other: "Samples") -> "Samples":
        return Samples(
            np.vstack([self.inputs, other.inputs]),
            np.vstack([self.targets, other.targets]),
            np.vstack([self.stderr, other.stderr]),
        )


@dataclass(frozen=True, eq=False)
class TreeSamples:
    """What a surrogate was fitted to, kept so that retraining can add to it."""

    samples: Samples
    fingerprint: str  # of the logic that gave the targets


@dataclass(frozen=True, eq=False)
class Surrogate:
    events: tuple[str, ...]
    outputs: tuple[str, ...]  # the top event first, then any outcomes
    network: DenseNetwork
    input_scale: Scale
    output_scale: Scale
    low: Floats  # the training range of each event's probability
    high: Floats
    source: TreeSamples | None = None  # None once records have corrected it
    gaps: Floats | None = None  # (2, events): from and to where records left a hole in the range

    def probabilities(self, inputs: Floats) -> Floats:
        """(rows, events) to (rows, outputs), with no checks."""
        return self.output_scale.decode(self.network(self.input_scale.encode(inputs)))

    def outside(self, inputs: Floats) -> Bools:
        """Which inputs lie outside the training range, by more than rounding."""
        less, more = 1 - _ROUNDING, 1 + _ROUNDING
        outside = (inputs < self.low * less) | (inputs > self.high * more)
        if self.gaps is not None:
            outside |= (inputs > self.gaps[0] * more) & (inputs < self.gaps[1] * less)
        return outside

    def predict(self, frame: "pd.DataFrame") -> "pd.DataFrame":
        """A column for each output, then `quality`: "ok", or the events that are out of range."""
        import pandas as pd

        frame = pd.DataFrame(frame)
        inputs = np.column_stack([_probability_column(frame, event) for event in self.events])
        result = pd.DataFrame(self.probabilities(inputs), frame.index, list(self.outputs))
        outside, names = self.outside(inputs), np.array(self.events)
        quality = np.full(len(frame), "ok", dtype=object)
        flagged = np.flatnonzero(outside.any(axis=1))
        for row in flagged:
            quality[row] = "outside the training range: " + ", ".join(names[outside[row]])
        if len(flagged):
            log.warning(
                "%d of %d rows lie outside the surrogate's training range: see the %s column.",
                *(len(flagged), len(frame), QUALITY),
            )
        result.insert(len(self.outputs), QUALITY, quality, allow_duplicates=True)
        return result


def _probability_column(frame: "pd.DataFrame", event: str) -> Floats:
    import pandas as pd

    names = [str(name) for name in frame.columns]
    if event not in names:
        raise InputError(
            f"The input has no column for the basic event {event!r}.{did_you_mean(event, names)}"
        )
    if names.count(event) > 1:
        raise InputError(f"The input has more than one column named {event!r}.")
    cells = frame.iloc[:, names.index(event)]
    values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    wrong = np.flatnonzero(~((values >= 0) & (values <= 1)))
    if len(wrong):
        raise InputError(
            f"Row {wrong[0] + 1} of the input, column {event!r}: "
            f"{cells.iloc[wrong[0]]} is not a probability between 0 and 1."
        )
    return values
