"""The event loop. After a firing it looks only at the transitions that read what has changed."""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numba.cpython.unsafe.numbers import trailing_zeros

from forewarn.arrays import Floats, Ints
from forewarn.engines.dynamic.nets.arithmetic import evaluate
from forewarn.engines.dynamic.nets.draws import (
    OPTIONS,
    SHARES,
    Dice,
    choose,
    draw_delay,
    history_weight,
    mixed,
    part,
    start_history,
)
from forewarn.engines.dynamic.nets.program import Program

MOST_AT_ONCE = 1_000_000  # firings without time passing
_GRACE = 200  # histories' worth of firings, before their mean is held to its limit
_SAME_TIME = 1 + 1e-12  # three delays of 0.1 have ended at 0.3


class Fault(IntEnum):
    NONE = 0
    LOOP = 1
    TOO_LONG = 2
    GUARD = 3
    PACE = 4
    PROBE = 5


class State(NamedTuple):
    values: Floats
    enabled: Ints  # a bit for each transition
    stale: Ints  # a bit for each timed transition whose clock has to be looked at
    due: Floats  # when each would fire; infinite where its clock stands
    left: Floats  # of its delay, when its speed was last set; negative where it has none
    speed: Floats
    rivals: Ints
    chances: Floats
    fault: Ints  # a `Fault`, and the transition or the probe


class Records(NamedTuple):
    """Each distinct row of probe values over a span of the times, and the weights behind it."""

    rows: Ints  # the index of the first time and of the one after the last, and then the probes
    sums: Floats  # of the weights, and of their squares
    table: Ints  # of hashes: 0, or a row's index plus 1
    used: Ints  # the number of rows


class Task(NamedTuple):
    key: Any
    first: int
    histories: int
    mission: float
    firings: int  # the most that a history may take on average


