"""Barriers, event trees, their series in time, and losses (Adedigba, 2017)."""

from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import Any

import numpy as np

import forewarn
from forewarn.pipeline.reproduce.cases import (
    FILES,
    Case,
    Kind,
    Reason,
    Value,
    beside,
    risk,
    row,
    solve,
)

SOURCE = "Adedigba (2017)"

_LEVELS = "safe near_miss mishap incident accident catastrophe"
_CUT_OFF = Reason(Kind.ROUNDING, "The source cuts off the last digit where it should round up.")
_TWO_DIGITS = Reason(
    Kind.ROUNDING,
    "The barriers' probabilities are printed to two digits, and the published outcomes lie "
    "within what that rounding allows.",
)
_CATASTROPHE = Reason(
    Kind.ERRATUM,
    "The published catastrophe is about 150 times too low. No branching of these barriers that we "
    "found gives it, and the release, dispersion, ignition, escalation and emergency barriers "
    "failing together are alone more than a hundred times as likely.",
)
_BRANCHES = Reason(
    Kind.RECONSTRUCTION,
    "The event tree's figure is not available. Here an outcome is a count of failed barriers, "
    "which gives the published safe state, and the others only roughly.",
)
_SEQUENTIAL = {"catastrophe": _CATASTROPHE}
_RICHMOND = dict.fromkeys(_LEVELS.split()[1:], _BRANCHES)

# The first rows of each table: the probability of a deviation, and then of each outcome.
_CRUDE_UNIT = {
    "30 min": (0.068, "6.18e-2 6.10e-3 5.33e-5 4.55e-7 1.28e-8 2.14e-12"),
    "60 min": (0.1333, "1.21e-1 1.20e-2 1.04e-4 8.92e-7 2.51e-8 4.19e-12"),
    "90 min": (0.028, "2.55e-2 2.51e-3 2.19e-5 1.87e-7 5.28e-9 8.80e-13"),
}
_TENNESSEE_EASTMAN = {
    "output 1": (2.35e-3, "2.14e-3 2.11e-4 1.84e-6 1.57e-8 4.43e-10 7.39e-14"),
    "output 2": (2.10e-3, "1.91e-3 1.88e-4 1.64e-6 1.41e-8 3.96e-10 6.60e-14"),
    "output 3": (1.64e-3, "1.49e-3 1.47e-4 1.28e-6 1.10e-8 3.09e-10 5.15e-14"),
}


def cases() -> Iterator[Case]:
    yield Case(
        "mechanical_noisy_or",
        "Mechanical failure under three kinds of gate",
        f"{SOURCE}, Tables 4.1 to 4.3",
        "Four causes under an OR, a noisy-OR and a leaky noisy-OR gate.",
        beside(
            solve("mechanical_noisy_or"),
            "plain=0.1907 noisy=0.1425 leaky=0.1511",
            {"plain": _CUT_OFF},
        ),
    )
    yield Case(
        "tesoro_release",
        "Tesoro: the release prevention barrier",
        f"{SOURCE}, chapter 5",
        "The 21 probabilities are published. The gates were reconstructed to give the published "
        "top and shape, so this agreement is no independent check.",
        beside(solve("tesoro_release"), "release=0.0842"),
    )
    yield Case(
        "tesoro_sequential",
        "Tesoro: sequential consequences",
        f"{SOURCE}, Table 5.8, column 1",
        "The branches are reconstructed: an organisational failure adds a level to the outcome.",
        beside(
            solve("tesoro_sequential"),
            row(_LEVELS, "9.09e-1 8.97e-2 7.83e-4 6.69e-6 1.89e-7 3.14e-11"),
            _SEQUENTIAL,
        ),
    )
    yield Case(
        "tesoro_nonsequential",
        "Tesoro: non-sequential consequences",
        f"{SOURCE}, Table 5.8, column 6",
        "Noisy-OR barriers under the consequence table of the Bayesian network.",
        beside(
            solve("tesoro_nonsequential"),
            row(_LEVELS, "9.21e-1 7.62e-2 3.03e-3 2.21e-4 5.72e-6 4.44e-7"),
            dict.fromkeys(("incident", "catastrophe"), _TWO_DIGITS),
        ),
    )
    yield _mechanical_network()
    yield Case(
        "crude_unit_series",
        "A crude unit's outcomes over time",
        f"{SOURCE}, Tables 6.5 and 6.7",
        "The published probabilities of failure start the sequential event tree.",
        _series(_CRUDE_UNIT),
    )
    yield _back_propagation()
    yield Case(
        "tennessee_eastman_series",
        "Tennessee Eastman outcomes from a forecast",
        f"{SOURCE}, Tables 7.7 and 7.8",
        "The published outputs of the source's network start the same event tree.",
        _series(_TENNESSEE_EASTMAN),
    )
    yield Case(
        "richmond_economic",
        "Richmond: outcomes of a deviation",
        f"{SOURCE}, Tables 8.1 to 8.3",
        "Six barriers after a deviation, at 30 minutes.",
        beside(
            solve("richmond_economic"),
            "safe=1.34e-2 near_miss=2.74e-2 mishap=2.00e-2 incident=6.38e-3 accident=7.99e-4",
            _RICHMOND,
        ),
    )
    yield from _losses()


