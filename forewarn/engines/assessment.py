"""All that an analysis finds."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from forewarn.engines.dynamic.findings import DynamicFindings
from forewarn.engines.loss import LossDistribution
from forewarn.engines.studies.cut_sets import CutSets
from forewarn.engines.studies.explanation import Explanation
from forewarn.engines.studies.plan import Findings
from forewarn.errors import InputError, did_you_mean
from forewarn.risk.model import RiskModel

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Assessment:
    """Probabilities are given the evidence. Of the studies, only the explanation is."""

    model: RiskModel = field(repr=False)
    subject: str  # the node or outcome that the studies are about
    engine: str
    method: str
    reason: str
    probability: Mapping[str, float] = field(repr=False)
    stderr: Mapping[str, float] = field(repr=False)
    outcomes: Mapping[str, float]
    outcome_stderr: Mapping[str, float] = field(repr=False)
    trials: int = 0
    given: Mapping[str, bool | str] = field(default_factory=dict)
    before: "Assessment | None" = field(default=None, repr=False)  # the same, without the evidence
    findings: Findings = field(default_factory=Findings, repr=False)
    notes: tuple[str, ...] = ()
    dynamic: DynamicFindings = field(default_factory=DynamicFindings, repr=False)

    @property
    def top(self) -> str | None:
        return self.model.top

    @property
    def expected_loss(self) -> float | None:
        """None where no outcome has a loss."""
        return self.loss.mean if self.model.losses else None

    @property
    def loss(self) -> LossDistribution:
        return LossDistribution(self.model, self.outcomes)

    @property
    def subject_is_outcome(self) -> bool:
        return self.subject in self.outcomes and self.subject != self.top

    @property
    def subject_probability(self) -> float:
        return (self.outcomes if self.subject_is_outcome else self.probability)[self.subject]

    @property
    def worst_outcome(self) -> str | None:
        """The costliest; or else the one in which everything fails; or else the rarest."""
        if any((losses := self.model.losses).values()):
            return max(losses, key=losses.__getitem__)
        outcomes = (self.before or self).outcomes
        rules = () if self.model.overlapping else self.model.outcomes
        all_failing = [rule.name for rule in rules if all(rule.when.values())][:1]
        possible = [name for name, probability in outcomes.items() if probability > 0]
        return min(all_failing or possible, key=outcomes.__getitem__, default=None)

    @property
    def harms(self) -> dict[str, float]:
        """What the barriers are judged by: the losses, or else the worst outcome."""
        worst = self.worst_outcome
        return self.model.losses or ({} if worst is None else {worst: 1.0})

    def table(self, name: str = "probability") -> "pd.DataFrame":
        """`probability`, `outcomes`, or the rows of a study, such as `importance`."""
        import pandas as pd

        tables = self._rows()
        if name not in tables:
            hint = did_you_mean(name, tables)
            raise InputError(f"There is no table {name!r}: there are {', '.join(tables)}.{hint}")
        frame = pd.DataFrame(tables[name])
        return frame.set_index(frame.columns[0]) if len(frame) else frame

    def as_json(self) -> dict[str, Any]:
        """The content of result.json."""
        result = {
            "top": self.top,
            "engine": self.engine,
            "probability": self.probability,
            "outcomes": self.outcomes,
            "stderr": {**self.outcome_stderr, **self.stderr},
            "expected_loss": self.expected_loss,
            **self.loss.as_json(),
            **self.dynamic.as_json(),
        }
        how = {"method": self.method, "reason": self.reason, "trials": self.trials}
        studies = {name: value for name, value in asdict(self.findings).items() if value}
        return result | how | {"notes": self.notes, "subject": self.subject} | studies

    def _rows(self) -> dict[str, list[dict[str, Any]]]:
        losses = self.model.losses
        tables: dict[str, list[dict[str, Any]]] = {
            "probability": [
                {"node": name, "probability": value, "stderr": self.stderr[name]}
                for name, value in self.probability.items()
            ],
            "outcomes": [
                {"outcome": name, "probability": value, "stderr": self.outcome_stderr[name]}
                | ({"loss": losses.get(name)} if losses else {})
                for name, value in self.outcomes.items()
            ],
        }
        for name, found in self.findings.present().items():
            if isinstance(found, Explanation):
                tables[name] = [{"node": n, "state": n in found.occurred} for n in self.probability]
            else:
                tables[name] = list(
                    map(asdict, found.largest if isinstance(found, CutSets) else found)
                )
        return tables


def describe_evidence(given: Mapping[str, bool | str]) -> list[str]:
    """One clause, or none where there is no evidence."""
    facts = [
        f"{name} is {str(value).lower()}" if name != "outcome" else f"the outcome is {value}"
        for name, value in given.items()
    ]
    return [f"given that {' and '.join(facts)}"] if facts else []
