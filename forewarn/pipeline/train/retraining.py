"""Trains a challenger on new data, and makes it the champion only if it is better."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from forewarn.datasets.files import shown
from forewarn.datasets.plant import PlantData
from forewarn.datasets.rules import ReadingRules
from forewarn.engines.devices import DeviceName
from forewarn.errors import InputError
from forewarn.evaluation.contest import Contest, hold_contest
from forewarn.evaluation.drift import measure_drift
from forewarn.evaluation.overlap import rows_seen
from forewarn.evaluation.report.retraining import with_retraining
from forewarn.evaluation.scored_history import ScoredHistory
from forewarn.models.chain import Chain
from forewarn.outputs import whole_folder
from forewarn.pipeline.evaluation import read_as_trained
from forewarn.pipeline.registry import champion_of, find_version, promote
from forewarn.pipeline.store import Store
from forewarn.pipeline.tracking import TrackedRun, tracked_run
from forewarn.pipeline.train.history import History, latest_cuts, load_history, split_at
from forewarn.pipeline.train.job import Trained, check_job, checkpoints
from forewarn.pipeline.train.learning import Learned, compose_stage, limits_of
from forewarn.pipeline.train.publishing import (
    Findings,
    describe,
    load_trained,
    log_outputs,
    register,
    write_outputs,
)
from forewarn.pipeline.train.record import TrainingRecord
from forewarn.pipeline.train.settings import DataSettings, Recipe
from forewarn.pipeline.train.stages import Question, assemble, detect_stage, forecast_stage
from forewarn.progress import log
from forewarn.wording import listed

_FEWEST_FRESH_ROWS = 30


@dataclass(frozen=True, eq=False)
class _Champion:
    name: str
    version: int
    chain: Chain
    record: TrainingRecord

    @property
    def reference(self) -> str:
        return f"models:/{self.name}/{self.version}"


def retrain(
    model: str,
    data: DataSettings,
    out: Path,
    device: DeviceName,
    load: Callable[[DataSettings], History] = load_history,
) -> Trained:
    store = Store.locate()
    champion = _load_champion(model, store)
    recipe = _recipe(champion, data, device)
    check_job(recipe, out)

    def read(rules: ReadingRules) -> PlantData:
        return load(DataSettings(**vars(rules), path=data.path)).rows

    plant = _conformed(read_as_trained(read, champion.chain, data.rules), champion.chain)
    seen = [rows_seen(run, champion.record.landmarks) for run in plant.runs]
    earlier, latest = _split(plant, seen, champion, shown(str(data.path)))
    history = History.of(earlier)
    with (
        tracked_run(recipe.name, "retrain", recipe) as run,
        checkpoints(recipe, history, out) as folder,
    ):
        learned = _learn(champion, history, latest, recipe, run, folder)
        contest = hold_contest(ScoredHistory.of(champion.chain, latest), learned.shown)
        reigning = champion_of(champion.name, store)
        promoted = contest.challenger_wins and reigning in (None, champion.version)
        fresh = split_at(plant, seen)[1]  # The old rows would hide any drift.
        findings = _findings(learned, recipe, champion, fresh, contest, promoted)
        with whole_folder(out) as draft:
            write_outputs(learned, findings, draft)
            log_outputs(run, learned, findings, draft)
            version = register(run, learned, first_is_champion=False)
    if promoted:
        promote(champion.name, version, store)
    return Trained(learned, findings, run, version)


def _load_champion(model: str, store: Store) -> _Champion:
    # The alias is read once, so that the model and its number agree even if it moves meanwhile.
    found = find_version(model, store)
    name, version = found.name, int(found.version)
    return _Champion(name, version, *load_trained(f"models:/{name}/{version}"))


def _recipe(champion: _Champion, data: DataSettings, device: DeviceName) -> Recipe:
    stored = champion.record.recipe()
    rules = champion.chain.reading(data.rules)
    new_data = DataSettings(**vars(rules), path=data.path)
    return replace(stored, data=new_data, name=champion.name, device=device)


def _conformed(plant: PlantData, chain: Chain) -> PlantData:
    """The challenger has the champion's tags and step, so that it can take its place."""
    layout = chain.layout
    runs = tuple(conformed.run for conformed in layout.conform(plant))
    step = plant.step if layout.step is None else layout.step
    return replace(plant, tags=layout.tags, runs=runs, step=step, units=layout.units)


