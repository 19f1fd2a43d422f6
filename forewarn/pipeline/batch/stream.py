"""Scores one file in chunks, on several cores, in bounded memory."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa
from threadpoolctl import threadpool_limits

from forewarn.datasets.layout import Conformed
from forewarn.datasets.plant import Run
from forewarn.datasets.rules import ReadingRules
from forewarn.datasets.streaming import stream_file
from forewarn.models.chain import Chain
from forewarn.models.scores import Names, Scores
from forewarn.pipeline.batch.workers import Workers

# Chunks of about 14 MB keep the cores busy and the memory flat, at any number of tags.
_VALUES_IN_A_CHUNK = 1_700_000
# A chunk with fewer rows and fewer values is scored before a worker could start.
_ROWS_WORTH_SENDING, _VALUES_WORTH_SENDING = 30_000, 1_000_000


@dataclass(frozen=True, eq=False)
class FileScorer:
    chain: Chain
    rules: ReadingRules
    workers: Workers | None = None

    def chunks(self, file: str) -> Iterator[Conformed]:
        layout = self.chain.layout
        rows = max(_VALUES_IN_A_CHUNK // len(layout.tags), 4 * self.chain.lookback)
        return stream_file(file, self.rules, layout, rows=min(rows, 65_536))

    def tables(
        self, chunks: Iterable[Conformed], run_name: str | None = None, skip: int = 0
    ) -> Iterator[pa.Table]:
        """The output rows in order, without the first `skip`, which only serve as look-back."""
        pending: deque[Callable[[], pa.Table]] = deque()
        ahead = 2 * self.workers.count if self.workers else 0
        first_row = 0
        with threadpool_limits(1):
            for past, chunk in self.chain.with_pasts(chunks):
                if first_row + len(chunk) > skip:
                    before, rows = _from_row(past, chunk, max(skip - first_row, 0))
                    scores = self._start(before, rows)
                    pending.append(partial(_table, scores, rows, max(first_row, skip), run_name))
                first_row += len(chunk)
                if len(pending) > ahead:
                    yield pending.popleft()()
            while pending:
                yield pending.popleft()()

    def _start(self, past: Run | None, chunk: Conformed) -> Callable[[], Scores]:
        values = chunk.run.values
        is_large = len(values) >= _ROWS_WORTH_SENDING or values.size >= _VALUES_WORTH_SENDING
        if is_large and self.workers and self.workers.count > 1:
            return self.workers.submit(past, chunk)
        scores = self.chain.score_after(past, chunk)
        return lambda: scores


def _table(
    scores: Callable[[], Scores], chunk: Conformed, first_row: int, run_name: str | None
) -> pa.Table:
    table = scores().to_arrow(chunk, first_row)
    if run_name is None:
        return table
    return table.add_column(1, "run", Names(np.zeros(len(table), int), (run_name,)).to_arrow())


def _from_row(past: Run | None, chunk: Conformed, row: int) -> tuple[Run | None, Conformed]:
    """The chunk from that output row on, with what it loses moved to its past."""
    if row == 0:
        return past, chunk
    run, start = chunk.run, row if chunk.source is None else int(chunk.source[row])
    head = replace(run.rows(0, start), gaps=tuple(gap for gap in run.gaps if gap < start))
    rest = Conformed(
        replace(run.rows(start, len(run)), gaps=tuple(g - start for g in run.gaps if g >= start)),
        None if chunk.time is None else chunk.time[row:],
        None if chunk.source is None else chunk.source[row:] - start,
        None if chunk.empty is None else chunk.empty[row:],
    )
    return head if past is None else past.followed_by(head), rest
