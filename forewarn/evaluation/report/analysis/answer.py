"""The answer in plain words: what is at risk, how much, why, and what to fix first."""

from math import isinf

from forewarn.engines.assessment import Assessment, describe_evidence
from forewarn.evaluation.report.analysis.evidence import evidence_answer
from forewarn.evaluation.report.analysis.loss import level_answer
from forewarn.evaluation.report.analysis.nets import net_answer
from forewarn.evaluation.report.analysis.unmet import shown_loss, unmet_causes, unmet_losses
from forewarn.evaluation.report.formats import Below, number, percent
from forewarn.evaluation.report.page import Headline

_WORTH_SAYING = 1.2  # the factor by which dependence has to move a result


def answer(result: Assessment) -> list[str]:
    likely = _how_likely(result) + evidence_answer(result) + net_answer(result)
    paragraphs = (
        likely,
        _how_much(result) + level_answer(result) + unmet_losses(result),
        _why(result),
        what_to_fix(result),
    )
    return [" ".join(sentences) for sentences in paragraphs if sentences]


def headlines(result: Assessment) -> list[Headline]:
    probability, findings = result.subject_probability, result.findings
    shown = [Headline(result.subject, number(probability), _odds(probability) or "probability")]
    if isinstance(probability, Below):
        shown = [Headline(result.subject, number(probability), "met in no simulated history")]
    if result.expected_loss is not None:
        loss = shown_loss(result, result.outcomes)
        shown.append(Headline("Expected loss", number(loss), "in the model's unit"))
    if findings.cut_sets:
        shown.append(
            Headline("Minimal cut sets", f"{findings.cut_sets.count:,}", f"of {result.subject}")
        )
    if findings.importance and (first := findings.importance[0]).fussell_vesely > 0:
        shown.append(
            Headline(
                "Largest cause",
                percent(first.fussell_vesely),
                f"of {result.subject}: {first.event}",
            )
        )
    detail = f"{result.trials:,} trials" if result.trials else result.method
    return [*shown, Headline("Engine", result.engine, detail)]


def _how_likely(result: Assessment) -> list[str]:
    probability = result.subject_probability
    error = (result.outcome_stderr if result.subject_is_outcome else result.stderr)[result.subject]
    kind = "the outcome " if result.subject_is_outcome else ""
    figure = number(probability)
    if isinstance(probability, Below):
        figure = f"below {number(probability.bound)}, as no history met it"
    elif error > 1e-3 * probability:
        figure += f" ± {number(float(f'{error:.2g}'))}"
    sentence = f"the probability of {kind}{_called(result, result.subject)} is {figure}"
    sentence = ", ".join(
        filter(None, [*describe_evidence(result.given), sentence, _odds(probability)])
    )
    sentences = [f"{sentence[0].upper()}{sentence[1:]}.", *unmet_causes(result)]
    if result.before:
        sentences.append(
            f"Before that evidence it was {number(result.before.subject_probability)}."
        )
    elif result.findings.uncertainty and (spread := result.findings.uncertainty[0]).deviation:
        sentences.append(
            f"As the inputs are uncertain, it could well lie anywhere from {number(spread.p05)} "
            f"to {number(spread.p95)} (the 5th to 95th percentile)."
        )
    return sentences


def _how_much(result: Assessment) -> list[str]:
    if not result.outcomes:
        return []
    if result.expected_loss:
        costs = {name: result.outcomes[name] * loss for name, loss in result.model.losses.items()}
        dearest = max(costs, key=costs.__getitem__)
        return [
            f"The expected loss is {number(result.expected_loss)}. The largest part of it, "
            f"{number(costs[dearest])}, comes from {dearest}, whose probability is "
            f"{number(result.outcomes[dearest])}."
        ]
    if "outcome" in result.given:
        return []
    likeliest, worst = max(result.outcomes, key=result.outcomes.__getitem__), result.worst_outcome
    sentence = f"The likeliest outcome is {likeliest} ({number(result.outcomes[likeliest])})."
    if worst is None or worst in (likeliest, result.subject):
        return [sentence]
    return [sentence, f"The probability of {worst} is {number(result.outcomes[worst])}."]


def _why(result: Assessment) -> list[str]:
    findings, sentences = result.findings, []
    if findings.explanation and 0 < len(causes := findings.explanation.causes) <= 8:
        what = "the evidence" if result.given else result.subject
        listed = _listed([_called(result, name) for name in causes])
        sentences.append(f"The likeliest single explanation of {what} is {listed}.")
    changed = [row for row in findings.dependence if row.independent > 0]
    if changed and not result.given:
        row = max(changed, key=lambda row: row.dependent / row.independent)
        if (factor := row.dependent / row.independent) >= _WORTH_SAYING:
            sentences.append(
                f"Dependence between failures makes {row.name} {number(factor)} times as likely."
            )
    return sentences


def what_to_fix(result: Assessment) -> list[str]:
    findings, sentences = result.findings, []
    if findings.barriers and (barrier := findings.barriers[0]).share > 0:
        harm = _loss_name(result)
        if not result.model.losses:
            harm = f"the probability of {result.worst_outcome}"
        effect = f"cut {harm} by {percent(barrier.share)}"
        if barrier.share > 1 - 1e-12 and not result.model.losses:
            effect = f"prevent {result.worst_outcome}"
        name = _called(result, barrier.barrier)
        sentences.append(f"The barrier to fix first is {name}: ruling it out would {effect}.")
        if tied := sum(row.share > barrier.share - 1e-9 for row in findings.barriers[1:]):
            sentences.append(
                f"{tied} more would do as much, but this is the likeliest to occur "
                f"({number(barrier.probability)})."
            )
    sentences += _cause(result, has_barrier=bool(sentences))
    if sentences and result.given:
        sentences.append("That ranking leaves the evidence aside.")
    return sentences


def _cause(result: Assessment, has_barrier: bool) -> list[str]:
    """By the expected loss where there is one, and otherwise by the subject's probability."""
    findings = result.findings
    if findings.loss_shares:
        barriers = {row.barrier for row in findings.barriers}
        return [
            f"The cause to fix first is {_called(result, row.event)}: without it, "
            f"{_loss_name(result)} would be {percent(row.share)} lower."
            for row in findings.loss_shares
            if row.event not in barriers and row.share > 0
        ][:1]
    causes = [row for row in findings.importance if row.event not in (result.subject, result.top)]
    if (
        not causes
        or not causes[0].fussell_vesely > 0
        or (has_barrier and result.subject_is_outcome)
    ):
        return []
    first = causes[0]
    effect = f"would be {percent(first.fussell_vesely)} less likely"
    # Nothing says that an imported sequence is a bad one.
    is_neutral = result.subject_is_outcome and result.model.overlapping
    return [
        f"{'The event that matters most' if is_neutral else 'The cause to fix first'} is "
        f"{_called(result, first.event)}: without it, {result.subject} "
        f"{'could not occur' if isinf(first.reduction_worth) else effect}."
    ]


def _loss_name(result: Assessment) -> str:
    """In scoring, loss functions add a part that no barrier changes."""
    return "the outcomes' expected loss" if result.model.loss_functions else "the expected loss"


def _called(result: Assessment, name: str) -> str:
    label = result.model.labels.get(name)
    return f"{name} ({label})" if label and len(label) <= 80 else name


def _listed(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if names[1:] else names[0]


def _odds(probability: float) -> str:
    if not 1e-15 < probability < 0.3:
        return ""
    return f"about 1 in {number(float(f'{1 / probability:.2g}'))}"
