"""The risk model: a fault tree, an event tree, a bow-tie or a Bayesian network, by name."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from forewarn.risk.copulas import Copula
from forewarn.risk.dynamics import Dynamic, Observation
from forewarn.risk.events import Event, Signal
from forewarn.risk.gates import Gate
from forewarn.risk.loss.amounts import Loss, mean, total
from forewarn.risk.loss.functions import LossFunction
from forewarn.risk.nets.layout import Layout
from forewarn.risk.nets.net import Net
from forewarn.risk.precursors import Precursors


@dataclass(frozen=True)
class Dependence:
    nodes: tuple[str, ...]
    copula: Copula


@dataclass(frozen=True)
class OutcomeRule:
    """The first rule whose conditions all hold wins. Rules of one name add up."""

    name: str
    when: Mapping[str, bool] = field(default_factory=dict)
    loss: Loss | None = None


@dataclass(frozen=True)
class RiskModel:
    name: str
    events: Mapping[str, Event]
    gates: Mapping[str, Gate] = field(default_factory=dict)
    top: str | None = None
    dependence: tuple[Dependence, ...] = ()
    outcomes: tuple[OutcomeRule, ...] = ()
    mission_time: float | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    dynamics: tuple[Dynamic, ...] = ()
    step: float | None = None  # the time between the slices of a dynamic Bayesian network
    evidence: tuple[Observation, ...] = ()
    precursors: Precursors | None = None
    net: Net | None = None
    domino: Layout | None = None
    loss_functions: Mapping[str, LossFunction] = field(default_factory=dict)  # by tag
    risk_levels: Mapping[str, float] = field(default_factory=dict)  # where each starts, rising
    overlapping: bool = False  # each rule stands alone, as an imported event tree's sequences do
    notes: tuple[str, ...] = field(default=(), compare=False)  # what its reader had to assume
    source: str = field(default="", compare=False)  # the file, for messages

    @property
    def stated_losses(self) -> dict[str, Loss]:
        return {rule.name: rule.loss for rule in self.outcomes if rule.loss is not None}

    @property
    def losses(self) -> dict[str, float]:
        """The mean loss of each outcome that has one."""
        return {name: mean(total(loss)) for name, loss in self.stated_losses.items()}

    @property
    def initiator(self) -> str | None:
        """What starts the accident: a signal that the outcomes branch on, or else the top."""
        forks = (name for rule in self.outcomes for name in rule.when)
        return next((name for name in forks if isinstance(self.events.get(name), Signal)), self.top)

    @property
    def roots(self) -> tuple[str, ...]:
        """The gates that feed no other gate."""
        used = {name for gate in self.gates.values() for name in gate.inputs}
        return tuple(name for name in self.gates if name not in used)
