"""The risk model at a history's riskiest moment: analysed, and simulated as a check on scoring."""

import math
from dataclasses import dataclass, replace
from typing import Any

from forewarn.engines.analysis import AnalysisSettings, analyze
from forewarn.engines.assessment import Assessment
from forewarn.engines.choice import EngineSettings
from forewarn.evaluation.scored_history import ScoredHistory
from forewarn.progress import log
from forewarn.risk.events import Signal
from forewarn.risk.model import RiskModel

_MOST_TRIALS = 20_000_000
_MOST_NODE_TRIALS = 1_000_000_000


@dataclass(frozen=True)
class Check:
    outcome: str
    scored: float
    simulated: float
    stderr: float


@dataclass(frozen=True)
class Quantification:
    assessment: Assessment
    checks: tuple[Check, ...]
    method: str  # of the simulation
    trials: int

    def as_dict(self) -> dict[str, Any]:
        return {
            "at_peak": self.assessment.as_json(),
            "simulation": {"method": self.method, "trials": self.trials},
            "checks": [vars(check) for check in self.checks],
        }


def quantify(model: RiskModel, history: ScoredHistory, settings: EngineSettings) -> Quantification:
    run, row = history.peak
    scores = history.scores[run]
    events = {
        name: replace(event, probability=float(scores[event.column][row]))
        for name, event in model.events.items()
        if isinstance(event, Signal) and not math.isnan(scores[event.column][row])
    }
    model = replace(model, events={**model.events, **events})
    common = AnalysisSettings(seed=settings.seed, device=settings.device)
    trials = min(_MOST_TRIALS, _MOST_NODE_TRIALS // (len(model.events) + len(model.gates)))
    log.info("Checking the risk model against %s simulated trials", f"{trials:,}")
    sampled = analyze(model, replace(common, engine="simulate", trials=trials, studies=()))
    estimates = {
        name: (value, sampled.outcome_stderr[name]) for name, value in sampled.outcomes.items()
    }
    if not estimates and model.top is not None:
        estimates = {model.top: (sampled.probability[model.top], sampled.stderr[model.top])}
    checks = tuple(
        Check(name, float(scores[f"p_{name}"][row]), *estimate)
        for name, estimate in estimates.items()
    )
    return Quantification(analyze(model, common), checks, sampled.method, sampled.trials)
