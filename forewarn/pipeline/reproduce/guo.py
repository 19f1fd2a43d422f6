"""Copulas over bow-ties and Bayesian networks (Guo, 2019)."""

from collections.abc import Iterator
from typing import Any

import forewarn
from forewarn.pipeline.reproduce.cases import Case, Kind, Reason, Value, beside, risk, row, solve

SOURCE = "Guo (2019)"

_NOISE = Reason(
    Kind.SAMPLING,
    "The source simulates a million trials, where forewarn integrates. The difference is within "
    "four of that simulation's standard errors.",
)
_ROUNDED_TOP = Reason(
    Kind.ROUNDING, "The source rounds the release to 0.03 before it multiplies the branches."
)
_ROUNDED_EVENTS = Reason(
    Kind.ROUNDING,
    "The source rounds the events' probabilities to three decimals. Ours come from its rates.",
)
_PROTECTION = Reason(
    Kind.ERRATUM,
    "A misprint: 0.1 × 0.01 is 1e-3, and the source's own ratio of 6.9 to the dependent case "
    "agrees with that.",
)
_RELEASE = Reason(Kind.ERRATUM, "A misprint: the source's own six outcomes add up to 0.0347.")

_GATES = "and2 and3 and4 or2 or3 or4"
_BOW_TIE = f"{_GATES} safe near_miss incident accident"
_SWEEP = {
    0.2: "0.0283 0.0135 0.0084 0.5576 0.6241 0.6483",
    0.4: "0.0383 0.0241 0.0186 0.5323 0.5844 0.6018",
    0.6: "0.0498 0.0373 0.0334 0.5056 0.5428 0.5544",
    1.0: "0.0789 0.0751 0.0745 0.4407 0.4489 0.4504",
}
_FIRES = "extinguished pool_fire_fatal pool_fire dispersion explosion_fatal explosion"
_HEXANE = f"protection_fails release {_FIRES}"
_STATES = "OE1 OE2 OE3 OE4 OE5 OE6 OE7 OE8"
_GEISMAR = "rupture dispersion explosion explosion_fatal extinguished fireball fireball_fatal"
_FATAL = {"outcome": "fireball_fatal"}


def cases() -> Iterator[Case]:
    yield from _gates()
    yield from _hexane()
    yield Case(
        "three_node_independent",
        "A three-node Bayesian network",
        f"{SOURCE}, Table 3.4",
        "The eight joint states, with no copula.",
        beside(
            solve("three_node_copula_network", independent=True),
            row(_STATES, "0.063 0.147 0.045 0.045 0.112 0.168 0.336 0.084"),
        ),
    )
    yield Case(
        "three_node_copula_network",
        "The same network under a copula",
        f"{SOURCE}, Table 3.4",
        "A copula over a node and its own parent moves that node away from its table.",
        beside(
            solve("three_node_copula_network"),
            row(_STATES, "0.017 0.260 0.011 0.011 0.051 0.141 0.480 0.028"),
        ),
    )
    yield from _geismar()
    yield from _geismar_studies()


def _gates() -> Iterator[Case]:
    yield Case(
        "gates_independent",
        "AND and OR gates over independent events",
        f"{SOURCE}, Figures 2.3 and 2.4, and Table 2.4",
        "Beta-distributed probabilities, and two barriers after the three-input AND gate.",
        beside(
            solve("gates_copula", independent=True),
            row(
                _BOW_TIE,
                "0.0200 0.0060 0.0024 0.5800 0.6640 0.6976 4.85e-3 8.55e-4 2.55e-4 4.50e-5",
            ),
        ),
    )
    yield Case(
        "gates_copula",
        "The same gates under a Gaussian copula",
        f"{SOURCE}, Figures 2.3 and 2.4, and Table 2.4",
        "The events, and the barriers, have a correlation of 0.8.",
        beside(
            solve("gates_copula"),
            row(
                _BOW_TIE,
                "0.0633 0.0543 0.0515 0.4770 0.5007 0.5051 4.52e-2 6.30e-3 8.33e-4 1.90e-3",
            ),
            _NOISE,
        ),
    )
    model, values = risk("gates_copula"), []
    del model["outcomes"], model["dependence"][1]
    for correlation, figures in _SWEEP.items():
        model["dependence"][0]["correlation"] = correlation
        values += beside(solve(model), row(_GATES, figures), _NOISE, f" at {correlation:g}")
    yield Case(
        "correlation_sweep",
        "The gates as the correlation rises",
        f"{SOURCE}, Figures 2.3 and 2.4",
        "The correlations 0 and 0.8 are in the two cases above.",
        values,
    )


