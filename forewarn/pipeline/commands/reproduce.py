"""`forewarn reproduce`."""

import textwrap
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Settings:
    out: Path


def run(settings: Settings) -> None:
    from forewarn.pipeline.reproduce.job import reproduce
    from forewarn.pipeline.reproduce.page import answer, tally

    cases = reproduce(settings.out)
    print(f"  {'case':<28}{'values':>7}{'agree':>7}{'differ':>7}")
    for case in cases:
        print(f"  {case.name:<28}" + "".join(f"{count:>7}" for count in tally(case.values)))
    print("", *(textwrap.fill(paragraph, 100) for paragraph in answer(cases)), sep="\n")
    print(f"Wrote {settings.out / 'results.csv'} and {settings.out / 'report.html'}")
