"""Experts, precursors and domino effects (Kamil, 2019)."""

from collections.abc import Iterator, Mapping

import forewarn
from forewarn.pipeline.reproduce.cases import (
    FILES,
    Case,
    Kind,
    Reason,
    Value,
    risk,
    solve,
)

SOURCE = "Kamil (2019)"

_MEASURES = "belief plausibility bet_i bet_ii first_expert"
_TABLE = Reason(
    Kind.RECONSTRUCTION,
    "The table of the spill node is not published. It is fitted to the published spill, and "
    "leaves differences of about 1%.",
)
_GATES = Reason(
    Kind.RECONSTRUCTION,
    "The parameters of the source's noisy gates are not published, nor is the tree's figure "
    "available. Plain gates stand in, so only the order of magnitude can be compared.",
)

_TANK_EVENTS = {
    "alarm": "0.065 0.330 0.198",
    "bypass": "0.006 0.066 0.036",
    "controller": "0.070 0.368 0.219",
    "pump": "0.020 0.155 0.088",
    "ignition": "0.040 0.245 0.143",
}
_TANK_OUTCOMES = {
    "spill": "5.19e-3 3.54e-2 1.59e-2 2.03e-2 1.40e-2",
    "pool_fire": "2.08e-4 8.66e-3 2.28e-3 4.44e-3 1.40e-3",
    "near_miss": "4.98e-3 2.67e-2 1.37e-2 1.58e-2 1.26e-2",
}
_CAPECO_EVENTS = {
    "tape": "0.066 0.305 0.186",
    "float": "0.036 0.300 0.168",
    "operator": "0.005 0.106 0.055",
    "transmitter": "0.043 0.248 0.145",
    "gauging_tape": "0.025 0.122 0.073",
    "fatigue": "0.021 0.157 0.089",
    "turbulence": "0.03 0.200 0.115",
    "roof_submersion": "0.0655 0.290 0.178",
    "flow_variation": "0.021 0.157 0.089",
    "increased_pressure": "0.001 0.017 0.009",
    "dike": "0.018 0.174 0.096",
    "sprinkler": "0.022 0.136 0.079",
    "immediate_ignition": "0.016 0.074 0.045",
    "delayed_ignition": "0.100 0.480 0.290",
}
_CORNERS = Reason(
    Kind.ERRATUM,
    "The source sets every event low and then every event high. But a near miss needs the "
    "ignition to stay away, so its true bounds take that event's other end, and are wider.",
)
_MISPRINT = Reason(Kind.ERRATUM, "A misprint: 0.1 × 0.2 + 0.1 × 0.05 + 0.2 × 0.2 is 0.065.")
_PROBIT = Reason(
    Kind.ROUNDING,
    "The published figure is that of a probit rounded to 0.60, which is 0.591 unrounded. Our own "
    "figure is simulated, with a standard error of about 1%.",
)
_MINUTES = Reason(
    Kind.ROUNDING,
    "The published figure is close to that of 7 minutes to failure, the gap between the source's "
    "whole minutes. Its formula gives 6.62.",
)
_REASONS = {
    "roof_submersion belief": _MISPRINT,
    **{f"{name} {measure}": _TABLE for name in _TANK_OUTCOMES for measure in _MEASURES.split()},
    **{f"near_miss {measure}": _CORNERS for measure in ("belief", "plausibility", "bet_ii")},
    **{f"release {measure}": _GATES for measure in _MEASURES.split()},
}


def cases() -> Iterator[Case]:
    tank, capeco = _judged("tank_experts"), _judged("capeco")
    yield Case(
        "tank_beliefs",
        "Tank overflow: two experts combined",
        f"{SOURCE}, Tables 2.3 and 2.4",
        "Belief, plausibility and their midpoint, by Yager's rule.",
        _table(tank, _TANK_EVENTS),
    )
    yield Case(
        "tank_experts",
        "Tank overflow: the spill and its outcomes",
        f"{SOURCE}, Table 2.6",
        "Bet I carries the events' midpoints through the network, and Bet II is the midpoint of "
        "the bounds. The source's deterministic approach takes the first expert alone.",
        _table(tank, _TANK_OUTCOMES),
    )
    yield Case(
        "capeco_beliefs",
        "CAPECO: two experts combined",
        f"{SOURCE}, Tables 2.10 and 2.11",
        "One expert's masses for the transmitter are printed as adding up to 1.04. Its ignorance "
        "is corrected here, which gives the published results.",
        _table(capeco, _CAPECO_EVENTS),
    )
    yield Case(
        "capeco_release",
        "CAPECO: the gasoline release",
        f"{SOURCE}, Table 2.8",
        "The tree is reconstructed from the names and kinds of its gates.",
        _table(capeco, {"release": "8.97e-3 7.38e-2 2.79e-2 4.14e-2 1.08e-2"}),
    )
    learned = solve("capeco", precursors=FILES / "capeco_precursors.csv")
    yield Case(
        "capeco_precursors",
        "CAPECO: learning from precursors",
        f"{SOURCE}, Table 2.9",
        "The source shows its results only as curves. It gives no count of fillings, so the "
        "overfills and spills from 1992 to 2008 update only the dike.",
        [Value(f"{name} after 2008", learned[name]) for name in ("dike", "large_explosion")],
    )
    yield _domino()


def _domino() -> Case:
    path = FILES / "four_tanks.yaml"
    spread = forewarn.analyze(path, studies=[], times=range(1, 31))
    both = solve("four_tanks", mission_time=18, given={"T2": True})
    profile = spread.table("profile")
    return Case(
        "four_tanks",
        "Fire spreading among four tanks",
        f"{SOURCE}, chapter 3",
        "A stochastic Petri net, in which heat loads add. The parameters behind the published time "
        "profiles are not given, so only the figures in the text are compared.",
        [
            Value("neighbour's first minute", (profile["T2"] > 0).idxmax(), "11"),
            Value("diagonal's first minute over 1e-10", (profile["T4"] > 1e-10).idxmax(), "18"),
            Value("neighbour", spread.probability["T2"], "5.42e-6", _PROBIT),
            Value("diagonal, once a neighbour burns", both["T4"], "1.53e-4", _MINUTES),
            Value("diagonal", spread.probability["T4"]),
        ],
    )


def _judged(name: str) -> dict[str, dict[str, float]]:
    """Each measure of each node and outcome."""
    analysis = forewarn.analyze(FILES / f"{name}.yaml", studies=[])
    model = risk(name)
    model["events"] = {event: each["experts"][0][0] for event, each in model["events"].items()}
    bet_i, alone = analysis.probability | analysis.outcomes, solve(model)
    return {
        node: bounds | {"bet_i": bet_i[node], "first_expert": alone[node]}
        for node, bounds in analysis.table("bounds").to_dict("index").items()
    }


def _table(judged: Mapping[str, Mapping[str, float]], rows: Mapping[str, str]) -> list[Value]:
    return [
        Value(name := f"{node} {measure}", judged[node][measure], figure, _REASONS.get(name))
        for node, figures in rows.items()
        for measure, figure in zip(_MEASURES.split(), figures.split(), strict=False)
    ]
