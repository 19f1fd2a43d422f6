"""Teach a network a tree: draw samples, fit, and grow until the tolerance is met."""

import time
from dataclasses import dataclass, replace

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.models.surrogate import Samples, Surrogate, TreeSamples
from forewarn.progress import log
from forewarn.training.surrogate.fit import DEFAULT, PAPER, Fitter, SurrogateFit, better
from forewarn.training.surrogate.mapping import mapped_layers
from forewarn.training.surrogate.settings import FEWEST_SAMPLES, SAMPLES, SurrogateSettings
from forewarn.training.surrogate.spread import Spread
from forewarn.training.surrogate.tree import Tree
from forewarn.training.surrogate.weights import widen, with_events, with_outputs

_SAMPLES_WHEN_WIDE = 2000
_GROWTHS = 2
_MOST_GROWN_SAMPLES = 4500
# Each growth doubles a hidden layer within these bounds. A layer is never narrowed.
_GROWN_UNITS = ((6, 32), (3, 12))


@dataclass(frozen=True, eq=False)
class Learned:
    fit: SurrogateFit
    samples: Samples
    fitting_seconds: float  # without the engines' time
    kept_samples: bool  # whether those of an earlier surrogate are among them


class Teacher:
    """Holds the random stream, so that no two sets of samples repeat each other."""

    def __init__(self, tree: Tree, settings: SurrogateSettings, stream: int = 0) -> None:
        self.tree, self.settings = tree, settings
        self.paper = settings.preset == "paper"
        self.spread = Spread(settings.spread, settings.factor)
        self.generator = np.random.default_rng([settings.seed, stream])
        recipe = PAPER if self.paper else DEFAULT
        self.fitter = Fitter(self.generator, recipe, settings.device, tree.log_gradients)

    @property
    def hidden(self) -> tuple[int, ...]:
        return self.settings.hidden or mapped_layers(self.tree.model)[1:-1]

    @property
    def paper_test_count(self) -> int:
        return (self.settings.samples or SAMPLES) // 10

    def draw(self, count: int) -> Samples:
        place = self.spread.draw if self.paper else self.spread.design
        return self.tree.label(place(self.tree.nominal, count, self.generator), self.generator)

    def learn(self, start: Surrogate | None = None, also_at: Floats | None = None) -> Learned:
        """`start` lends its weights, and its samples too if they still apply."""
        usual = _SAMPLES_WHEN_WIDE if self.spread.wide and not self.paper else SAMPLES
        count = self.settings.samples or usual
        samples = self.draw(count - self.paper * self.paper_test_count)
        if also_at is not None:
            samples += self.tree.label(also_at, self.generator)
        stored = start.source if start else None
        kept = False
        if (
            stored
            and stored.fingerprint == self.tree.fingerprint
            and _meet(stored.samples, samples)
        ):
            samples, kept = stored.samples + samples, True

        began = time.perf_counter()
        fit = self._first_fit(start, samples)
        seconds = time.perf_counter() - began
        may_grow = not self.paper and None in (self.settings.samples, self.settings.hidden)
        for _ in range(_GROWTHS * may_grow):
            if fit.validation_error <= self._goal(samples):
                break
            log.info("The validation error is %.2g%%: growing.", 100 * fit.validation_error)
            more = min(2 * len(samples), _MOST_GROWN_SAMPLES - len(samples))
            if self.settings.samples is None and more >= FEWEST_SAMPLES:
                samples += self.draw(more)
            began = time.perf_counter()
            fit = self.fitter.resume(self._grown(fit.surrogate), samples)
            seconds += time.perf_counter() - began

        surrogate = replace(fit.surrogate, source=TreeSamples(samples, self.tree.fingerprint))
        return Learned(replace(fit, surrogate=surrogate), samples, seconds, kept)

    def _first_fit(self, start: Surrogate | None, samples: Samples) -> SurrogateFit:
        fits = []
        if start is not None:
            start = with_events(start, self.tree.events, samples.inputs)
            start = widen(with_outputs(start, self.tree.outputs), self.hidden, self.generator)
            fits.append(self.fitter.resume(start, samples))
        # Carried weights are a poor start where the tree or the range has changed too much.
        if not fits or fits[0].validation_error > self._goal(samples):
            tree = self.tree
            fits.append(self.fitter.fresh(tree.events, tree.outputs, self.hidden, samples))
        return better(*fits)

    def _goal(self, samples: Samples) -> float:
        """No fit can come closer to simulated targets than their own noise."""
        noise = samples.stderr / np.where(samples.targets > 0, samples.targets, np.inf)
        return self.settings.tolerance + float(noise.mean(axis=0).max())

    def _grown(self, surrogate: Surrogate) -> Surrogate:
        if self.settings.hidden is not None:
            return surrogate
        sizes = zip(surrogate.network.layers[1:-1], _GROWN_UNITS, strict=True)
        hidden = [min(max(2 * units, least), most) for units, (least, most) in sizes]
        return widen(surrogate, hidden, self.generator)


def _meet(first: Samples, second: Samples) -> bool:
    """Whether, for each event, the middle of one set lies in the range of the other.

    Two sets that lie apart would span a range of which most was never sampled, and is not flagged.
    """

    def within(inner: Floats, outer: Floats) -> Bools:
        middle = np.median(inner, axis=0)
        return np.asarray((outer.min(axis=0) <= middle) & (middle <= outer.max(axis=0)))

    return bool((within(first.inputs, second.inputs) | within(second.inputs, first.inputs)).all())
