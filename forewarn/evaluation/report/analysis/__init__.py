"""The report of `forewarn analyze`."""

from collections.abc import Sequence

from forewarn.engines.assessment import Assessment, describe_evidence
from forewarn.evaluation.report.analysis.answer import answer, headlines
from forewarn.evaluation.report.analysis.evidence import evidence_sections
from forewarn.evaluation.report.analysis.loss import loss_section
from forewarn.evaluation.report.analysis.nets import net_sections
from forewarn.evaluation.report.analysis.over_time import time_sections
from forewarn.evaluation.report.analysis.studies import study_sections
from forewarn.evaluation.report.analysis.unmet import spelled_out, with_bounds_shown
from forewarn.evaluation.report.drawings.bow_tie import bow_tie
from forewarn.evaluation.report.drawings.fault_tree import fault_tree
from forewarn.evaluation.report.formats import Below, number
from forewarn.evaluation.report.page import Block, Chart, Notes, Page, Section, Table, Text
from forewarn.evaluation.report.risk_charts import outcome_chart, paired_figure
from forewarn.wording import counted

_MOST_ROWS = 1_000
_MOST_MOVED = 15


def analysis_page(result: Assessment) -> Page:
    result = with_bounds_shown(result)
    model = result.model
    sections = [
        Section("Outcomes", _outcomes(result)),
        Section("Fault tree", [fault_tree(model, result.probability)] if model.gates else []),
        *net_sections(result),
        *time_sections(result),
        *evidence_sections(result),
        Section("What the evidence changes", _posteriors(result)),
        loss_section(result),
        *study_sections(result),
        Section("Every node", [_nodes(result)]),
        Section("Method and limits", _method(result)),
    ]
    size = [counted(len(model.events), "event"), counted(len(model.gates), "gate")]
    return Page(
        title=model.name,
        subtitle=", ".join(
            [f"Risk analysis of {' and '.join(size)}", *describe_evidence(result.given)]
        ),
        answer=answer(result),
        headlines=headlines(result),
        sections=[spelled_out(section) for section in sections if section.blocks],
    )


def _outcomes(result: Assessment) -> list[Block]:
    if not result.outcomes:
        return []
    losses = result.model.losses
    columns: dict[str, Sequence[str | float | None]] = {
        "Outcome": list(result.outcomes),
        "Probability": list(result.outcomes.values()),
        "Standard error": [_error(result.outcome_stderr[n], p) for n, p in result.outcomes.items()],
        "Loss": [losses.get(name) for name in result.outcomes],
        "Expected loss": [
            _expected(p, losses[n]) if n in losses else None for n, p in result.outcomes.items()
        ],
    }
    blocks: list[Block] = [outcome_chart(result.outcomes, result.outcome_stderr), _table(columns)]
    if not result.model.overlapping:
        blocks.append(bow_tie(result.model, result.probability, result.outcomes))
    return blocks


def _expected(probability: float, loss: float) -> float:
    if isinstance(probability, Below) and loss > 0:
        return Below(probability.bound * loss)
    return probability * loss


def _posteriors(result: Assessment) -> list[Block]:
    if result.before is None:
        return []
    before = result.before.probability
    rows = [
        (name, before[name], after) for name, after in result.probability.items() if name in before
    ]
    causes = [row for row in rows if row[0] in result.model.events and row[0] not in result.given]
    moved = sorted(causes or rows, key=lambda row: -abs(row[2] - row[1]))[:_MOST_MOVED]
    figure = paired_figure(moved, "Before the evidence", "Given the evidence")
    return [Chart("posteriors", figure, "The events whose probability the evidence moves most.")]


def _nodes(result: Assessment) -> Table:
    model = result.model
    names = sorted(result.probability, key=lambda name: name not in model.gates)[:_MOST_ROWS]
    before = result.before.probability if result.before else {}
    columns: dict[str, Sequence[str | float | None]] = {
        "Node": names,
        "Label": [model.labels.get(name) for name in names],
        "Kind": ["gate" if name in model.gates else "event" for name in names],
        "Probability": [result.probability[name] for name in names],
        "Standard error": [_error(result.stderr[name], result.probability[name]) for name in names],
        "Before the evidence": [before.get(name) for name in names],
    }
    hidden = len(result.probability) - len(names)
    return _table(columns, f"result.json holds {hidden:,} more." if hidden else "")


def _method(result: Assessment) -> list[Block]:
    model = result.model
    how = f"The {result.engine} engine was used, because {result.reason}. Method: {result.method}"
    how += f", with {result.trials:,} trials." if result.trials else "."
    limits = [*result.notes]
    if model.mission_time is not None:
        limits.append(
            f"Rates count over a mission time of {number(model.mission_time)}, in their own unit."
        )
    coupled = sum(len(group.nodes) for group in model.dependence)
    limits.append(
        f"Copulas couple {coupled} nodes. All other events are taken as independent."
        if coupled
        else "Events are taken as independent, but one that feeds several gates is counted once."
    )
    if model.net or model.domino:
        limits.append("The events of a net or a layout keep the dependence that was simulated.")
    if model.overlapping:
        limits.append("Each sequence is quantified on its own, so they need not add up to 1.")
    if result.given and result.findings.present():
        limits.append(
            "Of the studies, only the most probable explanation takes the evidence into account."
        )
    limits.append(
        "A standard error measures only the arithmetic. The result is as good as the model's "
        "structure and its input probabilities, and holds for the period or demand that they do."
    )
    return [Text(how), Notes(limits)]


def _table(columns: dict[str, Sequence[str | float | None]], caption: str = "") -> Table:
    """Without the columns that are empty."""
    kept = {name: cells for name, cells in columns.items() if any(c is not None for c in cells)}
    return Table(list(kept), list(zip(*kept.values(), strict=True)), caption)


def _error(stderr: float, probability: float) -> float | None:
    """An error far below the digits that are shown would only distract."""
    return stderr if stderr > 1e-7 * probability else None
