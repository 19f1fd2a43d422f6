"""How well a forecaster did on rows that it did not learn from, and how far to trust it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from forewarn.arrays import Floats
from forewarn.errors import InputError
from forewarn.models.forecast.kinds import AnyForecaster
from forewarn.training.forecast.sample import Sample
from forewarn.wording import listed

FEWEST_EPISODES = 3  # to learn from crossings, or judge by them
_ENOUGH_EPISODES = 20
_ENOUGH_HORIZONS = 100


@dataclass(frozen=True, eq=False)
class ForecasterFit:
    forecaster: AnyForecaster
    metrics: dict[str, float]
    warm_started: bool = False

    @property
    def score(self) -> float:
        """Lower is better: the log loss, or the band's loss where crossings are too few."""
        by_crossings = self.metrics["crossings"] >= FEWEST_EPISODES
        return self.metrics["log_loss" if by_crossings else "band_loss"]


def require_crossings(sample: Sample, method: str) -> None:
    if sample.episodes[-1] < FEWEST_EPISODES:
        raise InputError(
            f"The forecaster's method {method} learns from limit crossings, and needs "
            f"{FEWEST_EPISODES} separate ones; the history holds {sample.episodes[-1]}. "
            "The method mlp needs none."
        )


def crossing_figures(sample: Sample, p_any: Floats) -> dict[str, float]:
    """Of held-out probabilities, on the rows that are inside the limits."""
    from sklearn.metrics import average_precision_score, roc_auc_score

    figures = {"crossings": float(sample.episodes[-1])}
    if not sample.inside.any():
        return figures
    weight, happened = sample.weight[sample.inside], sample.ahead[:, sample.inside].any(axis=0)
    p = p_any[sample.inside].clip(1e-9, 1 - 1e-9)
    rate = np.average(happened, weights=weight)
    figures |= {
        "log_loss": np.average(-np.log(np.where(happened, p, 1 - p)), weights=weight),
        "brier": np.average((p - happened) ** 2, weights=weight),
        "base_rate": rate,
        "mean_probability": np.average(p, weights=weight),
    }
    if happened.any() and not happened.all():
        figures["auroc"] = roc_auc_score(happened, p, sample_weight=weight)
        figures["average_precision"] = average_precision_score(happened, p, sample_weight=weight)
    return {name: float(figure) for name, figure in figures.items()}


def caveats(sample: Sample, figures: dict[str, float], without_crossings: str) -> tuple[str, ...]:
    """`without_crossings` says where the method's probabilities come from when there are none."""
    counts = dict(zip((tag.tag for tag in sample.watch), sample.episodes, strict=False))
    never = [tag for tag, count in counts.items() if count == 0]
    seldom = {tag: count for tag, count in counts.items() if 0 < count < _ENOUGH_EPISODES}
    horizons = sum(map(len, sample.stretches)) // sample.horizon
    sentences = []
    if never:
        sentences.append(
            f"The history holds no crossing by {listed(never)}, so it cannot confirm a "
            f"probability below about 1 in {max(horizons // 3, 1):,}. {without_crossings}"
        )
    if seldom:
        rarest = sorted(seldom, key=seldom.__getitem__)
        sentences.append(
            "The history holds few separate crossings by "
            f"{listed([f'{tag} ({seldom[tag]})' for tag in rarest])}, so the probabilities "
            f"could be off by a factor of up to about {_uncertainty(seldom[rarest[0]]):.2g}."
        )
    if horizons < _ENOUGH_HORIZONS:
        sentences.append(
            f"The history is only {horizons} horizons long, so every probability is rough."
        )
    if np.average(sample.inside, weights=sample.weight) < 0.5:
        sentences.append("A watched tag is out of limits in most of the history: check the limits.")
    rate = figures.get("base_rate", 0)
    if sample.episodes[-1] >= FEWEST_EPISODES and figures["brier"] > 0.98 * rate * (1 - rate):
        sentences.append(
            "On held-out rows the forecast was no better than always giving the average rate: "
            "crossings in this history came without warning."
        )
    return tuple(sentences)


def _uncertainty(crossings: int) -> float:
    """The factor either side of the middle of the exact 90% interval for a Poisson rate."""
    return float(np.sqrt(gammaincinv(crossings + 1, 0.95) / gammaincinv(crossings, 0.05)))
