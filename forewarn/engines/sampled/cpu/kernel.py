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
_DIGITS = 4  # of a probability, compared between looks for ties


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
            if program.groups[group, 0] in (Family.GAUSSIAN.value, Family.STUDENT.value):
                _draw_elliptical(program, scratch, group, state)
            else:
                _draw_archimedean(program, scratch, group, state)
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
    for first_place in range(63, 0, -_DIGITS):
        steps.fill_random(noise, _DIGITS * WORDS, state)
        for step in range(_DIGITS):
            digit = np.int32(-((np.int64(chance) >> (first_place - step)) & 1))
            steps.compare_digit(row, tied, row, tied, noise[step * WORDS :], digit)
        ties = 0
        for word in range(WORDS):
            ties |= tied[word]
        if ties == 0:
            return


@_part
def _draw_elliptical(program: Program, scratch: Scratch, group: int, state: Ints) -> None:
    family, first_member, size, rank, first_factor = program.groups[group]
    constants, is_student = program.constants[group], family == Family.STUDENT.value
    noise, normals, latent, power = scratch.noise, scratch.normals, scratch.latent, constants[4]
    if is_student:
        _draw_log_gammas(scratch.frailty, constants, noise, scratch.spare, state)
    for start in range(0, BLOCK, STRIP):
        scale = scratch.frailty[start:]
        if is_student:
            steps.power_from_log(scale, scale, np.float32(-power / 2))
        for row in range(0, rank, 2):
            steps.fill_random(noise, 2 * STRIP, state)
            steps.normal_pair(normals[row], normals[row + 1], noise, noise[STRIP:])
        for member in range(size):
            weights = program.factors[first_factor + member * rank :]
            steps.mix(latent, normals, weights, min(member + 1, rank))
            if is_student:
                if power < 1:
                    steps.signed_power(latent, latent, power)
                steps.multiply(latent, latent, scale)
            _set_leaves(program, scratch, first_member + member, start // 32, state)


@_part
def _draw_archimedean(program: Program, scratch: Scratch, group: int, state: Ints) -> None:
    family, first_member, size, _, _ = program.groups[group]
    constants, noise = program.constants[group], scratch.noise
    alpha, tau, theta, excess, plain = constants
    if family == Family.CLAYTON.value:
        _draw_log_gammas(scratch.frailty, constants, noise, scratch.spare, state)
    for start in range(0, BLOCK, STRIP):
        frailty = scratch.frailty[start:]
        if family == Family.GUMBEL.value:
            steps.fill_random(noise, 2 * STRIP, state)
            steps.log_stable(frailty, noise, noise[STRIP:], alpha, tau, theta, excess)
        if plain:
            steps.power_from_log(frailty, frailty, np.float32(-1))
        for member in range(first_member, first_member + size):
            steps.fill_random(noise, STRIP, state)
            if plain:
                steps.negated_ratio(scratch.latent, noise, frailty)
            else:
                steps.log_ratio(scratch.latent, noise, frailty)
            _set_leaves(program, scratch, member, start // 32, state)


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