def _split(
    plant: PlantData, seen: list[int], champion: _Champion, path: str
) -> tuple[PlantData, PlantData]:
    earlier, latest = split_at(plant, np.maximum(latest_cuts(plant), seen).tolist())
    if len(latest) < _FEWEST_FRESH_ROWS + champion.chain.forecaster.horizon:
        reason = f"{champion.reference} trained on the rest" if any(seen) else "the data is short"
        raise InputError(
            f"{path}: only {len(latest)} rows are left to compare the models on, since {reason}. "
            "Retrain when there is more new data."
        )
    return earlier, latest


def _learn(
    champion: _Champion,
    history: History,
    latest: PlantData,
    recipe: Recipe,
    run: TrackedRun,
    folder: Path,
) -> Learned:
    old, risk = champion.chain.forecaster, champion.record.risk_model()
    question = Question(old.watch, old.horizon)
    detector = detect_stage(history, recipe)
    composition = compose_stage(risk, recipe, question)
    fits = [forecast_stage(history, recipe, question, checkpoints=folder / "cold")]
    if recipe.forecaster.method == "mlp":
        log.info("Trying a start from the champion's weights")
        warm = forecast_stage(
            history, recipe, question, start_from=old, checkpoints=folder / "warm"
        )
        fits.append(warm)
    fit = min(fits, key=lambda each: each.score)
    run.set_tags({"warm_started": str(fit.warm_started).lower()})
    chain = assemble(history, recipe, detector, fit, composition)
    inherits = chain.diagnoser is None and champion.chain.diagnoser is not None
    if inherits:  # A time without faults is no reason to forget them, or to drop a column.
        chain = replace(chain, diagnoser=champion.chain.diagnoser)
    scored = ScoredHistory.of(chain, latest)
    evaluation = scored.evaluation()
    record = replace(
        TrainingRecord.of(chain, recipe, risk, history.rows),
        parent=champion.reference,
        measured=evaluation.headline(),
        measured_on=f"Measured on the latest {len(latest):,} rows, which it never trained on.",
    )
    if fit.warm_started or inherits:  # It has learned from its parent's rows too.
        record = replace(record, landmarks=np.union1d(record.landmarks, champion.record.landmarks))
    return Learned(scored, record, fit, risk, evaluation, limits_of(chain, composition, history))


def _findings(
    learned: Learned,
    recipe: Recipe,
    champion: _Champion,
    fresh: PlantData,
    contest: Contest,
    promoted: bool,
) -> Findings:
    drift = measure_drift(champion.record.centre, champion.record.spread, fresh)
    rival = f"version {champion.version}"
    if promoted:
        decision = f"The challenger beat {rival}, and is now the champion."
    elif contest.challenger_wins:
        decision = f"The challenger beat {rival}, which is not the champion, so the alias stays."
    else:
        decision = f"The challenger did not beat {rival}, so the champion stays."
    decision = " ".join([decision, *_cautions(learned, champion)])
    findings = describe(learned, recipe)
    added = {
        "promoted": promoted,
        "parent": champion.reference,
        "warm_started": learned.fit.warm_started,
        "contest": [asdict(criterion) for criterion in contest.criteria],
        "drift": {each.tag: asdict(each) | {"drifted": each.drifted} for each in drift},
    }
    return Findings(
        with_retraining(findings.page, decision, contest, drift), added | findings.metrics
    )


def _cautions(learned: Learned, champion: _Champion) -> Iterator[str]:
    """What the contest cannot see."""
    layout = learned.chain.layout
    lacking = np.isnan(layout.low) & champion.chain.layout.informative
    if blind := [layout.tags[column] for column in np.flatnonzero(lacking)]:
        yield f"The challenger is blind to the tags that the data lacks: {listed(blind, 6)}."
    old, new = champion.chain.diagnoser, learned.chain.diagnoser
    if old is not None and new is old:
        yield "With no labelled fault to learn from, the challenger names faults as its parent did."
    elif old and new and (lost := sorted({*old.faults} - {*new.faults})):
        yield f"The challenger cannot name the faults that the data lacks: {listed(lost, 6)}."
    ends = [run.time[-1] for run in learned.shown.plant.runs if run.time is not None]
    if ends and champion.record.end and max(ends) <= np.datetime64(champion.record.end):
        yield (
            f"The rows that they were compared on are no later than the champion's own data, which "
            f"ends at {champion.record.end}. Check that this is the new export."
        )
