"""The report that sets each computed value beside the published one."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from forewarn.evaluation.report.charts import AMBER, BLUE, GREEN, GREY, PALETTE, RED, new_figure
from forewarn.evaluation.report.page import (
    Block,
    Chart,
    Headline,
    Notes,
    Page,
    Section,
    Table,
    Text,
)
from forewarn.pipeline.reproduce.cases import Case, Kind, Value
from forewarn.wording import counted

_UNEXPLAINED = "Unexplained"
_COLOURS: dict[str, str] = {
    "Agrees": GREY,
    Kind.ROUNDING: GREEN,
    Kind.SAMPLING: BLUE,
    Kind.TRAINING: PALETTE[4],
    Kind.RECONSTRUCTION: AMBER,
    Kind.ERRATUM: RED,
    _UNEXPLAINED: "black",
}
_METHOD = (
    "Every value is computed in this run. It agrees if it rounds to the published figure at the "
    "digits that the source prints. Any larger difference is marked with its reason.",
    "The sources' figures were not available, so some structures are reconstructed from published "
    "results. Each such case says so, and its agreement is weaker evidence.",
    "The sources' plant records and trained weights are not published. So their principal "
    "components, learned networks, fitted taus and forecasts cannot be recomputed, and the cases "
    "start from the figures that they print.",
)


def tally(values: Sequence[Value]) -> tuple[int, int, int]:
    """How many there are, how many agree and how many differ."""
    return len(values), sum(each.agrees for each in values), sum(each.differs for each in values)


def answer(cases: Sequence[Case]) -> list[str]:
    values = _values(cases)
    total, agree, differ = tally(values)
    kinds = Counter(_kind(each) for each in values if each.differs)
    reasons = "; ".join(f"{kind.lower()}, {count}" for kind, count in kinds.most_common())
    return [
        f"Of {total} values in {len(cases)} cases, {agree} agree with the published figure to its "
        f"last digit, {differ} differ, and {total - agree - differ} have no published figure.",
        f"Why they differ: {reasons}.",
    ]


def reproduction_page(cases: Sequence[Case]) -> Page:
    values = _values(cases)
    total, agree, differ = tally(values)
    unexplained = sum(each.differs and each.reason is None for each in values)
    headlines = [
        Headline("Values", str(total), f"in {counted(len(cases), 'case')}"),
        Headline("Agree", str(agree), "to the printed digits"),
        Headline("Differ", str(differ - unexplained), "each with its reason"),
        Headline(_UNEXPLAINED, str(unexplained)),
    ]
    by_source: dict[str, list[Block]] = {}
    for case in cases:
        by_source.setdefault(case.source.split(",")[0], []).extend(_blocks(case))
    overview = Table(
        ["Case", "Source", "Values", "Agree", "Differ"],
        [(case.title, case.source, *tally(case.values)) for case in cases],
    )
    sections = [
        Section("Overview", [_chart(cases), overview]),
        *(Section(source, blocks) for source, blocks in by_source.items()),
        Section("Method and limits", [Notes(_METHOD)]),
    ]
    return Page("The published case studies", answer(cases), headlines, sections)


def _values(cases: Sequence[Case]) -> list[Value]:
    return [value for case in cases for value in case.values]


def _kind(value: Value) -> str:
    return value.reason.kind if value.reason else _UNEXPLAINED


def _blocks(case: Case) -> list[Block]:
    reasons = list(dict.fromkeys(v.reason for v in case.values if v.differs and v.reason))

    def verdict(value: Value) -> str:
        if not value.differs:
            return "Agrees" if value.agrees else "Not published"
        return _kind(value) + (f" ({reasons.index(value.reason) + 1})" if value.reason else "")

    rows = [(v.name, _digits(v), v.published, _difference(v), verdict(v)) for v in case.values]
    notes = [f"({number}) {reason.text}" for number, reason in enumerate(reasons, 1)]
    return [
        Table(
            [case.title, "forewarn", "Published", "Difference", "Verdict"],
            rows,
            f"{case.name}. {case.source}. {case.about}",
        ),
        *map(Text, notes),
    ]


def _digits(value: Value) -> str:
    """In the source's own notation, so that the eye can compare."""
    if "e" in value.published:
        mantissa, exponent = f"{value.value:.5e}".split("e")
        return f"{mantissa}e{int(exponent)}"
    return f"{value.value:.6g}"


def _difference(value: Value) -> str:
    if not value.differs or not float(value.published):
        return ""
    ratio = value.value / float(value.published)
    return f"{100 * (ratio - 1):+.2g}%" if 0.5 < ratio < 2 else f"× {ratio:.3g}"


def _chart(cases: Sequence[Case]) -> Chart:
    figure, axes = new_figure(height=1 + 0.19 * len(cases))
    verdicts = [
        Counter("Agrees" if v.agrees else _kind(v) for v in case.values if v.published)
        for case in cases
    ]
    left = np.zeros(len(cases))
    for verdict, colour in _COLOURS.items():
        counts = np.array([each[verdict] for each in verdicts])
        if counts.any():
            axes.barh([case.name for case in cases], counts, left=left, color=colour, label=verdict)
        left += counts
    axes.set(xlabel="Published values", ylim=(len(cases) - 0.4, -0.6))
    axes.grid(axis="y", visible=False)
    axes.legend(frameon=False, loc="upper right")
    return Chart("verdicts", figure, "Each case's values, by whether they agree and why not.")
