"""How far a surrogate can be trusted, and over which inputs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from forewarn.evaluation.report.charts import AMBER, BLUE, GREY, PALETTE, new_figure
from forewarn.evaluation.report.formats import number, percent
from forewarn.evaluation.report.page import Block, Chart, Headline, Notes, Page, Section, Table
from forewarn.evaluation.report.surrogate.studies import study_sections
from forewarn.evaluation.surrogate.accuracy import LINEAR, NETWORK, Comparison
from forewarn.evaluation.surrogate.published import RETRAINING
from forewarn.evaluation.surrogate.result import SurrogateResult

_MOST_POINTS = 500


def answer(result: SurrogateResult) -> list[str]:
    comparison, surrogate = result.comparison, result.surrogate
    rows = len(comparison.test)
    test = f"{rows:,} fresh samples" if surrogate.source else f"the latest {rows:,} records"
    loss = _loss(comparison, NETWORK)
    own = f"its mean relative error is {loss}, and its greatest {percent(comparison.max_error())}"
    if comparison.occurrences:
        own = f"its Brier score is {loss}"
    methods = [method for method in comparison.predictions if method != NETWORK]
    others = [f"{method} {_loss(comparison, method)}" for method in methods]
    if result.published:
        others.append("the published network {}% (greatest {}%)".format(*RETRAINING["base"]))
    return [
        f"A {_shape(surrogate.network.layers)} network learned {surrogate.outputs[0]} from "
        f"{result.samples:,} {result.origin}.",
        f"On {test}, {own}.",
        f"To compare: {', '.join(others)}.",
    ]


def surrogate_page(result: SurrogateResult) -> Page:
    comparison, layers = result.comparison, result.surrogate.network.layers
    mapped = "as mapped from the tree"
    if layers != result.mapped_layers:
        mapped = f"the mapping rules give {_shape(result.mapped_layers)}"
    linear = f"{LINEAR}: {_loss(comparison, LINEAR)}"
    headlines = [
        Headline(_measure(comparison), _loss(comparison, NETWORK), linear),
        Headline("Layers", _shape(layers), mapped),
        Headline("Fitting", f"{number(result.fitting_seconds)} s", result.optimiser.title()),
    ]
    accuracy: list[Block] = [_accuracy_table(result), _accuracy_chart(comparison)]
    curve = [_training_chart(result)] if len(result.training_loss) > 1 else []
    sections = [
        *([Section("Limits", [Notes(result.notes)])] if result.notes else []),
        Section("Accuracy", accuracy),
        *study_sections(result),
        Section("Training", [*curve, _range_table(result)]),
    ]
    return Page("Surrogate network", answer(result), headlines, sections, result.name)


def _shape(layers: tuple[int, ...]) -> str:
    return "-".join(map(str, layers))


def _measure(comparison: Comparison) -> str:
    return "Brier score" if comparison.occurrences else "Mean relative error"


def _loss(comparison: Comparison, method: str) -> str:
    loss = comparison.loss(method)
    return f"{loss:.4g}" if comparison.occurrences else percent(loss)


def _accuracy_table(result: SurrogateResult) -> Table:
    comparison = result.comparison

    def cells(method: str, output: int) -> list[float]:
        squared = comparison.squared_error(method, output)
        if comparison.occurrences:
            means = comparison.predictions[method], comparison.test.targets
            return [*(float(table[:, output].mean()) for table in means), squared]
        errors = 100 * comparison.errors(method, output)
        return [float(errors.mean()), float(errors.max()), squared]

    columns = ["Mean error, %", "Greatest error, %", "Mean squared error"]
    if comparison.occurrences:
        columns = ["Mean probability", "Share that occurred", "Brier score"]
    rows: list[list[Any]] = [
        [name, method, *cells(method, index)]
        for index, name in enumerate(result.surrogate.outputs)
        for method in comparison.predictions
    ]
    return Table(["Output", "Method", *columns], rows, "No fit saw these test rows.")


def _accuracy_chart(comparison: Comparison) -> Chart:
    if comparison.occurrences:
        return _occurrence_chart(comparison)
    figure, (scatter, shares) = new_figure(1, 2, height=3.4)
    truth = comparison.test.targets[:_MOST_POINTS, 0]
    for (method, predicted), colour in zip(comparison.predictions.items(), PALETTE, strict=False):
        signed = 100 * (predicted[:_MOST_POINTS, 0] - truth) / np.where(truth > 0, truth, 1)
        layer = 3 if method == NETWORK else 2
        scatter.scatter(truth, signed, s=9, color=colour, alpha=0.6, linewidths=0, zorder=layer)
        shares.ecdf(np.maximum(100 * comparison.errors(method), 1e-6), color=colour, label=method)
    scatter.set(xlabel="True probability", ylabel="Error, %")
    scatter.locator_params(axis="x", nbins=5)
    shares.set(xscale="log", xlabel="Size of the error, %", ylabel="Share of rows within it")
    shares.legend(frameon=False, fontsize=9)
    return Chart("accuracy", figure, "Relative errors of the first output on the test rows.")


def _occurrence_chart(comparison: Comparison) -> Chart:
    figure, axes = new_figure(height=3.2)
    axes.plot(comparison.test.targets[:, 0].cumsum(), color="black", label="recorded")
    for method, predicted in comparison.predictions.items():
        axes.plot(predicted[:, 0].cumsum(), label=method)
    axes.set(xlabel="Test record", ylabel="Occurrences so far")
    axes.legend(frameon=False, fontsize=9)
    return Chart("accuracy", figure, "The occurrences that each method expects, and the record.")


def _training_chart(result: SurrogateResult) -> Chart:
    figure, axes = new_figure(height=2.6)
    floor = 1e-20
    axes.plot(np.maximum(result.training_loss, floor), color=BLUE, label="training")
    axes.plot(np.maximum(result.validation_loss, floor), color=AMBER, label="validation")
    axes.axvline(result.validation_loss.argmin(), color=GREY, linestyle="--", label="kept")
    axes.set(yscale="log", xlabel="Iteration", ylabel="Scaled squared error")
    axes.legend(frameon=False, fontsize=9)
    return Chart("training", figure, "The last fit of the network that was kept.")


def _range_table(result: SurrogateResult) -> Table:
    model = result.surrogate
    columns: dict[str, Sequence[Any]] = {
        "Event": model.events,
        "Least probability": model.low.tolist(),
        "Greatest probability": model.high.tolist(),
    }
    if model.gaps is not None and model.gaps.any():
        holes = [f"{number(low)} to {number(high)}" if high else "" for low, high in model.gaps.T]
        columns["Except"] = holes
    return Table(
        list(columns),
        list(zip(*columns.values(), strict=True)),
        "The training range. A row with an input outside it is flagged in the quality column.",
    )
