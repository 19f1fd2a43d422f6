"""Fit a diagnoser to labelled history."""

from dataclasses import dataclass

from forewarn.datasets.plant import PlantData
from forewarn.errors import InputError
from forewarn.models.monitoring.diagnoser import FaultDiagnoser


@dataclass(frozen=True)
class DiagnoserSettings:
    false_fault_rate: float = 0.02  # the share of normal rows that may be given a fault's name

    def __post_init__(self) -> None:
        if not 0 < self.false_fault_rate < 1:
            raise InputError(
                f"false_fault_rate is {self.false_fault_rate}; it must be between 0 and 1."
            )


def fit_diagnoser(data: PlantData, settings: DiagnoserSettings | None = None) -> FaultDiagnoser:
    """Learn how each labelled fault departs from normal behaviour."""
    # These load SciPy, which reading the settings should not.
    from forewarn.training.monitoring.behaviour import cross_fit
    from forewarn.training.monitoring.cleaning import clean_history
    from forewarn.training.monitoring.signatures import fault_symptoms, fit_conditions

    settings = settings or DiagnoserSettings()
    clean = clean_history(data)
    history, fit = clean.history, cross_fit(clean)
    faults, skipped = fault_symptoms(data, history, fit.whole)
    signatures, handicaps, tolerances = fit_conditions(
        fit, list(faults.values()), settings.false_fault_rate
    )
    note = f"These faults have too few rows to learn, and are never named: {', '.join(skipped)}."
    return FaultDiagnoser(
        columns=history.columns,
        centre=history.centre,
        scale=history.scale,
        normal=fit.whole,
        faults=tuple(faults),
        signatures=signatures,
        handicaps=handicaps,
        tolerances=tolerances,
        notes=(note,) if skipped else (),
    )
