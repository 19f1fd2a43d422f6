"""Learn each fault's signature in the residuals of normal behaviour."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.utils.extmath import randomized_svd

from forewarn.arrays import Floats, Ints
from forewarn.datasets.plant import NORMAL, PlantData
from forewarn.errors import InputError
from forewarn.models.monitoring.diagnoser import (
    WINDOWS,
    Signature,
    Signatures,
    recent_costs,
    symptoms,
)
from forewarn.models.monitoring.residuals import NormalBehaviour, Residuals, settled
from forewarn.models.monitoring.whitening import LAGS, standardised
from forewarn.models.monitoring.windows import trailing
from forewarn.models.predictions import UNKNOWN
from forewarn.training.monitoring.behaviour import CrossFit
from forewarn.training.monitoring.history import History

_FEWEST_ROWS = 6
_MOST_FAULTS = 200
_CELLS_OF_A_FAULT = 500_000
_ROWS_AT_ONCE = 2_000
_MOST_AXES = 12
_FOLDS = 4
_MEAN_DOUBT = 3
_USUAL_MISFIT = 0.9
_SLACK = 0.4
# A fault may come again stronger or weaker, by about this share.
_SEVERITY_SPREAD = 0.5


@dataclass(frozen=True)
class _Noise:
    """Of the residuals in normal operation."""

    rows: int
    variance: float


def fault_symptoms(
    data: PlantData, history: History, normal: NormalBehaviour
) -> tuple[dict[str, Floats], list[str]]:
    """Each fault's (residuals, rows), and the names of the faults that have too few rows.

    Rows labelled `unknown` share no cause, so they teach nothing.
    """
    labels = [run.labels for run in data.runs if run.labels is not None]
    names, counts = np.unique(np.concatenate([*labels, [NORMAL]]), return_counts=True)
    if len(names) > _MOST_FAULTS + 1:
        raise InputError(
            f"The label column has {len(names) - 1:,} different faults, and {_MOST_FAULTS} is the "
            "most that can be learnt. Is it the right column?"
        )
    enough = max(_ROWS_AT_ONCE, _CELLS_OF_A_FAULT // len(history.columns))
    strides = dict(zip(names.tolist(), (1 + counts // enough).tolist(), strict=True))
    parts = defaultdict(list)
    for stretch in data.stretches():
        for start in range(0, len(stretch), _ROWS_AT_ONCE):
            part = stretch.rows(max(0, start - LAGS), start + _ROWS_AT_ONCE)
            if part.labels is None or (part.labels == NORMAL).all():
                continue
            series = standardised(part.values, history.columns, history.centre, history.scale)
            residuals = normal.residuals(series)
            found, informed = symptoms(normal, residuals), settled(residuals.mode)
            for name in np.unique(part.labels).tolist():
                rows = np.flatnonzero(informed & (part.labels == name))
                parts[name].append(found[:, rows[:: strides[name]]])
    faults = {name: np.hstack(parts[name]) for name in sorted(set(parts) - {NORMAL, UNKNOWN})}
    skipped = [name for name, rows in faults.items() if rows.shape[1] < _FEWEST_ROWS]
    return {
        name: rows.astype(float) for name, rows in faults.items() if name not in skipped
    }, skipped


def _symptoms_in_modes(normal: NormalBehaviour, series: Floats, mode: Ints) -> Floats:
    return symptoms(normal, Residuals(series, mode, normal.innovations(series, mode)))


def fit_conditions(
    fit: CrossFit, faults: Sequence[Floats], false_fault_rate: float
) -> tuple[Signatures, Floats, Floats]:
    """The signatures of normal operation and of each fault, their handicaps and tolerances."""
    # Residuals on the rows that a fit has seen are smaller than any later ones will be.
    normal = fit.held_out(_symptoms_in_modes)[:, settled(fit.mode)].astype(float)
    noise = _Noise(normal.shape[1], max(float(np.median(normal.var(axis=1))), 1.0))
    conditions = (normal, *faults)
    signatures = Signatures(tuple(_signature(rows, noise) for rows in conditions))
    costs = signatures.costs(signatures.misfits(normal))
    costs[0] = np.hstack([one.costs(one.misfits(rows)) for one, rows in _cross_fits(normal, noise)])
    recent = recent_costs(costs, np.full(normal.shape[1], True))
    handicaps = np.maximum(np.quantile(recent[0] - recent, 1 - false_fault_rate, axis=1), 0)
    return signatures, handicaps, np.array([_tolerance(rows, noise) for rows in conditions])


def _cross_fits(residuals: Floats, noise: _Noise) -> Iterator[tuple[Signatures, Floats]]:
    """Each block of rows, with the signature of the others."""
    for block in np.array_split(np.arange(residuals.shape[1]), _FOLDS):
        others = _signature(np.delete(residuals, block, axis=1), noise)
        yield Signatures((others,)), residuals[:, block]


def _signature(residuals: Floats, noise: _Noise) -> Signature:
    """The mean and the axes that stand out from sampling noise, as in probabilistic PCA.

    The model of normal behaviour has sampling errors too. A faint fault that learnt those would
    be the best match for all later normal rows.
    """
    size, rows = residuals.shape
    mean = residuals.mean(axis=1)
    doubt = _MEAN_DOUBT * (residuals.var(axis=1) / rows + noise.variance / noise.rows)
    mean *= np.maximum(1 - doubt / np.maximum(mean**2, 1e-300), 0)
    severity = _SEVERITY_SPREAD * np.sqrt(rows) * mean[:, None]
    centred = np.hstack([residuals - mean[:, None], severity])
    axes, lengths, _ = randomized_svd(centred, min(_MOST_AXES, size, rows), random_state=0)
    variances = lengths**2 / rows
    # White noise alone gives variances up to the edge of the Marchenko-Pastur law.
    edge = ((1 + np.sqrt(size / rows)) * (1 + np.sqrt(size / noise.rows))) ** 2
    kept = variances > noise.variance * edge
    left = np.sum(centred**2) / rows - variances[kept].sum()
    rest = max(float(left / max(size - kept.sum(), 1)), noise.variance)
    kept &= variances > rest
    return Signature(mean, axes.T[kept], variances[kept], rest)


def _tolerance(residuals: Floats, noise: _Noise) -> float:
    misfits = np.hstack([one.misfits(rows)[0] for one, rows in _cross_fits(residuals, noise)])
    window = min(WINDOWS[1], len(misfits))
    recent = trailing(np.add, misfits, window)[window - 1 :] / window
    return float(np.quantile(recent, _USUAL_MISFIT)) + _SLACK
