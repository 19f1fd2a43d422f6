"""Champion against challenger, on rows that neither trained on."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import stdtrit

from forewarn.arrays import Bools, Floats
from forewarn.datasets.plant import NORMAL
from forewarn.evaluation.scored_history import ScoredHistory
from forewarn.models.forecast.crossings import crossings
from forewarn.models.scores import Scores, deviation_column

Verdict: TypeAlias = Literal["better", "worse", "no clear difference"]

_BLOCKS = 10  # Neighbouring rows are alike, so the evidence is counted in blocks of time.
_CONFIDENCE = 0.9
# Differences too small to be worth a change of model.
_LEAST_RELATIVE_GAIN = 0.02
_LEAST_BRIER_GAIN = 1e-4
_LEAST_SHARE_OF_ROWS = 0.01


@dataclass(frozen=True)
class Criterion:
    """A mean error, so lower is better."""

    name: str
    rows: int
    champion: float
    challenger: float
    verdict: Verdict  # on the challenger


@dataclass(frozen=True)
class Contest:
    criteria: tuple[Criterion, ...]

    @property
    def challenger_wins(self) -> bool:
        """Better at something, and worse at nothing."""
        verdicts = {criterion.verdict for criterion in self.criteria}
        return "better" in verdicts and "worse" not in verdicts


def hold_contest(champion: ScoredHistory, challenger: ScoredHistory) -> Contest:
    """Both have scored the same rows, with the same watched tags and horizon."""
    errors = [_errors(history) for history in (champion, challenger)]
    criteria = []
    for name in errors[1]:
        if name in errors[0]:
            pair = np.array([errors[0][name], errors[1][name]])
            pair = pair[:, ~np.isnan(pair).any(axis=0)]
            if pair.shape[1] >= 2 * _BLOCKS:
                least = _LEAST_BRIER_GAIN if "Brier" in name else _LEAST_SHARE_OF_ROWS
                criteria.append(_judge(name, pair[0], pair[1], least))
    return Contest(tuple(criteria))


def _errors(history: ScoredHistory) -> dict[str, Floats]:
    """Each row's error by each criterion, and NaN where it does not apply."""
    forecaster, runs = history.chain.forecaster, history.plant.runs
    truths = [
        crossings(part.values, forecaster.watch, forecaster.horizon)
        for part in history.plant.stretches()
    ]
    ahead = np.concatenate([truth.any_ahead for truth in truths])
    inside = np.concatenate([truth.inside for truth in truths])
    scored = np.concatenate([truth.scored for truth in truths])
    scores = Scores.joined(history.scores)
    alarm = np.where(np.isnan(scores["anomaly"]), np.nan, scores["alarm"])
    errors = {"Forecast: Brier score": _on(scored, (scores[deviation_column()] - ahead) ** 2)}
    if any(run.labels is None for run in runs):
        # Without labels, a watched tag beyond its limits is the only sure sign of a fault.
        faulty, normal = ~inside, inside & ~ahead
    else:
        labels = np.concatenate([run.labels for run in runs if run.labels is not None])
        faulty, normal = labels != NORMAL, labels == NORMAL
        if "fault" in scores.columns:
            errors["Faults named wrongly"] = _on(faulty, scores["fault"].strings() != labels)
    errors["False alarms"] = _on(normal, alarm)
    errors["Missed alarms"] = _on(faulty, 1 - alarm)
    return errors


def _on(rows: Bools, errors: Floats) -> Floats:
    return np.where(rows, errors, np.nan)


def _judge(name: str, champion: Floats, challenger: Floats, least: float) -> Criterion:
    gains = np.array([block.mean() for block in np.array_split(champion - challenger, _BLOCKS)])
    noise = stdtrit(_BLOCKS - 1, _CONFIDENCE) * gains.std(ddof=1) / np.sqrt(_BLOCKS)
    margin = max(noise, least, _LEAST_RELATIVE_GAIN * champion.mean())
    gain = float(champion.mean() - challenger.mean())
    verdict: Verdict = "better" if gain > 0 else "worse"
    if abs(gain) <= margin:
        verdict = "no clear difference"
    return Criterion(name, len(champion), float(champion.mean()), float(challenger.mean()), verdict)
