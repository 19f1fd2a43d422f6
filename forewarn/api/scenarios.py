"""`forewarn.what_if`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from forewarn.api.arguments import Risk, checked, read_risk_model
from forewarn.arrays import Floats
from forewarn.engines import exact
from forewarn.engines.dynamic.nets.reduction import has_nets
from forewarn.engines.dynamic.trees.modules import has_dynamic_tree
from forewarn.errors import InputError, UnsupportedError, did_you_mean
from forewarn.risk.circuit import Circuit
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.model import RiskModel


@dataclass(frozen=True)
class _Settings:
    mission_time: float | None = None


def what_if(
    risk: Risk, probabilities: pd.DataFrame, *, mission_time: float | None = None
) -> pd.DataFrame:
    """The probabilities of the top and of each outcome, for each row of `probabilities`.

    That has a column for each event to vary, and the other events keep the model's values.
    The exact engine compiles the model once, so a call may hold millions of rows.
    """
    settings = checked(_Settings, {"mission_time": mission_time})
    model = read_risk_model(risk, settings.mission_time)
    place = model.source or model.name
    if has_dynamic_tree(model) or has_nets(model) or model.step or model.precursors:
        raise UnsupportedError(
            f"{place}: what_if needs a static model, with no dynamic gates, time slices, nets or "
            "precursors. Call forewarn.analyze for each case."
        )
    vectors = _vectors(probabilities, model)
    circuit = compile_circuit(model)
    targets = _targets(model, circuit)
    if not targets:
        raise InputError(f"{place}: what_if needs `outcomes` or a `top` event.")
    inputs = [circuit.names[name] for name in probabilities.columns]
    try:
        found = exact.compile_targets(circuit, list(targets.values()), inputs).verified(vectors)
    except UnsupportedError as error:
        raise UnsupportedError(f"{place}: {error} forewarn.analyze can solve one case.") from None
    return pd.DataFrame(found, probabilities.index, list(targets), copy=False)


def _targets(model: RiskModel, circuit: Circuit) -> dict[str, int]:
    tops = [model.top] if model.top else [] if circuit.outcomes else model.roots
    targets = {name: circuit.names[name] for name in tops}
    for name, node in circuit.outcomes.items():
        targets[f"{name} (outcome)" if name in targets else name] = node
    return targets


def _vectors(table: Any, model: RiskModel) -> Floats:
    if not isinstance(table, pd.DataFrame):
        kind = type(table).__name__
        raise InputError(f"probabilities: a DataFrame is needed, and this is of type {kind}.")
    for name in table.columns[table.columns.duplicated()]:
        raise InputError(f"probabilities: there are two columns called {name!r}.")
    for name, column in table.items():
        if name not in model.events:
            hint = (
                " It is a gate." if name in model.gates else did_you_mean(str(name), model.events)
            )
            raise InputError(f"probabilities: the model has no basic event {name!r}.{hint}")
        if len(column) and column.dtype.kind not in "biuf":
            raise InputError(
                f"probabilities, column {name!r}: it holds {column.dtype}, not numbers."
            )
    vectors: Floats = table.to_numpy(np.float64, na_value=np.nan)
    if vectors.size and not 0 <= vectors.min() <= vectors.max() <= 1:
        row, at = np.argwhere(~((vectors >= 0) & (vectors <= 1)))[0]
        raise InputError(
            f"probabilities, column {table.columns[at]!r}, index {table.index[row]}: "
            f"{vectors[row, at]} is not a probability from 0 to 1."
        )
    return vectors
