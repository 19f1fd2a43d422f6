"""Train a surrogate from a tree or from records, test it, and run the studies."""

import time
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from forewarn.evaluation.report.formats import percent
from forewarn.evaluation.surrogate.accuracy import (
    NETWORK,
    against_linear,
    corner_error,
    fresh_samples,
    on_records,
)
from forewarn.evaluation.surrogate.experiments import Experiments
from forewarn.evaluation.surrogate.published import is_published_tree
from forewarn.evaluation.surrogate.result import SurrogateResult
from forewarn.evaluation.surrogate.sensitivity import sensitivity
from forewarn.models.surrogate import Samples, Surrogate
from forewarn.training.surrogate.correct import correct
from forewarn.training.surrogate.learn import Teacher
from forewarn.training.surrogate.mapping import mapped_layers
from forewarn.training.surrogate.records import Records
from forewarn.training.surrogate.settings import SAMPLES, Study
from forewarn.training.surrogate.weights import with_events
from forewarn.wording import listed


def from_tree(
    teacher: Teacher, start: Surrogate | None = None, studies: Collection[Study] = ()
) -> SurrogateResult:
    tree, learned = teacher.tree, teacher.learn(start)
    surrogate, history = learned.fit.surrogate, learned.fit.history
    test = fresh_samples(teacher)
    experiments = Experiments(teacher, surrogate, learned.samples, test)
    engine = "solved exactly" if tree.is_exact else "simulated"
    result = SurrogateResult(
        name=tree.model.name,
        surrogate=surrogate,
        comparison=against_linear(surrogate, learned.samples, test),
        mapped_layers=mapped_layers(tree.model),
        samples=len(learned.samples),
        origin=f"samples with {teacher.spread}, {engine}",
        optimiser=history.optimiser,
        training_loss=history.training_loss,
        validation_loss=history.validation_loss,
        fitting_seconds=learned.fitting_seconds,
        retraining=experiments.retraining() if "retraining" in studies else None,
        missing_event=experiments.missing_event() if "missing_event" in studies else None,
        architectures=experiments.architectures() if "architectures" in studies else None,
        published=teacher.settings.as_published and start is None and is_published_tree(tree),
    )
    notes = (*tree.model.notes, *_tree_notes(result, teacher), *_test_notes(result))
    if start is not None and not learned.kept_samples:
        notes += ("The tree or its probabilities have changed, so the old samples were left out.",)
    return _with_sensitivity(replace(result, notes=notes), learned.samples, teacher, studies)


def from_records(
    teacher: Teacher,
    records: Records,
    start: Surrogate | None = None,
    studies: Collection[Study] = (),
) -> SurrogateResult:
    """Start from the tree's network, or from one that earlier records have corrected."""
    tree, inputs = teacher.tree, records.training.inputs
    if start is not None and start.source is None:
        prior, seconds = with_events(start, tree.events, inputs), 0.0
    else:
        # The records may lie far from the nominal values, and the tree must be learned there too.
        learned = teacher.learn(start, also_at=inputs[:: 1 + len(inputs) // SAMPLES])
        prior, seconds = learned.fit.surrogate, learned.fitting_seconds
    began = time.perf_counter()
    surrogate, history = correct(prior, records, teacher.generator, teacher.settings.device)
    seconds += time.perf_counter() - began
    result = SurrogateResult(
        name=tree.model.name,
        surrogate=surrogate,
        comparison=on_records(surrogate, records, teacher),
        mapped_layers=mapped_layers(tree.model),
        samples=len(records.training),
        origin="records, starting from the tree",
        optimiser=history.optimiser,
        training_loss=history.training_loss,
        validation_loss=history.validation_loss,
        fitting_seconds=seconds,
    )
    notes = (*tree.model.notes, *records.notes, *_test_notes(result))
    return _with_sensitivity(replace(result, notes=notes), records.training, teacher, studies)


def _with_sensitivity(
    result: SurrogateResult, training: Samples, teacher: Teacher, studies: Collection[Study]
) -> SurrogateResult:
    if "sensitivity" not in studies:
        return result
    return replace(result, sensitivity=sensitivity(result.surrogate, training, teacher.tree))


def _tree_notes(result: SurrogateResult, teacher: Teacher) -> Iterator[str]:
    comparison, tolerance = result.comparison, teacher.settings.tolerance
    missed = [
        name
        for index, name in enumerate(result.surrogate.outputs)
        if comparison.mean_error(output=index) > tolerance + comparison.noise
    ]
    if missed:
        yield (
            f"The mean error of {listed(missed)} is above the tolerance of {100 * tolerance:g}%. "
            "Larger samples= and hidden= may lower it."
        )
    if teacher.tree.is_exact:
        worst = corner_error(result.surrogate, teacher.tree)
        if worst > max(comparison.max_error(), tolerance):
            yield (
                f"With every event at an end of its range, errors reach {percent(worst)}. Such "
                "rows are not flagged: train over a wider range if events may move together."
            )
    if comparison.noise:
        yield (
            f"The test targets are simulated, with standard error {100 * comparison.noise:.2g}%. "
            "The errors shown include that noise."
        )
    nodes = teacher.tree.circuit.nodes
    if any(nodes[n].uncertain for group in teacher.tree.circuit.groups for n in group.members):
        yield (
            "An input fixes its event's probability. Under a copula that differs from drawing it "
            "afresh in each trial, as `analyze` does for this model's uncertain events."
        )


def _test_notes(result: SurrogateResult) -> Iterator[str]:
    comparison = result.comparison
    best = min(comparison.predictions, key=comparison.loss)
    if best != NETWORK and not np.isclose(comparison.loss(best), comparison.loss(), 1e-3, 1e-9):
        yield f"On this test the network does no better than the {best}."
    if flagged := int(result.surrogate.outside(comparison.test.inputs).any(axis=1).sum()):
        yield (
            f"Test rows outside the training range, which scoring would flag: {flagged:,} of "
            f"{len(comparison.test):,}. They count in the errors."
        )
