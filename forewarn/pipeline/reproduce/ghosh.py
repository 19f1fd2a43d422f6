"""Time, and dependence that is not linear (Ghosh, 2019)."""

from collections.abc import Iterator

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

SOURCE = "Ghosh (2019)"

_TWICE = Reason(
    Kind.ERRATUM,
    "The loose connection feeds two gates, and gate-by-gate arithmetic counts it twice.",
)
_RUNNING_SUM = Reason(
    Kind.ERRATUM,
    "The source applies the whole elapsed time again in each slice, so its figures are the running "
    "sums of the tree's. A network that applies each slice's own time equals the tree.",
)
_IMPOSSIBLE = Reason(
    Kind.ERRATUM,
    "The published probability that both are low exceeds that of the level alone, which no copula "
    "can give.",
)
_UNMATCHED = Reason(
    Kind.ERRATUM,
    "This family at the published tau and marginals does not give the published figure.",
)
_GUMBEL = Reason(
    Kind.ERRATUM,
    "The source's Gumbel formula lacks its exponential. The true copula at the published tau and "
    "marginals does not give the published figure.",
)

_TIMES = (420, 720, 1020, 1320)
_TREE = "3.46e-6 5.94e-6 8.41e-6 1.09e-5"
_FAMILIES = "gaussian student clayton gumbel"
# Kendall's tau, the probabilities of low flow and of low level, and that of both in each family.
_WINDOWS = {
    500: (0.73, 0.19, 0.16, "0.15 0.19 0.16 0.14"),
    900: (0.69, 0.25, 0.19, "0.21 0.21 0.19 0.16"),
    1300: (0.67, 0.27, 0.20, "0.21 0.22 0.20 0.17"),
    1700: (0.65, 0.27, 0.20, "0.21 0.22 0.20 0.16"),
}
_AT_THE_LIMIT = Reason(
    Kind.ERRATUM,
    "The published figure equals the probability of low level alone, which this family reaches "
    "only at a tau of 1.",
)


def cases() -> Iterator[Case]:
    yield Case(
        "dryout_fault_tree",
        "Tank dry-out: the fault tree",
        f"{SOURCE}, Appendix A, Table B",
        "Constant failure rates, at 420 s.",
        beside(
            solve("dryout_fault_tree"),
            "wiring=8.69e-8 level_sensor=3.91e-6 pump=8.4e-7 level_control=4.83e-6 valve=3.46e-6 "
            "dry_out=1.67e-11",
            dict.fromkeys(("level_control", "dry_out"), _TWICE),
        ),
    )
    yield Case(
        "dryout_over_time",
        "Dry-out with the level sensor broken, three ways",
        f"{SOURCE}, Table 2.2",
        "A fault tree, a dynamic fault tree and a dynamic Bayesian network. The dynamic tree's "
        "trigger is reconstructed.",
        [
            *_profile("fault_tree", _TREE),
            *_profile("dynamic_tree", _TREE),
            *_profile("network", "3.46e-6 9.40e-6 1.78e-5 2.87e-5", _RUNNING_SUM),
        ],
    )
    yield Case(
        "dryout_copulas",
        "Dry-out under four copulas",
        f"{SOURCE}, Table 3.8",
        "Low flow and low level together, in four windows of a pilot plant's data. The source "
        "gives no degrees of freedom for Student, which has 4 here.",
        [value for seconds in _WINDOWS for value in _window(seconds)],
    )


def _profile(way: str, figures: str, reason: Reason | None = None) -> list[Value]:
    analysis = forewarn.analyze(
        FILES / f"dryout_{way}.yaml", times=_TIMES, given={"sensor_broken": True}, studies=[]
    )
    rows = zip(_TIMES, analysis.table("profile")["dry_out"], figures.split(), strict=True)
    return [Value(f"{way} at {time} s", value, figure, reason) for time, value, figure in rows]


def _window(seconds: int) -> list[Value]:
    tau, flow, level, figures = _WINDOWS[seconds]
    model = risk("dryout_copulas")
    model["events"] = {name: flow if "flow" in name else level for name in model["events"]}
    model["dependence"] = [group | {"tau": tau} for group in model["dependence"]]
    reasons = {
        family: _IMPOSSIBLE if figure > level else _AT_THE_LIMIT if figure == level else _UNMATCHED
        for family, figure in zip(_FAMILIES.split(), map(float, figures.split()), strict=True)
    }
    return beside(
        solve(model), row(_FAMILIES, figures), reasons | {"gumbel": _GUMBEL}, f" at {seconds} s"
    )
