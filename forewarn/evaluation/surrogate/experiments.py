"""Studies that fit further networks: more data, a changed tree, other shapes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from forewarn.errors import UnsupportedError
from forewarn.evaluation.surrogate.accuracy import NETWORK, Comparison, against_linear
from forewarn.models.surrogate import Samples, Surrogate
from forewarn.progress import progress_bar
from forewarn.training.surrogate.learn import Teacher
from forewarn.training.surrogate.settings import FEWEST_SAMPLES
from forewarn.training.surrogate.weights import with_events

# As multiples of the network's own hidden layers. For 7 and 4 these are the published ones.
_SHAPES = ((18 / 7, 9 / 4), (2, 7 / 4), (10 / 7, 5 / 4), (1, 6 / 4), (1, 1), (1, 2 / 4))


@dataclass(frozen=True, eq=False)
class Trial:
    """One way of predicting the test samples, and the number of samples that it learned from."""

    name: str
    samples: int
    comparison: Comparison


@dataclass(frozen=True, eq=False)
class Experiments:
    teacher: Teacher
    surrogate: Surrogate
    training: Samples
    test: Samples

    def retraining(self) -> Mapping[str, Trial]:
        """A ninth more samples; then the last event joins a network that has learned without it."""
        fitter, last = self.teacher.fitter, len(self.surrogate.events) - 1
        added = self.teacher.draw(self._ninths(1))
        more = self.training + added
        retrained = fitter.resume(self.surrogate, more).surrogate

        training = _without(self._never(self.training, last), last)
        test = _without(self._never(self.test, last), last)
        smaller = self._fit_without(last, training)
        start = with_events(smaller, self.surrogate.events, added.inputs)
        event = self.surrogate.events[last]
        carried = fitter.resume(start, added).surrogate
        return {
            "base": self._trial("as trained", self.surrogate, self.training),
            "retrained": self._trial("retrained with more samples", retrained, more),
            "smaller": self._trial(f"the tree without {event}", smaller, training, test),
            "carried": self._trial(f"{event} added, weights carried over", carried, added),
            "afresh": self._trial(f"{event} added, fresh weights", self._fit(added), added),
        }

    def missing_event(self) -> Mapping[str, Trial]:
        """The least likely event happens in the plant, and is left out of the tree and network."""
        nominal = np.where(self.teacher.tree.nominal > 0, self.teacher.tree.nominal, np.inf)
        index = int(np.flatnonzero(nominal == nominal.min())[-1])
        event, test = self.surrogate.events[index], _without(self.test, index)
        drawn = Comparison(self.test, {NETWORK: self._never(self.test, index).targets})
        trials = {"tree": Trial(f"tree without {event}", 0, drawn)}
        for key, ninths in (("many", 8), ("few", 1)):
            training = _without(self.training[: self._ninths(ninths)], index)
            network = self._fit_without(index, training)
            trials[key] = self._trial(f"network without {event}", network, training, test)
        return trials

    def architectures(self) -> Mapping[tuple[int, ...], tuple[Trial, ...]]:
        """For each pair of hidden layers, a trial at each of three numbers of samples."""
        own = np.array(self.surrogate.network.layers[1:-1])
        shapes = np.maximum(np.rint(own * np.array(_SHAPES)), 1).astype(int).tolist()
        parts = [self.training[: self._ninths(ninths)] for ninths in (1, 5, 9)]
        trials: dict[tuple[int, ...], tuple[Trial, ...]] = dict.fromkeys(map(tuple, shapes), ())
        with progress_bar("Fitting architectures", len(trials), "shapes") as bar:
            for hidden in trials:
                name = "-".join(map(str, hidden))
                trials[hidden] = tuple(self._trial(name, self._fit(p, hidden), p) for p in parts)
                bar.update()
        return trials

    def _ninths(self, ninths: int) -> int:
        return max(len(self.training) * ninths // 9, FEWEST_SAMPLES)

    def _fit(self, samples: Samples, hidden: tuple[int, ...] = ()) -> Surrogate:
        own = self.surrogate
        hidden = hidden or own.network.layers[1:-1]
        return self.teacher.fitter.fresh(own.events, own.outputs, hidden, samples).surrogate

    def _fit_without(self, event: int, samples: Samples) -> Surrogate:
        own = self.surrogate
        events = own.events[:event] + own.events[event + 1 :]
        if not events:
            raise UnsupportedError("studies: this tree has one event, so none can be left out.")
        # The tree's gradients are of all its events, and so do not apply.
        fitter = replace(self.teacher.fitter, log_gradients=lambda _: None)
        return fitter.fresh(events, own.outputs, own.network.layers[1:-1], samples).surrogate

    def _never(self, samples: Samples, event: int) -> Samples:
        """What the tree gives for these samples where the event cannot occur."""
        inputs = samples.inputs.copy()
        inputs[:, event] = 0
        return self.teacher.tree.label(inputs, self.teacher.generator)

    def _trial(
        self, name: str, surrogate: Surrogate, training: Samples, test: Samples | None = None
    ) -> Trial:
        return Trial(name, len(training), against_linear(surrogate, training, test or self.test))


def _without(samples: Samples, event: int) -> Samples:
    return replace(samples, inputs=np.delete(samples.inputs, event, axis=1))
