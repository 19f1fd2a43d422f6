"""Prepares a risk model for scoring: solved once for every value that its signals can take."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import expit

from forewarn.arrays import Floats
from forewarn.engines.choice import EngineSettings, solve
from forewarn.engines.dynamic.effort import Effort
from forewarn.engines.dynamic.snapshots import snapshot
from forewarn.engines.estimates import Query
from forewarn.engines.exact import compile_targets
from forewarn.errors import InputError, UnsupportedError, did_you_mean
from forewarn.models.consequences import Consequences
from forewarn.models.predictions import UNKNOWN, Watch
from forewarn.models.responses import CircuitResponse, Response, TabulatedResponse
from forewarn.models.scores import deviation_column
from forewarn.risk.circuit import Circuit
from forewarn.risk.events import Signal
from forewarn.risk.model import RiskModel
from forewarn.training.pricing import pricing_caveats, tag_losses

# Each row visits every corner of the table, so beyond this the engine itself is quicker.
_MOST_TABULATED_SIGNALS = 6
# Evenly spaced in log-odds, which holds the error of interpolation near 0.01% down to 1e-12.
_CURVED_KNOTS = np.concatenate([[0], expit(np.linspace(-28, 14, 1401)), [1]])
_STRAIGHT_KNOTS = np.array([0.0, 1.0])
_SIMULATED_PRECISION = 0.005
_DEFAULT_LEVELS = {"elevated": 0.1, "high": 0.5}


@dataclass(frozen=True, eq=False)
class Composition:
    consequences: Consequences
    notes: tuple[str, ...]


def compose(model: RiskModel, watch: Sequence[Watch], settings: EngineSettings) -> Composition:
    static = snapshot(model, effort=Effort.of(settings))
    circuit = static.circuit
    signals = _signal_columns(static.model, watch)
    outcomes = _outcome_nodes(model, circuit, watch)
    inputs = tuple(circuit.names[event] for event in signals)
    response, notes = _response(circuit, inputs, tuple(outcomes.values()), settings)
    columns, means = tuple(signals.values()), model.losses
    losses = np.array([means.get(name, 0.0) for name in outcomes])
    priced = tag_losses(model, watch, columns, lambda rows: response(rows) @ losses)
    ends = response(np.outer([0.0, 1.0], np.ones(len(inputs))))
    levels, thresholds = _levels(model.risk_levels, *(ends @ losses if means else ends[:, -1]))
    consequences = Consequences(
        signals=columns,
        outcomes=tuple(outcomes),
        response=response,
        losses=losses if means or priced else None,
        levels=levels,
        thresholds=thresholds,
        tag_losses=priced,
        quiet_loss=float(ends[0] @ losses),
    )
    caveats = *_caveats(model, signals), *pricing_caveats(priced)
    return Composition(consequences, (*model.notes, *static.notes, *notes, *caveats))


def _signal_columns(model: RiskModel, watch: Sequence[Watch]) -> dict[str, str]:
    known = [deviation_column(), *(deviation_column(each.tag) for each in watch), "alarm"]
    signals = {name: e.column for name, e in model.events.items() if isinstance(e, Signal)}
    for event, column in signals.items():
        if column not in known:
            raise InputError(
                f"{model.source}: event {event!r} takes the signal {column!r}, and the model gives "
                f"{', '.join(known)}.{did_you_mean(column, known)} The key `watch` adds tags."
            )
    return signals


def _outcome_nodes(model: RiskModel, circuit: Circuit, watch: Sequence[Watch]) -> dict[str, int]:
    """The outcomes, or the top event of a model that has none."""
    outcomes = dict(circuit.outcomes)
    if not outcomes and model.top is not None:
        outcomes = {model.top: circuit.names[model.top]}
    if not outcomes:
        raise InputError(f"{model.source}: scoring needs `outcomes` or a `top` event.")
    taken = {deviation_column(), *(deviation_column(each.tag) for each in watch)}
    for name in outcomes:
        if f"p_{name}" in taken:
            raise InputError(
                f"{model.source}: the column p_{name} is the forecast's. Rename {name!r}."
            )
    return outcomes


def _response(
    circuit: Circuit, inputs: tuple[int, ...], outcomes: tuple[int, ...], settings: EngineSettings
) -> tuple[Response, tuple[str, ...]]:
    coupled = {member for group in circuit.groups for member in group.members} & set(inputs)
    knots = tuple(_CURVED_KNOTS if node in coupled else _STRAIGHT_KNOTS for node in inputs)
    small = len(inputs) <= _MOST_TABULATED_SIGNALS
    try:
        compiled = compile_targets(circuit, outcomes, inputs)
        if len(coupled) > 1 or not small:
            compiled.probabilities(np.full((1, len(inputs)), 0.5))  # Refuse now, not in scoring.
            return CircuitResponse(circuit, inputs, outcomes), ()
        return _table(knots, compiled.probabilities(_grid(knots))), ()
    except UnsupportedError as error:
        if coupled or not small:
            raise UnsupportedError(
                f"The exact engine cannot solve the risk model: {error} Simulation can stand in "
                f"for it with up to {_MOST_TABULATED_SIGNALS} signals, all outside `dependence`."
            ) from None
    return _simulated(circuit, inputs, outcomes, settings)


def _simulated(
    circuit: Circuit, inputs: tuple[int, ...], outcomes: tuple[int, ...], settings: EngineSettings
) -> tuple[Response, tuple[str, ...]]:
    knots = (_STRAIGHT_KNOTS,) * len(inputs)
    effort = EngineSettings(
        engine="simulate",
        precision=_SIMULATED_PRECISION,
        seed=settings.seed,
        device=settings.device,
    )
    corners = [
        solve(
            circuit.with_probabilities(dict(zip(inputs, at, strict=True))), Query(outcomes), effort
        )
        for at in _grid(knots).tolist()
    ]
    table = np.array([corner.probability for corner in corners])
    errors = np.array([corner.stderr for corner in corners])[table > 0] / table[table > 0]
    note = (
        "The risk model is beyond the exact engine, so outcome probabilities are simulated. "
        f"Their relative standard error is at most {errors.max(initial=0):.2%}."
    )
    return _table(knots, table), (note, *dict.fromkeys(n for c in corners for n in c.notes))


def _grid(knots: Sequence[Floats]) -> Floats:
    return np.array(list(product(*knots)))


def _table(knots: tuple[Floats, ...], rows: Floats) -> TabulatedResponse:
    return TabulatedResponse(knots, rows.reshape(*map(len, knots), -1))


def _levels(
    stated: Mapping[str, float], quiet: float, deviating: float
) -> tuple[tuple[str, ...], tuple[float, ...]]:
    """By default, along the way from the risk with no signal to that with every signal certain."""
    if stated:
        return tuple(stated), tuple(stated.values())[1:]
    if deviating <= quiet * (1 + 1e-9):
        return (UNKNOWN,), ()
    starts = (float(quiet + share * (deviating - quiet)) for share in _DEFAULT_LEVELS.values())
    return ("low", *_DEFAULT_LEVELS), tuple(starts)


def _caveats(model: RiskModel, signals: Mapping[str, str]) -> list[str]:
    if not signals:
        return [
            "The risk model has no `signal` event, so every row has the same outcomes. Give its "
            "initiating event as {signal: p_deviation, probability: 0.01}."
        ]
    caveats = []
    groups = Counter(
        next((group.nodes for group in model.dependence if event in group.nodes), event)
        for event in signals
    )
    if len(groups) > 1:
        caveats.append(
            f"The risk model takes the signals of {', '.join(signals)} as independent, though tags "
            "often move together. Couple them under `dependence`, or use p_deviation for 'any tag'."
        )
    if "alarm" in signals.values():
        caveats.append("The signal `alarm` is 0 or 1. It is a state, not a calibrated probability.")
    return caveats
