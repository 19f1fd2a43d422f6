"""`forewarn.score` and `forewarn.evaluate`."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Unpack

import pandas as pd

from forewarn.api.arguments import (
    Data,
    PathLike,
    Reading,
    frames_in,
    path_of,
    paths_in,
    read_data,
    reading_rules,
)
from forewarn.api.holdings import HeldChain
from forewarn.api.model import Model, holding
from forewarn.api.result import Result
from forewarn.datasets.files import list_files, run_names
from forewarn.datasets.rules import ReadingRules
from forewarn.datasets.streaming import conform_frame, stream_file
from forewarn.errors import InputError
from forewarn.evaluation.report.page import Page
from forewarn.evaluation.report.render import write_page
from forewarn.models.chain import Chain
from forewarn.models.surrogate import Surrogate
from forewarn.outputs import strict_json, whole_folder, write_json
from forewarn.pipeline.evaluation import Evaluated, evaluate_chain, read_as_trained


class Evaluation(Result[Evaluated]):
    """How good a model was on a history."""

    @property
    def metrics(self) -> dict[str, Any]:
        """What metrics.json holds."""
        return strict_json(self._found.metrics())

    @property
    def notes(self) -> tuple[str, ...]:
        return self._found.notes

    def save(self, out: PathLike) -> None:
        """Write metrics.json and report.html to a folder."""
        with whole_folder(path_of(out, "out")) as draft:
            write_json(draft / "metrics.json", self._found.metrics())
            write_page(self._page(), draft / "report.html")

    def _page(self) -> Page:
        return self._found.page()

    def _gist(self) -> str:
        figures = self._found.evaluation.headline()
        return ", ".join(f"{name} {value:.3g}" for name, value in figures.items())


def score(model: Model | PathLike, data: Data, **reading: Unpack[Reading]) -> pd.DataFrame:
    """One row of scores for each row of the data as `inspect` reads it, oldest first.

    A surrogate takes one DataFrame with a column of probabilities for each basic event.
    """
    fitted, given = holding(model).fitted, reading_rules(reading)
    if isinstance(fitted, Surrogate):
        if reading or not isinstance(data, pd.DataFrame):
            raise InputError("A surrogate scores one DataFrame, and takes no keys for reading.")
        return fitted.predict(data)
    runs = dict(_scored_runs(fitted, data, fitted.reading(given)))
    if len({str(scores.dtypes.iloc[0]) for scores in runs.values()}) > 1:
        raise InputError("data: one table cannot mix runs with no times, local times and UTC.")
    if len(runs) > 1:
        for name, scores in runs.items():
            scores.insert(1, "run", name)
    return pd.concat(runs.values(), ignore_index=True)


def evaluate(model: Model | PathLike, data: Data, **reading: Unpack[Reading]) -> Evaluation:
    """Measure a trained model on labelled or unlabelled history."""
    held = holding(model)
    if not isinstance(held, HeldChain):
        raise InputError("model: this is a surrogate, which is measured when it is trained.")
    plant = read_as_trained(partial(read_data, data), held.fitted, reading_rules(reading))
    return Evaluation(evaluate_chain(held.fitted, held.record, plant))


def _scored_runs(
    chain: Chain, data: Data, rules: ReadingRules
) -> Iterator[tuple[str, pd.DataFrame]]:
    if frames := frames_in(data):
        for name, frame in frames.items():
            rows = conform_frame(frame, rules, chain.layout)
            yield name, chain.score_after(None, rows).to_frame(rows)
        return
    files = list_files(paths_in(data, "data"))
    for name, file in zip(run_names(files), files, strict=True):
        chunks = chain.with_pasts(stream_file(file, rules, chain.layout))
        parts = [chain.score_after(past, rows).to_frame(rows) for past, rows in chunks]
        scores = pd.concat(parts, ignore_index=True)
        yield name, scores.assign(row=scores.index) if "row" in scores else scores
