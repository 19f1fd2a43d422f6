"""Runs every case, and writes the table and the report."""

import csv
from pathlib import Path

from forewarn.evaluation.report.render import write_page
from forewarn.outputs import whole_folder
from forewarn.pipeline.reproduce import adedigba, ghosh, guo, kamil, network
from forewarn.pipeline.reproduce.cases import Case
from forewarn.pipeline.reproduce.page import reproduction_page
from forewarn.progress import log


def reproduce(out: Path) -> list[Case]:
    with whole_folder(out) as draft:
        cases: list[Case] = []
        for source in (adedigba, guo, kamil, ghosh, network):
            log.info("Computing the cases: %s", source.SOURCE)
            cases += source.cases()
        with (draft / "results.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["case", "name", "value", "published"])
            writer.writerows(
                (case.name, each.name, f"{each.value:.10g}", each.published)
                for case in cases
                for each in case.values
            )
        write_page(reproduction_page(cases), draft / "report.html")
    return cases
