"""Errors on samples that no fit has seen, always beside those of linear regression."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from forewarn.arrays import Floats
from forewarn.models.surrogate import Samples, Scale, Surrogate
from forewarn.training.surrogate.correct import without_tree
from forewarn.training.surrogate.fit import relative_errors
from forewarn.training.surrogate.learn import Teacher
from forewarn.training.surrogate.records import Records
from forewarn.training.surrogate.tree import Tree

NETWORK, LINEAR = "network", "linear regression"
TREE_ALONE, NETWORK_ALONE = "tree alone", "network alone"

_TEST_SAMPLES = 2000
# Simulated test targets are few, and this much more precise than those for training.
_SIMULATED_TEST_SAMPLES = 40
_TEST_SHARPENING = 5
_CORNERS = 100


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each method's predictions of the same test samples. Figures are for one output."""

    test: Samples
    predictions: Mapping[str, Floats]  # NETWORK first
    occurrences: bool = False  # the truth is 0 or 1, so only the Brier score has a meaning

    def errors(self, method: str = NETWORK, output: int = 0) -> Floats:
        return relative_errors(self.predictions[method], self.test.targets)[:, output]

    def mean_error(self, method: str = NETWORK, output: int = 0) -> float:
        return float(self.errors(method, output).mean())

    def max_error(self, method: str = NETWORK, output: int = 0) -> float:
        return float(self.errors(method, output).max())

    def squared_error(self, method: str = NETWORK, output: int = 0) -> float:
        return float(((self.predictions[method] - self.test.targets)[:, output] ** 2).mean())

    def loss(self, method: str = NETWORK, output: int = 0) -> float:
        return (self.squared_error if self.occurrences else self.mean_error)(method, output)

    @property
    def noise(self) -> float:
        """The mean relative standard error of the first output's simulated truth."""
        truth = self.test.targets[:, 0]
        return float((self.test.stderr[:, 0] / np.where(truth > 0, truth, np.inf)).mean())


def fresh_samples(teacher: Teacher) -> Samples:
    """Independent draws from a stream of their own, the same whatever the training did."""
    tree, count = teacher.tree, _TEST_SAMPLES
    if not tree.is_exact:
        tree = replace(tree, precision=tree.precision / _TEST_SHARPENING)
        count = _SIMULATED_TEST_SAMPLES
    if teacher.paper:
        count = teacher.paper_test_count
    generator = np.random.default_rng(teacher.settings.seed).spawn(1)[0]
    return tree.label(teacher.spread.draw(tree.nominal, count, generator), generator)


def corner_error(surrogate: Surrogate, tree: Tree) -> float:
    """The first output's greatest relative error among corners of the training range."""
    generator = np.random.default_rng(0)
    # From every event at its least, through mixtures, to every event at its greatest.
    high = generator.random((_CORNERS, len(tree.events))) < np.linspace(0, 1, _CORNERS)[:, None]
    corners = tree.label(np.where(high, surrogate.high, surrogate.low), generator)
    errors = relative_errors(surrogate.probabilities(corners.inputs), corners.targets)
    return float(errors[:, 0].max())


def linear_regression(training: Samples, inputs: Floats) -> Floats:
    """Ordinary least squares on the probabilities, clipped to [0, 1]."""
    scale, mean = Scale.of("linear", training.inputs), training.targets.mean(axis=0)
    slopes = np.linalg.lstsq(scale.encode(training.inputs), training.targets - mean, 1e-8)[0]
    return np.clip(mean + scale.encode(inputs) @ slopes, 0, 1)


def against_linear(surrogate: Surrogate, training: Samples, test: Samples) -> Comparison:
    linear = linear_regression(training, test.inputs)
    return Comparison(test, {NETWORK: surrogate.probabilities(test.inputs), LINEAR: linear})


def on_records(surrogate: Surrogate, records: Records, teacher: Teacher) -> Comparison:
    """The corrected network beside what the tree, or the records, would give by themselves."""
    tree, inputs = teacher.tree, records.test.inputs
    recorded = [tree.outputs.index(name) for name in records.outputs]
    alone = without_tree(surrogate, records, teacher.generator, teacher.settings.device)
    predictions = {
        NETWORK: surrogate.probabilities(inputs),
        TREE_ALONE: tree.label(inputs, teacher.generator).targets[:, recorded],
        NETWORK_ALONE: alone.probabilities(inputs),
        LINEAR: linear_regression(records.training, inputs),
    }
    return Comparison(records.test, predictions, records.occurrences)
