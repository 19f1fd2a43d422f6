"""Brings one file's entry in the ledger up to date. This is what a cluster's worker runs."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from forewarn.datasets.files import locate, open_file
from forewarn.datasets.layout import Conformed
from forewarn.errors import ForewarnError
from forewarn.pipeline.batch.ledger import Entry, Ledger, LedgerError
from forewarn.pipeline.batch.stream import FileScorer
from forewarn.pipeline.batch.workers import WorkerError

_SIGN_OF_CHANGE = re.compile("(?i)mtime|modified|updated|etag")


@dataclass(frozen=True)
class CaughtUp:
    entry: Entry | None = None
    scored: int = 0  # rows that were not in the ledger
    failure: str = ""


class _RewrittenError(Exception):
    """The rows that were scored before are no longer the file's first rows."""


def catch_up(scorer: FileScorer, ledger: Ledger, file: str, run_name: str | None) -> CaughtUp:
    try:
        stamp, before = _stamp(file), ledger.entry(file, run_name)
        if before is not None and stamp and before.stamp == stamp:
            return CaughtUp(before)
        try:
            done = _extend(scorer, ledger, file, run_name, stamp, before)
        except _RewrittenError:
            done = _extend(scorer, ledger, file, run_name, stamp, None)
    except (LedgerError, WorkerError):
        raise
    except ForewarnError as error:
        return CaughtUp(failure=str(error))
    return done


def _extend(
    scorer: FileScorer,
    ledger: Ledger,
    file: str,
    run_name: str | None,
    stamp: str,
    before: Entry | None,
) -> CaughtUp:
    known, parts = (0, ()) if before is None else (before.rows, before.parts)
    seen = _Digest()
    chunks = seen.follow(scorer.chunks(file), before)
    parts += ledger.add_part(scorer.tables(chunks, run_name, skip=known))
    entry = Entry(stamp, seen.rows, seen.text(), parts)
    ledger.record(file, run_name, entry)
    return CaughtUp(entry, seen.rows - known)


def _stamp(file: str) -> str:
    """Empty where nothing tells a change. fsspec's own `ukey` takes a web address as fixed."""
    with open_file(file):  # Gives the reader's own message for a file that cannot be read.
        system, path = locate(file)
        system.invalidate_cache(path)
        facts = system.info(path)
    if not any(map(_SIGN_OF_CHANGE.search, facts)):
        return ""
    return hashlib.sha256(str(facts).encode()).hexdigest()


class _Digest:
    """A hash of the rows read so far, however they were cut into chunks."""

    def __init__(self) -> None:
        self.rows = 0
        self._hashes = [hashlib.sha256() for _ in range(3)]

    def text(self) -> str:
        return "".join(each.hexdigest()[:32] for each in self._hashes)

    def follow(self, chunks: Iterable[Conformed], before: Entry | None) -> Iterator[Conformed]:
        for chunk in chunks:
            known = len(chunk) if before is None else min(before.rows - self.rows, len(chunk))
            self._add(chunk, slice(known))
            if before is not None and self.rows == before.rows:
                if self.text() != before.digest:
                    raise _RewrittenError
                before = None
            self._add(chunk, slice(known, None))
            yield chunk
        if before is not None:
            raise _RewrittenError

    def _add(self, chunk: Conformed, rows: slice) -> None:
        # A row's flags: it follows a gap, it is empty, and its time is UTC.
        follows_gap = np.isin(np.arange(len(chunk.run)), chunk.run.gaps)
        flags = chunk.spread(follows_gap) + 2 * (0 if chunk.empty is None else chunk.empty)
        flags = flags + 4 * chunk.run.utc
        times = np.zeros(len(chunk), int) if chunk.time is None else chunk.time.astype(np.int64)
        columns = (chunk.spread(chunk.run.values), times, flags)
        for digest, column in zip(self._hashes, columns, strict=True):
            digest.update(np.ascontiguousarray(column[rows]).data)
        self.rows += len(times[rows])
