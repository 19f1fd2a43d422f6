"""The Tesoro release barrier as a neural network (the fault-tree-to-network thesis)."""

from collections.abc import Iterator, Mapping
from typing import Any

import forewarn
from forewarn.evaluation.surrogate import published
from forewarn.pipeline.reproduce.cases import FILES, Case, Kind, Reason, Value, beside

SOURCE = "Fault-tree-to-network thesis"

_RUN = Reason(
    Kind.TRAINING,
    "A network's error depends on its random samples and starting weights, which are not "
    "published. With the same layers, numbers of samples and optimiser, this run's is no higher.",
)
_SAMPLES = Reason(
    Kind.TRAINING,
    "This is a mean over 50 random test samples, and the source's are not published. At the "
    "nominal probabilities, leaving the event out costs 1.09%.",
)
_GATES = Reason(
    Kind.RECONSTRUCTION,
    "The tree's gates are reconstructed, and a ranking depends on them. Events 9 and 10 are "
    "equally important in this tree, and event 11, a tenth as likely, has a tenth of their effect.",
)
_RANKED = 6


def cases() -> Iterator[Case]:
    metrics = forewarn.surrogate(
        FILES / "tesoro_release.yaml", preset="paper", device="cpu"
    ).metrics
    studies = metrics["studies"]
    layers = dict(zip(("inputs", "first", "second", "outputs"), metrics["layers"], strict=True))
    yield Case(
        "network_mapping",
        "A fault tree mapped to a network",
        f"{SOURCE}, chapter 4",
        "The units in each layer, by the source's rules.",
        beside(layers, "inputs=21 first=7 second=4 outputs=1"),
    )
    yield Case(
        "network_retraining",
        "The network's error, trained and retrained",
        f"{SOURCE}, chapter 4 and sections 5.2 and 5.3",
        "Relative errors in per cent: as trained, with 50 more samples, with 20 inputs, and with "
        "those weights carried over to 21.",
        _errors(published.RETRAINING, studies["retraining"]),
    )
    yield Case(
        "network_missing_event",
        "An event that the tree lacks",
        f"{SOURCE}, chapter 5",
        "Relative errors in per cent without event 11: of the tree, and of networks that learn "
        "from many samples and from few.",
        _errors(published.MISSING_EVENT, studies["missing_event"]),
    )
    shapes = {
        f"{first}-{second} on {samples}": errors
        for (first, second), row in published.ARCHITECTURES.items()
        for samples, errors in zip((50, 250, 450), row, strict=True)
    }
    yield Case(
        "network_architectures",
        "Hidden layers against the number of samples",
        f"{SOURCE}, Table 5.3",
        "Relative errors in per cent.",
        _errors(shapes, studies["architectures"]),
    )
    yield Case(
        "network_rankings",
        "Which events matter to the network",
        f"{SOURCE}, Tables 5.1 and 5.2",
        "The rank of the source's first six events, by profile and by contribution factor.",
        [
            *_ranks("profile", studies["sensitivity"], _GATES),
            *_ranks("contribution", studies["sensitivity"], None),
        ],
    )


def _errors(
    printed: Mapping[str, tuple[float, float | None]], trials: list[dict[str, Any]]
) -> list[Value]:
    """The trials come in the order of the published ones."""
    return [
        _error(f"{name}, {measure} error", trial[f"{measure}_relative_error"], figure, trial)
        for (name, figures), trial in zip(printed.items(), trials, strict=False)
        for measure, figure in zip(("mean", "max"), figures, strict=True)
        if figure is not None
    ]


def _error(name: str, error: float, figure: float, trial: Mapping[str, Any]) -> Value:
    """Nothing excuses a network that is worse than the published one."""
    excuse = _RUN if 100 * error <= figure else None
    return Value(name, 100 * error, f"{figure:.2f}", excuse if trial["samples"] else _SAMPLES)


def _ranks(measure: str, sensitivity: Mapping[str, Any], reason: Reason | None) -> list[Value]:
    ranked = sorted(sensitivity[measure], key=sensitivity[measure].get, reverse=True)
    return [
        Value(f"BE{event} by {measure}", ranked.index(f"BE{event}") + 1, str(rank), reason)
        for rank, event in enumerate(published.RANKINGS[measure][:_RANKED], 1)
    ]