def _hexane() -> Iterator[Case]:
    yield Case(
        "hexane_independent",
        "Hexane column, with independent failures",
        f"{SOURCE}, Table 2.10",
        "The gates follow the published cut sets, and the branches the published outcomes.",
        beside(
            solve("hexane_bowtie", independent=True),
            row(_HEXANE, "1.00e-4 3.00e-2 2.98e-3 2.40e-6 2.16e-5 2.65e-2 5.40e-5 4.86e-4"),
            dict.fromkeys(_HEXANE.split(), _ROUNDED_TOP) | {"protection_fails": _PROTECTION},
        ),
    )
    yield Case(
        "hexane_bowtie",
        "Hexane column, under two copulas",
        f"{SOURCE}, Table 2.10",
        "One copula joins five causes, and another the five branches of the event tree.",
        beside(
            solve("hexane_bowtie"),
            row(_HEXANE, "6.90e-3 3.37e-2 2.99e-3 2.87e-4 2.24e-4 3.04e-2 3.46e-4 4.58e-4"),
            dict.fromkeys(_HEXANE.split(), _NOISE) | {"release": _RELEASE},
        ),
    )


def _geismar() -> Iterator[Case]:
    yield Case(
        "geismar_independent",
        "Geismar reboiler, as a Bayesian network",
        f"{SOURCE}, Table 3.12",
        "A rupture, and what follows it.",
        beside(
            solve("geismar_reboiler", independent=True),
            row(_GEISMAR, "8.83e-4 6.53e-4 4.11e-5 1.19e-5 1.70e-4 6.14e-6 9.18e-7"),
            _ROUNDED_EVENTS,
        ),
    )
    yield Case(
        "geismar_reboiler",
        "Geismar reboiler, under four copulas",
        f"{SOURCE}, Table 3.12",
        "Dependence makes the fatal fireball over a hundred times as likely.",
        beside(
            solve("geismar_reboiler"),
            row(_GEISMAR, "4.50e-3 3.36e-3 7.23e-5 1.64e-4 7.54e-4 2.43e-5 1.21e-4"),
            _NOISE,
        ),
    )
    yield Case(
        "geismar_posteriors",
        "Geismar: the causes, given the fatal fireball",
        f"{SOURCE}, Table 3.13",
        "The source updates the network without its copulas.",
        beside(
            solve("geismar_reboiler", independent=True, given=_FATAL),
            "gate_valves_leak=0.089 flow_transmitter=0.148 flow_controller=0.148 flow_valve=0.916 "
            "inlet_gate_valve=0.938 outlet_gate_valve=0.938 relief_valve=0.207 "
            "gate_valves_opened=0.923",
            {"gate_valves_leak": _ROUNDED_EVENTS},
        ),
    )


def _geismar_studies() -> Iterator[Case]:
    model = _fatal_fireball()
    found = forewarn.analyze(model, independent=True, studies=["sensitivity", "explanation"])
    change = found.table("tornado")["raised"] / found.probability["fatal"] - 1
    yield Case(
        "geismar_tornado",
        "Geismar: the tornado",
        f"{SOURCE}, section 3.5",
        "The relative change in the fatal fireball when an event becomes 20% more likely.",
        beside(
            change.to_dict(),
            "immediate_ignition=0.20 inlet_ball_opened=0.20 outlet_ball_opened=0.20",
        ),
    )
    occurred = found.table("explanation")["state"]
    named = ("gate_valves_opened", "inlet_ball_opened", "outlet_ball_opened", "flow_valve")
    unnamed = ("gate_valves_leak", "flow_transmitter", "flow_controller")
    yield Case(
        "geismar_explanation",
        "Geismar: the most probable explanation",
        f"{SOURCE}, section 3.6",
        "1 where an event is among the causes of the overpressure behind the fatal fireball.",
        [Value(name, int(occurred[name]), str(int(name in named))) for name in named + unnamed],
    )


def _fatal_fireball() -> dict[str, Any]:
    """With that outcome as the top event, which is what the studies are about."""
    model = risk("geismar_reboiler")
    del model["outcomes"]
    model["gates"]["fatal"] = {
        "and": ["rupture", "immediate_ignition", "sprinkler_fails", "alarm_fails"]
    }
    return model | {"top": "fatal"}
