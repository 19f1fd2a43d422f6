"""Many histories of a net, on every core, boiled down to the states that they were in."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from forewarn.arrays import Bools, Floats, Ints
from forewarn.engines.dynamic.nets.program import Program, compile_net, firing_order
from forewarn.errors import InputError, UnsupportedError
from forewarn.progress import progress_bar
from forewarn.risk.nets.formulas import Formula
from forewarn.risk.nets.net import Exponential, Immediate, Net, When

MOST_CAUSES = 6
MOST_TIMES = 1_000
MOST_FIRINGS = 2_000_000_000
MOST_BYTES = 1_000_000_000
_CHUNK = 4_096
_SMALL_NET = 64  # transitions, below which a chunk of that size is over too soon


@dataclass(frozen=True, eq=False)
class Sample:
    """Histories at one time, in rows. Those in one row agree on every column."""

    start: Ints  # the pattern of the net's causes: false before true, the last changing fastest
    truth: Bools  # a column for each probe: whether it is other than 0
    weight: Floats  # the sum over the row's histories
    square: Floats  # the sum of their squared weights


@dataclass(frozen=True, eq=False)
class _Chunk:
    start: int
    spans: Ints
    bits: NDArray[np.uint8]
    sums: Floats
    traced: Ints  # the probes' values, for the rows at the traced time
    firings: int


class Histories:
    """Each pattern of the net's causes gets the same number. Threads do not change the result.

    A probe's values are small whole numbers. They are kept for the first of the `times`, and for
    the others only whether they are 0. Rare chances are raised up to the time `mission`.
    """

    def __init__(
        self,
        net: Net,
        probes: Mapping[str, Formula],
        times: Sequence[float],
        mission: float,
        seed: Sequence[int],
    ) -> None:
        if len(net.causes) > MOST_CAUSES:
            raise UnsupportedError(
                f"it follows {len(net.causes)} nodes by `when`, and the limit is {MOST_CAUSES}"
            )
        self._times = np.unique(np.array(times, float))
        if len(self._times) > MOST_TIMES + 1:
            raise UnsupportedError(f"it can be recorded at up to {MOST_TIMES:,} times")
        self.count = 0
        self._net, self._probes, self._mission, self._seed = net, [*probes], float(mission), seed
        self._traced = self._index(times[0])
        self._programs = list(_starts(net, compile_net(net, [*probes.values()])))
        self._chunks: list[_Chunk] = []
        self._bytes = 0

    def extend(self, count: int, threads: int | None = None) -> None:
        """Simulates at least `count` more for each pattern."""
        from forewarn.engines.dynamic.nets.draws import SHARES
        from forewarn.engines.sampled.cpu import threads as cores

        end = self.count + -(-count // SHARES) * SHARES
        is_small = len(self._net.transitions) < _SMALL_NET and len(self._times) < _SMALL_NET
        size = _CHUNK * (8 if is_small else 1)
        firings = max(1, MOST_FIRINGS // ((end - self.count) * len(self._programs)))
        jobs = [
            (start, first, min(size, end - first), firings)
            for start, first in product(range(len(self._programs)), range(self.count, end, size))
        ]
        pool = ThreadPoolExecutor(threads or cores())
        try:
            with progress_bar("Petri net", sum(job[2] for job in jobs), "histories") as bar:
                for job, chunk in zip(
                    jobs, pool.map(lambda job: self._run(*job), jobs), strict=True
                ):
                    self._keep(chunk)
                    bar.update(job[2])
        finally:
            pool.shutdown(cancel_futures=True)
        self.count = end

    @property
    def unseen(self) -> float:
        """A 95% bound on what none has met: the rule of three, on those that are not tilted."""
        from forewarn.engines.dynamic.nets.draws import SHARES

        return min(1.0, 3 * SHARES / self.count)

    @property
    def has_room_to_double(self) -> bool:
        firings = sum(chunk.firings for chunk in self._chunks)
        return 2.5 * self._bytes < MOST_BYTES and 2 * firings < MOST_FIRINGS

    def at(self, time: float) -> Sample:
        index = self._index(time)
        rows = [(chunk, _covers(chunk.spans, index)) for chunk in self._chunks]
        bits = np.concatenate([chunk.bits[each] for chunk, each in rows])
        return Sample(
            np.concatenate([np.full(each.sum(), chunk.start) for chunk, each in rows]),
            np.unpackbits(bits, axis=1, count=len(self._probes)).view(bool),
            *np.concatenate([chunk.sums[each] for chunk, each in rows]).T,
        )

    def traced(self) -> Ints:
        """The probes' values, row for row with the sample at the first of the times."""
        return np.concatenate([chunk.traced for chunk in self._chunks])

    def _index(self, time: float) -> int:
        return int(np.searchsorted(self._times, time))

    def _keep(self, chunk: _Chunk) -> None:
        self._chunks.append(chunk)
        self._bytes += sum(a.nbytes for a in (chunk.spans, chunk.bits, chunk.sums, chunk.traced))
        if self._bytes > MOST_BYTES:
            raise UnsupportedError(
                f"its histories take over {MOST_BYTES / 1e9:g} GB. Lower `trials` or `times`"
            )

    def _run(self, start: int, first: int, count: int, firings: int) -> _Chunk:
        from forewarn.engines.dynamic.nets import draws, kernel

        program = self._programs[start]
        key = np.random.SeedSequence([*self._seed, start]).generate_state(1, np.uint64)[0]
        task = kernel.Task(key, first, count, self._mission, firings)
        opening, state = kernel.new_state(program), kernel.new_state(program)
        records = kernel.new_records(program, count, len(self._times))
        fired = kernel.run(program, task, self._times, opening, state, draws.new_dice(), records)
        if state.fault[0]:
            raise self._error(int(state.fault[0]), int(state.fault[1]), firings)
        rows, sums = records.rows[: records.used[0]], records.sums[: records.used[0]]
        spans, values = rows[:, :2].copy(), rows[:, 2:]
        traced = values[_covers(spans, self._traced)]
        return _Chunk(start, spans, np.packbits(values != 0, axis=1), sums.copy(), traced, fired)

    def _error(self, fault: int, culprit: int, firings: int) -> InputError | UnsupportedError:
        from forewarn.engines.dynamic.nets.kernel import MOST_AT_ONCE, Fault

        undefined = "is undefined in a state that was reached, as 0 / 0 or log(-1) is"
        if fault == Fault.PROBE:
            return InputError(f"the formula of {self._probes[culprit]!r} {undefined}")
        name = firing_order(self._net)[culprit]
        if fault == Fault.GUARD:
            return InputError(f"the formula that {name!r} waits for {undefined}")
        if fault == Fault.PACE:
            kinds: dict[type, str] = {Immediate: "weight", Exponential: "rate"}
            pace = kinds.get(type(self._net.transitions[name].timing), "speed")
            return InputError(f"the {pace} of {name!r} became negative, infinite or undefined")
        if fault == Fault.LOOP:
            return InputError(
                f"it loops without time passing: after {MOST_AT_ONCE:,} firings at one instant, "
                f"{name!r} was still firing. Give the loop a delay, or a way out"
            )
        return UnsupportedError(
            f"its histories take over {firings:,} firings each, such as of {name!r}, and the limit "
            f"is {MOST_FIRINGS:,} in all. Ask for fewer `trials` or a shorter time"
        )


def _starts(net: Net, program: Program) -> Iterator[Program]:
    for pattern in product((0.0, 1.0), repeat=len(net.causes)):
        initial = program.initial.copy()
        for slot, tokens in enumerate(net.places.values()):
            if isinstance(tokens, When):
                initial[slot] = pattern[net.causes.index(tokens.node)]
        yield program._replace(initial=initial)


def _covers(spans: Ints, index: int) -> Bools:
    return (spans[:, 0] <= index) & (index < spans[:, 1])
