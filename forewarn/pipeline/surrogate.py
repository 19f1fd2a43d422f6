"""The job of training a surrogate, and of storing, tracking and registering it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from forewarn.datasets.plant import PlantData
from forewarn.datasets.reading import read_plant
from forewarn.datasets.rules import ReadingRules, RecordRules
from forewarn.errors import InputError
from forewarn.evaluation.report.page import Page
from forewarn.evaluation.report.render import write_page
from forewarn.evaluation.report.surrogate.page import surrogate_page
from forewarn.evaluation.surrogate.assessment import from_records, from_tree
from forewarn.evaluation.surrogate.result import SurrogateResult
from forewarn.models.surrogate import Surrogate
from forewarn.outputs import whole_folder, write_json
from forewarn.pipeline.model_folder import load_model, save_model
from forewarn.pipeline.tracking import TrackedRun, tracked_run
from forewarn.progress import log
from forewarn.risk.model import RiskModel
from forewarn.training.devices import torch_device
from forewarn.training.surrogate.learn import Teacher
from forewarn.training.surrogate.records import match_records
from forewarn.training.surrogate.settings import SurrogateSettings
from forewarn.training.surrogate.tree import Tree

_DEFAULTS, _NO_RULES = SurrogateSettings(), ReadingRules()


def train_surrogate(
    risk: RiskModel,
    settings: SurrogateSettings = _DEFAULTS,
    *,
    records: str | Path | PlantData | None = None,
    rules: ReadingRules = _NO_RULES,
    model: str | Path | Surrogate | None = None,
    out: str | Path | None = None,
    name: str = "surrogate",
) -> SurrogateResult:
    """Map a risk model to a network and train it; `records` then correct it.

    `model` is an earlier surrogate to go on from. With `out`, the model, metrics.json and
    report.html are written there, and the model is registered in MLflow as `name`.
    """
    device = torch_device(settings.device)
    tree = Tree(risk, settings.precision, settings.device)
    start = load_model(model, Surrogate) if isinstance(model, str | Path) else model
    matched = None
    if records is not None:
        if extra := sorted(set(settings.studies or ()) - {"sensitivity"}):
            raise InputError(f"The study {extra[0]} is of the tree, and cannot go with data.path.")
        rules = RecordRules.of(rules)
        data = records if isinstance(records, PlantData) else read_plant(records, rules)
        matched = match_records(data, tree, "the records" if data is records else str(records))
    if start is not None:
        _check_start(start, tree.outputs, matched.outputs if matched else None)
    # Each retraining draws from another stream, or it would add the samples that it has already.
    teacher = Teacher(tree, settings, len(start.source.samples) if start and start.source else 0)

    def train() -> SurrogateResult:
        log.info("Training a network with %d inputs on the %s.", len(tree.events), device.upper())
        if matched is None:
            return from_tree(teacher, start, settings.chosen_studies)
        return from_records(teacher, matched, start, settings.chosen_studies)

    if out is None:
        return train()
    with whole_folder(out) as draft, tracked_run(name, "surrogate", settings) as run:
        run.set_tags({"risk": tree.model.source or tree.model.name, "logic": tree.fingerprint})
        return publish(train(), draft, run)


def _check_start(
    start: Surrogate, outputs: tuple[str, ...], recorded: tuple[str, ...] | None
) -> None:
    if start.source is None and recorded is None:
        raise InputError(
            "model: records have corrected this surrogate, and retraining on the tree would undo "
            "that. Give records with data.path=, or leave model= out."
        )
    needed = recorded if recorded and start.source is None else outputs
    if absent := [output for output in needed if output not in start.outputs]:
        raise InputError(
            f"model: this surrogate has no output {absent[0]!r} (its first is "
            f"{start.outputs[0]!r}), so its weights cannot be carried over."
        )


def save_surrogate(surrogate: Surrogate, risk_name: str, folder: Path) -> None:
    card = {"risk": risk_name, "inputs": list(surrogate.events), "outputs": list(surrogate.outputs)}
    save_model(surrogate, folder, card)


def write_outputs(result: SurrogateResult, page: Page, folder: Path) -> None:
    save_surrogate(result.surrogate, result.name, folder / "model")
    write_json(folder / "metrics.json", result.metrics())
    write_page(page, folder / "report.html")


def publish(result: SurrogateResult, draft: Path, run: TrackedRun) -> SurrogateResult:
    metrics, page = result.metrics(), surrogate_page(result)
    write_outputs(result, page, draft)
    run.log_metrics(_numbers(metrics))
    for baseline, errors in metrics["baselines"].items():
        run.log_metrics(_numbers(errors, f"{baseline}_"))
    run.log_charts(page)
    return replace(result, version=run.register(draft))


def _numbers(metrics: dict[str, Any], prefix: str = "") -> dict[str, float]:
    return {prefix + key: v for key, v in metrics.items() if isinstance(v, int | float)}
