"""`forewarn evaluate`."""

import textwrap
from dataclasses import dataclass, field
from pathlib import Path

from forewarn.datasets.rules import ReadingRules


@dataclass(frozen=True)
class Settings:
    model: str
    input: str
    out: Path
    data: ReadingRules = field(default_factory=ReadingRules)


def run(settings: Settings) -> None:
    from forewarn.evaluation.report.render import write_page
    from forewarn.outputs import whole_folder, write_json
    from forewarn.pipeline.evaluation import evaluate_model

    with whole_folder(settings.out) as draft:
        evaluated = evaluate_model(settings.model, settings.input, settings.data)
        page = evaluated.page()
        write_json(draft / "metrics.json", evaluated.metrics())
        write_page(page, draft / "report.html")
    print(*(textwrap.fill(sentence, 100) for sentence in page.answer), "", sep="\n")
    for headline in page.headlines:
        print(f"  {headline.label:<26}{headline.value:>10}  {headline.detail}".rstrip())
    print(f"\nReport: {settings.out / 'report.html'}")