def _losses() -> Iterator[Case]:
    def result(**given: str) -> dict[str, Any]:
        return forewarn.analyze(FILES / "richmond_loss.yaml", given=given, studies=[]).to_dict()

    before, accident = result(), result(outcome="accident")
    totals = {
        "accident": accident["expected_loss"],
        "incident": result(outcome="incident")["expected_loss"],
    }
    yield Case(
        "richmond_loss",
        "Richmond: the loss, in dollars",
        f"{SOURCE}, Tables 8.4 to 8.6",
        "The asset and health losses follow the source in multiplying by the damage radius, where "
        "its formula asks for the area. It once misprints the accident's 410 million as 401.",
        [
            *beside(
                accident["loss"]["by_category"] | totals,
                "production=1.75e8 asset=1.25e7 health=2.01e8 environment=2.15e7 "
                "incident=2.09e8 accident=4.10e8",
            ),
            Value("expected loss at 30 min", before["expected_loss"]),
        ],
    )
    curve = before["loss"]["functions"]["feed_temperature"]
    losses = [
        loss
        for side in ("above", "below")
        for loss in accumulate(piece["maximum"] for piece in curve[side])
    ]
    points = "at_380 at_420 at_330 at_310"
    yield Case(
        "richmond_loss_function",
        "Richmond: the loss function of the feed temperature",
        f"{SOURCE}, Table 8.7",
        "These points are inputs to the fit, so agreement shows only that two modified inverted "
        "normal pieces on each side pass through them. The source's single curve cannot.",
        beside(
            dict(zip(points.split(), losses, strict=True)), row(points, "4.0e6 4.10e8 2.0e6 8.2e6")
        ),
    )


def _mechanical_network() -> Case:
    causes = {"corrosion": 0.255, "wear": 0.027, "degradation": 0.125, "stress": 0.133}
    return Case(
        "mechanical_network",
        "The failure node of a learned network",
        f"{SOURCE}, Tables 6.1 and 6.2",
        "The source joins the network's nodes by an AND gate, and here multiplies their marginals.",
        beside(
            solve({"events": causes, "gates": {"failure": {"and": list(causes)}}}),
            "failure=1.14463e-4",
        ),
    )


def _series(table: Mapping[str, tuple[float, str]]) -> list[Value]:
    return [
        value
        for when, (deviation, figures) in table.items()
        for value in beside(
            solve(_after(deviation)), row(_LEVELS, figures), _SEQUENTIAL, f" at {when}"
        )
    ]


def _after(deviation: float) -> dict[str, Any]:
    model = risk("tesoro_sequential")
    model["events"]["deviation"] = deviation
    model["outcomes"].insert(0, {"name": "no_deviation", "when": {"deviation": False}})
    return model


def _back_propagation() -> Case:
    inputs, target, rate = np.array([10.0, 8.0]), 2.0, 0.5
    first, second = np.array([[0.7, 0.6], [0.5, 0.1]]), np.array([2.25, 0.4])
    hidden = 1 / (1 + np.exp(-(first @ inputs + 0.75)))
    output = 1 / (1 + np.exp(-(second @ hidden + 0.65)))
    w5, w6 = second - rate * (output - target) * output * (1 - output) * hidden
    return Case(
        "back_propagation",
        "One step of back-propagation",
        f"{SOURCE}, Tables 7.2 and 7.3",
        "Plain arithmetic on the worked example, since no job takes a single gradient step.",
        beside(
            {"output": float(output), "w5": float(w5), "w6": float(w6)},
            "output=0.9644 w5=2.2677 w6=0.4177",
            {"w5": _CUT_OFF},
        ),
    )