def new_state(program: Program) -> State:
    count = len(program.transitions)
    enabled, stale = np.zeros((2, -(-count // 64)), np.uint64)
    due, left, speed, chances = np.zeros((4, count))
    rivals, fault = np.zeros(count, np.int64), np.zeros(2, np.int64)
    return State(program.initial.copy(), enabled, stale, due, left, speed, rivals, chances, fault)


def new_records(program: Program, histories: int, times: int) -> Records:
    most = histories * times + 1
    rows = np.empty((most, 2 + len(program.probes)), np.int16)
    table = np.zeros(1 << (2 * most).bit_length(), np.int32)
    return Records(rows, np.empty((most, 2)), table, np.zeros(1, np.int64))


@njit(**OPTIONS, cache=True, nogil=True)
def run(
    program: Program,
    task: Task,
    times: Floats,
    start: State,
    state: State,
    dice: Dice,
    records: Records,
) -> int:
    """Simulates up to the last of the rising `times`, or to a fault. Counts the firings."""
    _open(program, start)
    state.fault[0], state.fault[1] = start.fault[0], start.fault[1]
    firings = 0
    for done in range(task.histories):
        if state.fault[0]:
            break
        history = task.first + done
        start_history(dice, task.key, history)
        _restore(program, state, start)
        allowance = min(_GRACE + done, task.histories) * task.firings - firings
        firings += _history(program, state, dice, history % SHARES, task, times, records, allowance)
    return firings


@part
def _open(program: Program, state: State) -> None:
    """Up to the first choice or delay, all histories are the same."""
    for transition in range(len(program.transitions)):
        _look_at(program, state, transition, 0.0)
    for _ in range(MOST_AT_ONCE):
        if _rivals(program, state) != 1 or state.fault[0]:
            return
        _fire(program, state, state.rivals[0], 0.0)


@part
def _restore(program: Program, state: State, start: State) -> None:
    for slot in range(program.changing):
        state.values[slot] = start.values[slot]
    for word in range(len(state.enabled)):
        state.enabled[word], state.stale[word] = start.enabled[word], start.stale[word]
    for transition in range(program.immediate, len(program.transitions)):
        state.due[transition], state.left[transition] = math.inf, -1.0


@part
def _history(
    program: Program,
    state: State,
    dice: Dice,
    share: int,
    task: Task,
    times: Floats,
    records: Records,
    allowance: int,
) -> int:
    """Returns the number of firings."""
    now, recorded, firings, at_once = 0.0, 0, 0, 0
    while not state.fault[0]:
        count = _rivals(program, state)
        if count:
            chosen = choose(dice, share, state.chances, count) if count > 1 else 0
            transition = state.rivals[chosen]
        else:
            _set_clocks(program, state, dice, share, now, task.mission)
            transition, due = _earliest(program, state)
            reached = len(times) if due == math.inf else recorded
            while reached < len(times) and times[reached] * _SAME_TIME < due:
                reached += 1
            if reached > recorded:
                _record(program, state, records, recorded, reached, history_weight(dice))
            if reached == len(times):
                break
            now, recorded, at_once = due, reached, at_once if due == now else 0
            state.due[transition], state.left[transition] = math.inf, -1.0
        _fire(program, state, transition, now)
        firings, at_once = firings + 1, at_once + 1
        if at_once > MOST_AT_ONCE:
            _fail(state, Fault.LOOP, transition)
        elif firings - at_once > allowance:
            _fail(state, Fault.TOO_LONG, transition)
    return firings


@part
def _rivals(program: Program, state: State) -> int:
    """Lists the immediate transitions that may fire next, with their chances, and counts them."""
    first = np.int64(program.immediate)
    for word in range(len(state.enabled)):
        if state.enabled[word]:
            first = 64 * word + np.int64(trailing_zeros(state.enabled[word]))
            break
    count, total = 0, 0.0
    # A weight of 0 disables, and so may leave the turn to a lower priority.
    while first < program.immediate and not count:
        end = np.int64(program.transitions[first].rivals_end)
        for transition in range(first, end):
            if state.enabled[transition >> 6] & _bit(transition):
                weight = _pace(program, state, transition)
                if weight:
                    state.rivals[count], state.chances[count] = transition, weight
                    count, total = count + 1, total + weight
        first = end
    for index in range(count):
        state.chances[index] /= total
    return count


@part
def _fire(program: Program, state: State, transition: int, now: float) -> None:
    row = program.transitions[transition]
    evaluate(program, state.values, row.effect)
    for position in range(row.affected, row.affected_end):
        _look_at(program, state, program.affected[position], now)


@part
def _look_at(program: Program, state: State, transition: int, now: float) -> None:
    word, bit = transition >> 6, _bit(transition)
    if _is_enabled(program, state, transition):
        state.enabled[word] |= bit
        if transition >= program.immediate:
            state.stale[word] |= bit
    elif state.enabled[word] & bit:
        state.enabled[word] &= ~bit
        if transition >= program.immediate:
            state.stale[word] &= ~bit
            _stop_clock(state, transition, now)
            if not program.transitions[transition].resumes:
                state.left[transition] = -1.0


@part
def _is_enabled(program: Program, state: State, transition: int) -> bool:
    row = program.transitions[transition]
    for position in range(row.arcs, row.arcs_end):
        arc = program.arcs[position]
        if not arc.least <= state.values[arc.place] < arc.below:
            return False
    holds = evaluate(program, state.values, row.guard)
    if math.isnan(holds):
        _fail(state, Fault.GUARD, transition)
    return holds != 0


@part
def _set_clocks(
    program: Program, state: State, dice: Dice, share: int, now: float, mission: float
) -> None:
    for word in range(len(state.stale)):
        while state.stale[word]:
            bits = state.stale[word]
            state.stale[word] = bits & (bits - np.uint64(1))
            transition = 64 * word + np.int64(trailing_zeros(bits))
            speed, row = _pace(program, state, transition), program.transitions[transition]
            _stop_clock(state, transition, now)
            if not speed:
                continue
            if state.left[transition] < 0:
                reach = max(mission - now, 0.0) * speed
                delay = draw_delay(dice, share, row.law, row.first, row.second, reach)
                state.left[transition] = delay
            state.speed[transition] = speed
            state.due[transition] = now + state.left[transition] / speed


@part
def _stop_clock(state: State, transition: int, now: float) -> None:
    if state.due[transition] < math.inf:
        state.left[transition] = max(state.due[transition] - now, 0.0) * state.speed[transition]
        state.due[transition] = math.inf


@part
def _earliest(program: Program, state: State) -> tuple[int, float]:
    """Of those that are due together, the first in the list."""
    first, soonest = 0, math.inf
    for transition in range(program.immediate, len(program.transitions)):
        if state.due[transition] * _SAME_TIME < soonest:
            first, soonest = transition, state.due[transition]
    return first, soonest


@part
def _pace(program: Program, state: State, transition: int) -> float:
    pace = evaluate(program, state.values, program.transitions[transition].pace)
    if 0 <= pace < math.inf:
        return pace
    _fail(state, Fault.PACE, transition)
    return 0.0


@part
def _record(
    program: Program, state: State, records: Records, start: int, end: int, weight: float
) -> None:
    new, width = records.used[0], records.rows.shape[1]
    records.rows[new, 0], records.rows[new, 1] = start, end
    code = np.uint64(start << 16 | end)
    for probe in range(width - 2):
        value = evaluate(program, state.values, program.probes[probe])
        if math.isnan(value):
            _fail(state, Fault.PROBE, probe)
            return
        records.rows[new, probe + 2] = np.int16(value)
        code = code * np.uint64(1_000_003) + np.uint64(np.int64(value))
    last = len(records.table) - 1
    slot = np.int64(mixed(code)) & last
    while records.table[slot] and not _same(records.rows, records.table[slot] - 1, new):
        slot = (slot + 1) & last
    if not records.table[slot]:
        records.table[slot] = records.used[0] = new + 1
        records.sums[new, 0] = records.sums[new, 1] = 0.0
    found = records.table[slot] - 1
    records.sums[found, 0] += weight
    records.sums[found, 1] += weight * weight


@part
def _same(rows: Ints, one: int, other: int) -> bool:
    column = 0
    while column < rows.shape[1] and rows[one, column] == rows[other, column]:
        column += 1
    return column == rows.shape[1]


@part
def _bit(transition: int) -> Any:
    return np.uint64(1) << np.uint64(transition & 63)


@part
def _fail(state: State, fault: Fault, culprit: int) -> None:
    if not state.fault[0]:
        state.fault[0], state.fault[1] = fault.value, culprit
