"""The fused CPU kernel: draws leaves, runs gates and counts hits, a block of trials at a time.

Numba's cache watches this file alone: touch it after editing the steps that it is built from.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from forewarn.arrays import Floats, Ints
from forewarn.engines.sampled.cpu import steps
from forewarn.engines.sampled.cpu.steps import BLOCK, CANDIDATES, STRIP, WORDS
from forewarn.engines.sampled.program import CHUNK, COIN_BITS, FIXED, Family, Program

# Nothing here allocates, and counting references to shared arrays would make threads contend.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_part = njit(**_OPTIONS, no_cpython_wrapper=True, forceinline=True)


class Scratch(NamedTuple):
    """One thread's working memory, which does not grow with the number of trials."""

    rows: Ints  # row, WORDS
    tallies: Ints  # output, WORDS
    wanted: Ints  # WORDS: which trials of the block count
    tied: Ints  # WORDS
    noise: Ints  # 2 × STRIP
    normals: Floats  # rank + 1, STRIP
    frailty: Floats  # BLOCK + CANDIDATES
    latent: Floats  # STRIP
    spare: Floats  # STRIP


@njit(**_OPTIONS, cache=True, nogil=True)
def run(program: Program, scratch: Scratch, states: Ints, trials: int) -> None:
    """Adds the hits of `trials` trials to the tallies. Each chunk has its own row of `states`."""
    rows, gates, outputs = scratch.rows, program.gates, program.outputs
    first_gate = 1 + len(program.thresholds)
    for start in range(0, trials, BLOCK):
        state = states[start // CHUNK]
        for leaf in range(len(program.chances)):
            _toss(rows[1 + leaf], program.chances[leaf], scratch.tied, scratch.noise, state)
        for group in range(len(program.groups)):
            _draw_group(program, scratch, group, state)
        for gate in range(len(gates)):
            a, b = gates[gate, 0], gates[gate, 1]
            flip_a, flip_b = np.int32(-(a & 1)), np.int32(-(b & 1))
            steps.conjoin(rows[first_gate + gate], rows[a >> 1], flip_a, rows[b >> 1], flip_b)
        for word in range(WORDS):
            scratch.wanted[word] = (1 << min(max(trials - start - 32 * word, 0), 32)) - 1
        for output in range(len(outputs)):
            signal, total = outputs[output], scratch.tallies[output]
            steps.tally(total, total, rows[signal >> 1], np.int32(-(signal & 1)), scratch.wanted)


@_part
def _toss(row: Ints, chance: int, tied: Ints, noise: Ints, state: Ints) -> None:
    """Compares a block's uniforms with a probability, one binary digit at a time.

    Half of the ties break at each digit, so a trial costs about twelve random bits, and yet
    the probability is exact to 64.
    """
    steps.set_words(row, np.int32(0))
    steps.set_words(tied, np.int32(-1))
    for place in range(63, -1, -1):
        steps.fill_random(noise, WORDS, state)
        digit = np.int32(-((np.int64(chance) >> place) & 1))
        steps.compare_digit(row, tied, row, tied, noise, digit)
        if place < 53 and place % 2 == 0:
            ties = 0
            for word in range(WORDS):
                ties |= tied[word]
            if ties == 0:
                return


@_part
def _draw_group(program: Program, scratch: Scratch, group: int, state: Ints) -> None:
    family, first_member, size, rank, first_factor = program.groups[group]
    constants = program.constants[group]
    noise, normals, latent = scratch.noise, scratch.normals, scratch.latent
    if family in (Family.STUDENT.value, Family.CLAYTON.value):
        _draw_log_gammas(scratch.frailty, constants, noise, scratch.spare, state)
    for start in range(0, BLOCK, STRIP):
        frailty = scratch.frailty[start:]
        for row in range(0, rank, 2):
            steps.fill_random(noise, 2 * STRIP, state)
            steps.normal_pair(normals[row], normals[row + 1], noise, noise[STRIP:])
        if family == Family.STUDENT.value:
            steps.student_scale(frailty, frailty, constants[4])
        elif family == Family.GUMBEL.value:
            steps.fill_random(noise, 2 * STRIP, state)
            alpha, tau, theta, excess, _ = constants
            steps.log_stable(frailty, noise, noise[STRIP:], alpha, tau, theta, excess)

        for member in range(size):
            if rank == 0:
                steps.fill_random(noise, STRIP, state)
                steps.archimedean_latent(latent, noise, frailty)
            else:
                weights = program.factors[first_factor + member * rank :]
                steps.mix(latent, normals, weights, min(member + 1, rank))
            if family == Family.STUDENT.value:
                if constants[4] < 1:
                    steps.signed_power(latent, latent, constants[4])
                steps.multiply(latent, latent, frailty)
            _set_leaves(program, scratch, first_member + member, start // 32, state)


@_part
def _draw_log_gammas(
    out: Floats, constants: Floats, noise: Ints, spare: Floats, state: Ints
) -> None:
    d, c, offset, slope, _ = constants
    angle, test, boost = noise[CANDIDATES:], noise[2 * CANDIDATES :], noise[3 * CANDIDATES :]
    filled = np.uint64(0)
    while filled < BLOCK:
        steps.fill_random(noise, 4 * CANDIDATES, state)
        steps.propose_log_gamma(spare, noise, angle, test, boost, d, c, offset, slope)
        for lane in range(CANDIDATES):
            candidate = spare[lane]
            out[filled] = candidate
            filled += np.uint64(candidate == candidate)


@_part
def _set_leaves(program: Program, scratch: Scratch, member: int, word: int, state: Ints) -> None:
    """Compares a strip of a member's latent variable with each of its thresholds."""
    for leaf in range(program.first_leaves[member], program.first_leaves[member + 1]):
        bits, law = scratch.rows[1 + leaf, word:], program.laws[leaf]
        if law == FIXED:
            steps.at_or_below(bits, scratch.latent, program.thresholds[leaf])
            continue
        noise, drawn = scratch.noise, scratch.spare
        cuts, choices = program.alias_cuts[law], program.alias_thresholds[law]
        steps.fill_random(noise, STRIP, state)
        for lane in range(STRIP):
            cell, coin = noise[lane] >> COIN_BITS, noise[lane] & ((1 << COIN_BITS) - 1)
            drawn[lane] = choices[cell, np.uint64(coin >= cuts[cell])]
        steps.at_or_below(bits, scratch.latent, drawn)
