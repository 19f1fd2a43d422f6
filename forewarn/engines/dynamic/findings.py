"""What an analysis finds of time, of experts and of precursors."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from forewarn.engines.dynamic.precursors.history import History

Series = Mapping[str, tuple[float, ...]]


@dataclass(frozen=True)
class Profile:
    """Each series has one entry for each time."""

    times: tuple[float, ...]
    probability: Series
    outcomes: Series
    stderr: Series
    expected_loss: tuple[float, ...] | None


@dataclass(frozen=True)
class SolvedModule:
    nodes: tuple[str, ...]  # through which it feeds the rest of the model
    size: int  # its events and gates
    states: int  # of its Markov chain; 0 where it was simulated
    trials: int


@dataclass(frozen=True)
class Simulation:
    of: str  # "net", "domino" or "module"
    histories: int  # for each pattern of the nodes that it follows
    unseen: tuple[str, ...]  # the nodes and outcomes that were true in no history
    unseen_below: float  # a bound on their probability, at 95% confidence


@dataclass(frozen=True)
class FirePath:
    """A primary fire, and then units each of which the one before set alight."""

    units: tuple[str, ...]
    by: tuple[str, ...]  # for each step, "heat" or "blast"
    probability: float
    stderr: float


@dataclass(frozen=True)
class DynamicFindings:
    profile: Profile | None = None
    modules: tuple[SolvedModule, ...] = ()
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # belief, plausibility
    precursors: "History | None" = None
    simulations: tuple[Simulation, ...] = ()
    paths: tuple[FirePath, ...] = ()

    @property
    def bet_ii(self) -> dict[str, float]:
        """The midpoints of the bounds. The probabilities, from the events' midpoints, are Bet I."""
        return {name: sum(interval) / 2 for name, interval in self.bounds.items()}

    def as_json(self) -> dict[str, Any]:
        parts = asdict(self) | {"bet_ii": self.bet_ii}
        return {name: part for name, part in parts.items() if part}
