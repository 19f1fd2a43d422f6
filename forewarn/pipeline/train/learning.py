"""Training without its bookkeeping: a history goes in, and a measured chain comes out."""

from dataclasses import dataclass, replace
from importlib import resources
from pathlib import Path

from forewarn.engines.choice import EngineSettings
from forewarn.errors import InputError
from forewarn.evaluation.metrics.evaluation import Evaluation
from forewarn.evaluation.scored_history import ScoredHistory
from forewarn.models.chain import Chain
from forewarn.pipeline.train.history import History, split_latest
from forewarn.pipeline.train.record import TrainingRecord
from forewarn.pipeline.train.settings import Recipe
from forewarn.pipeline.train.stages import (
    OnEpoch,
    Question,
    assemble,
    detect_stage,
    forecast_stage,
    pose_question,
)
from forewarn.progress import log
from forewarn.risk.files import read_risk
from forewarn.risk.model import RiskModel
from forewarn.training.composition import Composition, compose
from forewarn.training.forecast.fit import ForecasterFit
from forewarn.training.pricing import require_band


@dataclass(frozen=True, eq=False)
class Learned:
    shown: ScoredHistory  # the rows that the report shows, with the chain that scored them
    record: TrainingRecord
    fit: ForecasterFit
    risk: RiskModel | None
    evaluation: Evaluation | None  # None where the history is too short to hold rows out
    notes: tuple[str, ...]

    @property
    def chain(self) -> Chain:
        return self.shown.chain


def risk_of(recipe: Recipe) -> RiskModel | None:
    if recipe.risk:
        return read_risk(recipe.risk)
    if recipe.data.example is None:
        return None
    example = resources.files("forewarn.conf") / "risk" / f"{recipe.data.example}.yaml"
    with resources.as_file(example) as path:
        return replace(read_risk(path), source=path.name)


def compose_stage(risk: RiskModel | None, recipe: Recipe, question: Question) -> Composition | None:
    if risk is None:
        return None
    require_band(risk, recipe.forecaster.method)
    log.info("Solving the risk model")
    return compose(risk, question.watch, EngineSettings(seed=recipe.seed, device=recipe.device))


def learn(
    history: History,
    recipe: Recipe,
    risk: RiskModel | None,
    on_epoch: OnEpoch | None = None,
    checkpoints: Path | None = None,
) -> Learned:
    detector = detect_stage(history, recipe)
    question = pose_question(history, recipe, detector)
    composition = compose_stage(risk, recipe, question)
    final = checkpoints and checkpoints / "final"
    fit = forecast_stage(history, recipe, question, on_epoch=on_epoch, checkpoints=final)
    chain = assemble(history, recipe, detector, fit, composition)
    if history.test is not None:
        log.info("Measuring it on the test runs")
        shown = ScoredHistory.of(chain, history.test)
        learned_from = frozenset(run.name for run in history.rows.runs)
        evaluation: Evaluation | None = shown.evaluation(forecast_only=learned_from)
        measured_on = f"Measured on {len(history.test):,} test rows that it never trained on."
    else:
        shown = ScoredHistory.of(chain, history.rows)
        rehearsal = checkpoints and checkpoints / "rehearsal"
        evaluation, measured_on = _rehearse(history, recipe, question, rehearsal)
    record = replace(
        TrainingRecord.of(chain, recipe, risk, history.rows),
        measured={} if evaluation is None else evaluation.headline(),
        measured_on=measured_on,
    )
    return Learned(shown, record, fit, risk, evaluation, limits_of(chain, composition, history))


def limits_of(chain: Chain, composition: Composition | None, history: History) -> tuple[str, ...]:
    """What each stage says about how far to trust it."""
    notes = (
        *history.rows.warnings,
        *chain.detector.notes,
        *(chain.diagnoser.notes if chain.diagnoser else ()),
        *chain.forecaster.caveats,
        *(composition.notes if composition else ()),
        history.credit,
    )
    return tuple(dict.fromkeys(filter(None, notes)))


def _rehearse(
    history: History, recipe: Recipe, question: Question, checkpoints: Path | None
) -> tuple[Evaluation | None, str]:
    """The model itself learns from every row. So a twin that lacks the latest is measured."""
    earlier, latest = split_latest(history.rows)
    log.info("Measuring the recipe: training again without the latest %s rows", f"{len(latest):,}")
    try:
        rows = History.of(earlier)
        detector = detect_stage(rows, recipe)
        if recipe.watch is None:  # Limits that came from the latest rows would flatter the twin.
            question = pose_question(rows, recipe, detector, like=question)
        fit = forecast_stage(rows, recipe, question, checkpoints=checkpoints)
        twin = assemble(rows, recipe, detector, fit, None)
        evaluation = ScoredHistory.of(twin, latest).evaluation()
    except InputError as error:
        return None, f"Not measured, since the history is too short to hold rows out. {error}"
    return evaluation, (
        f"Measured on the latest {len(latest):,} rows, by a twin that trained on the earlier ones."
    )
