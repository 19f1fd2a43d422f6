"""The last stages: the report, the model's folder, and its place in the registry."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from forewarn.engines.choice import EngineSettings
from forewarn.evaluation.quantification import quantify
from forewarn.evaluation.report.history.page import history_page
from forewarn.evaluation.report.page import Page
from forewarn.evaluation.report.render import write_page
from forewarn.models.chain import Chain
from forewarn.models.forecast.tan import TanForecaster
from forewarn.models.storage import read_model, write_model
from forewarn.outputs import write_json
from forewarn.pipeline.model_folder import FITTED, model_folder, model_in, save_model
from forewarn.pipeline.registry import champion_of, promote
from forewarn.pipeline.tracking import TrackedRun
from forewarn.pipeline.train.card import card_text, model_card
from forewarn.pipeline.train.learning import Learned
from forewarn.pipeline.train.record import TrainingRecord
from forewarn.pipeline.train.settings import Recipe
from forewarn.progress import log
from forewarn.risk.files import write_risk

_RECORD = FITTED / "record"


@dataclass(frozen=True, eq=False)
class Findings:
    page: Page
    metrics: dict[str, Any]


def describe(learned: Learned, recipe: Recipe) -> Findings:
    record, evaluation, quantified = learned.record, learned.evaluation, None
    if learned.risk is not None:
        settings = EngineSettings(seed=recipe.seed, device=recipe.device)
        quantified = quantify(learned.risk, learned.shown, settings)
    metrics = {
        **record.measured,
        "measured_on": record.measured_on,
        "data_fingerprint": record.fingerprint,
        "key_tags": [learned.chain.layout.tags[n] for n in learned.chain.detector.key_columns],
        "validation": dict(learned.fit.metrics),
        "evaluation": None if evaluation is None else evaluation.as_dict(),
        "risk": None if quantified is None else quantified.as_dict(),
    }
    page = history_page(
        recipe.name, learned.shown, quantified, evaluation, record.measured_on, learned.notes
    )
    return Findings(page, metrics)


def write_outputs(learned: Learned, findings: Findings, folder: Path) -> None:
    log.info("Writing the model and the report")
    save_trained(learned.chain, learned.record, folder / "model")
    write_json(folder / "metrics.json", findings.metrics)
    write_page(findings.page, folder / "report.html")
    if isinstance(learned.chain.forecaster, TanForecaster):
        write_risk(learned.chain.forecaster.risk_model(), folder / "network.yaml")


def log_outputs(run: TrackedRun, learned: Learned, findings: Findings, folder: Path) -> None:
    record = learned.record
    run.set_tags({"data_fingerprint": record.fingerprint, "parent": record.parent or "none"})
    run.log_metrics({**learned.fit.metrics, **record.measured, "score": learned.fit.score})
    run.log_charts(findings.page)
    run.log_outputs(folder)


def register(run: TrackedRun, learned: Learned, first_is_champion: bool = True) -> int:
    """Register the model that the run has logged, and return its version."""
    return register_chain(run, learned.chain, learned.record, first_is_champion)


def register_chain(
    run: TrackedRun, chain: Chain, record: TrainingRecord, first_is_champion: bool = True
) -> int:
    version = run.register_logged(card_text(model_card(chain, record)))
    if first_is_champion and champion_of(run.name, run.store) is None:
        promote(run.name, version, run.store)
    return version


def save_trained(chain: Chain, record: TrainingRecord, folder: Path) -> None:
    card = model_card(chain, record)
    save_model(chain, folder, card)
    write_model(record, folder / _RECORD)
    (folder / "README.md").write_text(f"# Model card\n\n{card_text(card)}", encoding="utf-8")


def load_trained(reference: str | Path) -> tuple[Chain, TrainingRecord]:
    with model_folder(reference) as folder:
        chain = model_in(folder, Chain, shown_as=str(reference))
        return chain, record_in(folder, shown_as=str(reference))


def record_in(folder: Path, shown_as: str) -> TrainingRecord:
    return read_model(folder / _RECORD, TrainingRecord, shown_as)
