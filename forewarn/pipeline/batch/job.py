"""A scoring job: one file streamed straight through, or many by way of a ledger."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from forewarn.datasets.files import is_url, list_files, locate, run_names, shown
from forewarn.datasets.quality import OK
from forewarn.datasets.rules import ReadingRules
from forewarn.datasets.writing import check_table_name, table_writer
from forewarn.errors import InputError
from forewarn.models.chain import Chain
from forewarn.models.storage import stored_checksum
from forewarn.pipeline.batch.catch_up import CaughtUp, catch_up
from forewarn.pipeline.batch.earlier_output import holds_scores, losing_nothing
from forewarn.pipeline.batch.ledger import Ledger
from forewarn.pipeline.batch.stream import FileScorer
from forewarn.pipeline.batch.workers import Workers
from forewarn.pipeline.cluster import cluster_executor
from forewarn.pipeline.model_folder import FITTED, model_folder, model_in
from forewarn.pipeline.provenance import code_version
from forewarn.progress import progress_bar


@dataclass(frozen=True)
class Batch:
    """What a job wrote."""

    output: str
    rows: int = 0
    reused: int = 0  # rows taken from an earlier job
    alarms: int = 0
    doubtful: int = 0  # rows whose quality is not ok
    failures: tuple[str, ...] = ()


def score_files(
    model: str,
    source: str,
    output: str,
    rules: ReadingRules,
    append: bool = False,
    cluster: str | None = None,
) -> Batch:
    check_table_name(output)
    files = _inputs(source, output)
    with model_folder(model) as folder:
        chain, checksum = model_in(folder, Chain, model), stored_checksum(folder / FITTED)
    with Workers(chain) as workers:
        scorer = FileScorer(chain, chain.reading(rules), None if cluster else workers)
        if len(files) == 1 and not append and not cluster:
            return _write(scorer.tables(scorer.chunks(files[0])), output, "Scoring")
        system, path = locate(output if is_url(output) else str(Path(output).expanduser()))
        parent, _, name = path.rpartition("/")
        job = f"{checksum}{code_version()}{scorer.rules}"
        ledger = Ledger(system, f"{parent}/.{name}.parts", job)
        return _through_ledger(scorer, ledger, files, output, append, cluster)


def _inputs(source: str, output: str) -> list[str]:
    """Earlier scores inside the input folder are not read back in as plant data."""
    outputs = {_identity(output), _identity(_partial(output))}
    found = [_absolute(file) for file in list_files(source)]
    overwritten = {file for file in found if _identity(file) in outputs}
    if overwritten == set(found) or not all(map(holds_scores, overwritten)):
        raise InputError(f"{shown(output)}: the output would overwrite the input.")
    return [file for file in found if file not in overwritten]


def _through_ledger(
    scorer: FileScorer,
    ledger: Ledger,
    files: Sequence[str],
    output: str,
    append: bool,
    cluster: str | None,
) -> Batch:
    names = run_names(files) if len(files) > 1 else (None,)
    results = []
    with cluster_executor(cluster) as executor, progress_bar("Scoring", len(files), "files") as bar:
        each: Callable[..., Iterator[CaughtUp]] = executor.map if executor else map
        for result in each(partial(catch_up, scorer, ledger), files, names):
            results.append(result)
            bar.update()
    results = _of_one_kind(ledger, files, results)
    done = [
        (file, name, r.entry)
        for file, name, r in zip(files, names, results, strict=True)
        if r.entry
    ]
    failures = tuple(result.failure for result in results if result.failure)
    if not done:
        ledger.keep_only([])
        raise InputError("\n".join(failures))
    tables: Iterable[pa.Table] = (table for *_, entry in done for table in ledger.tables(entry))
    if ledger.system.exists(locate(_absolute(output))[1]):
        if failures:  # A complete earlier output is worth more than one with a file missing.
            output = _partial(output)
        elif append:
            tables = losing_nothing(tables, _absolute(output))
    batch = _write(tables, output, "Writing")
    ledger.keep_only(done if append or failures else [])
    reused = batch.rows - sum(result.scored for result in results)
    return replace(batch, reused=reused, failures=failures)


def _of_one_kind(ledger: Ledger, files: Sequence[str], results: list[CaughtUp]) -> list[CaughtUp]:
    """One table cannot mix row numbers, local times and UTC. The commonest kind stays."""
    kinds = [_kind_of_index(next(ledger.tables(r.entry))) if r.entry else "" for r in results]
    usual = max(dict.fromkeys(filter(None, kinds)), key=kinds.count, default="")
    return [
        result
        if kind in ("", usual)
        else CaughtUp(failure=f"{shown(file)}: it has {kind}, and the other files have {usual}.")
        for file, result, kind in zip(files, results, kinds, strict=True)
    ]


def _kind_of_index(table: pa.Table) -> str:
    if table.column_names[0] == "row":
        return "no times"
    return "times with an offset" if table.schema[0].type.tz else "times with no offset"


def _write(tables: Iterable[pa.Table], output: str, activity: str) -> Batch:
    rows = alarms = doubtful = 0
    with table_writer(output) as write, progress_bar(activity, None, "rows") as bar:
        for table in tables:
            write(table)
            rows += len(table)
            alarms += pc.sum(table["alarm"], min_count=0).as_py()
            counts = pc.value_counts(table["quality"]).to_pylist()
            doubtful += sum(each["counts"] for each in counts if each["values"] != OK)
            bar.update(len(table))
    return Batch(output, rows, alarms=alarms, doubtful=doubtful)


def _partial(output: str) -> str:
    return re.sub(r"(\.\w+(\.gz)?)$", r".partial\1", output, count=1)


def _absolute(path: str) -> str:
    return path if is_url(path) else os.path.normpath(Path(path).expanduser().absolute())


def _identity(path: str) -> str:
    """The same for every way of naming one file: by a link, or by a URL."""
    if not is_url(path):
        return os.path.realpath(_absolute(path))
    system, inner = locate(path)
    return os.path.realpath(inner) if "file" in system.protocol else system.unstrip_protocol(inner)
