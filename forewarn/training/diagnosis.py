"""Fit a diagnoser to labelled history."""

from forewarn.datasets.plant import PlantData
from forewarn.models.monitoring.diagnoser import FaultDiagnoser

_FALSE_FAULT_RATE = 0.02  # the share of normal rows that may be given a fault's name


def fit_diagnoser(data: PlantData) -> FaultDiagnoser:
    """Learn how each labelled fault departs from normal behaviour."""
    # These load SciPy, which `--help` should not.
    from forewarn.training.monitoring.behaviour import cross_fit
    from forewarn.training.monitoring.cleaning import clean_history
    from forewarn.training.monitoring.signatures import fault_symptoms, fit_conditions

    clean = clean_history(data)
    history, fit = clean.history, cross_fit(clean)
    faults, skipped = fault_symptoms(data, history, fit.whole)
    signatures, handicaps, tolerances = fit_conditions(
        fit, list(faults.values()), _FALSE_FAULT_RATE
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
