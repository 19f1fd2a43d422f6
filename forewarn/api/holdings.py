"""What a `Model` holds: a chain or a surrogate, just trained or loaded."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from forewarn.evaluation.report.page import Notes, Page, Section, Table
from forewarn.models.chain import Chain
from forewarn.models.surrogate import Surrogate
from forewarn.pipeline.tracking import TrackedRun
from forewarn.pipeline.train import publishing
from forewarn.pipeline.train.learning import Learned
from forewarn.pipeline.train.record import TrainingRecord
from forewarn.pipeline.train.settings import Recipe
from forewarn.training.surrogate.settings import SurrogateSettings
from forewarn.wording import counted, listed

# The surrogate's job loads torch, which loading and scoring must not. So it is imported late.
if TYPE_CHECKING:
    from forewarn.evaluation.surrogate.result import SurrogateResult


@dataclass(frozen=True, eq=False)
class TrainedChain:
    learned: Learned
    findings: publishing.Findings
    settings: Recipe

    @property
    def fitted(self) -> Chain:
        return self.learned.chain

    @property
    def record(self) -> TrainingRecord:
        return self.learned.record

    @property
    def notes(self) -> tuple[str, ...]:
        return self.learned.notes

    def metrics(self) -> dict[str, Any]:
        return self.findings.metrics

    def page(self) -> Page:
        return self.findings.page

    def write(self, folder: Path) -> None:
        publishing.write_outputs(self.learned, self.findings, folder)

    def register(self, run: TrackedRun, folder: Path) -> int:
        self.write(folder)
        publishing.log_outputs(run, self.learned, self.findings, folder)
        return publishing.register(run, self.learned)


@dataclass(frozen=True, eq=False)
class LoadedChain:
    fitted: Chain
    record: TrainingRecord

    @property
    def settings(self) -> Recipe:
        return self.record.recipe()

    @property
    def notes(self) -> tuple[str, ...]:
        chain = self.fitted
        diagnosis = chain.diagnoser.notes if chain.diagnoser else ()
        return (*chain.detector.notes, *diagnosis, *chain.forecaster.caveats)

    def metrics(self) -> dict[str, Any]:
        record = self.record
        facts = {"measured_on": record.measured_on, "data_fingerprint": record.fingerprint}
        return {**record.measured, **facts}

    def page(self) -> Page:
        forecaster, record = self.fitted.forecaster, self.record
        answer = (
            f"It learned from {counted(record.rows, 'row')} of {listed(self.fitted.layout.tags)}, "
            f"and looks {counted(forecaster.horizon, 'row')} ahead."
        )
        limits = [(each.tag, *each.stated_text) for each in forecaster.watch]
        measured = Table(["Measure", "Value"], list(record.measured.items()), record.measured_on)
        sections = [
            Section("Watched tags", [Table(["Tag", "Low limit", "High limit"], limits)]),
            Section("How good it is", [measured, Notes(self.notes)]),
        ]
        return Page("A trained model", [answer], [], sections)

    def write(self, folder: Path) -> None:
        publishing.save_trained(self.fitted, self.record, folder / "model")

    def register(self, run: TrackedRun, folder: Path) -> int:
        self.write(folder)
        run.log_metrics(self.record.measured)
        run.log_outputs(folder)
        return publishing.register_chain(run, self.fitted, self.record)


@dataclass(frozen=True, eq=False)
class TrainedSurrogate:
    result: "SurrogateResult"
    settings: SurrogateSettings

    @property
    def fitted(self) -> Surrogate:
        return self.result.surrogate

    @property
    def notes(self) -> tuple[str, ...]:
        return self.result.notes

    def metrics(self) -> dict[str, Any]:
        return self.result.metrics()

    def page(self) -> Page:
        from forewarn.evaluation.report.surrogate.page import surrogate_page

        return surrogate_page(self.result)

    def write(self, folder: Path) -> None:
        from forewarn.pipeline.surrogate import write_outputs

        write_outputs(self.result, self.page(), folder)

    def register(self, run: TrackedRun, folder: Path) -> int | None:
        from forewarn.pipeline.surrogate import publish

        return publish(self.result, folder, run).version


@dataclass(frozen=True)
class _Origin:
    model: str


@dataclass(frozen=True, eq=False)
class LoadedSurrogate:
    fitted: Surrogate
    reference: str
    notes: tuple[str, ...] = ()

    @property
    def settings(self) -> _Origin:
        return _Origin(self.reference)

    def metrics(self) -> dict[str, Any]:
        return {"layers": self.fitted.network.layers}

    def page(self) -> Page:
        fitted = self.fitted
        ranges = list(zip(fitted.events, fitted.low.tolist(), fitted.high.tolist(), strict=True))
        answer = f"It gives {listed(fitted.outputs)} from {counted(len(ranges), 'event')}."
        table = Table(["Event", "Lowest", "Highest"], ranges)
        return Page("A surrogate", [answer], [], [Section("Training range", [table])])

    def write(self, folder: Path) -> None:
        from forewarn.pipeline.surrogate import save_surrogate

        save_surrogate(self.fitted, self.fitted.outputs[0], folder / "model")

    def register(self, run: TrackedRun, folder: Path) -> int:
        self.write(folder)
        return run.register(folder)


HeldChain: TypeAlias = TrainedChain | LoadedChain
Holding: TypeAlias = HeldChain | TrainedSurrogate | LoadedSurrogate
