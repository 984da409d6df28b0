"""Plain shots of a circuit that has a decoder."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Bits, Ints, random_state
from tricycle_lib.decoders.counting import Counts, score_bin
from tricycle_lib.runtime.work import checkpoint
from tricycle_lib.sampling.experiment import Sampler
from tricycle_lib.simulator.judge import CAUSES, Judge, Verdicts
from tricycle_lib.simulator.rows import fingerprints, survivors
from tricycle_lib.simulator.source import fault_source
from tricycle_lib.simulator.table import STAGES, Histories

ONE_STATE = "errors,one state"  # counts the shots in which a state picked at random is wrong
_RUN = 1_000_000  # shots between two looks at the clock
_WORDS = 1 << 19  # of the rows that are judged at once


class Test(NamedTuple):
    """What a shot is judged by, as in `ExactExperiment`."""

    states: list[Ints]
    per_state: bool
    max_score: float | None


def wrong_states(wrong: Bits, states: list[Ints]) -> np.ndarray:
    """From rows of wrong observables, which states are wrong in each."""
    return np.column_stack([wrong[:, own].any(axis=1) for own in states])


def decoding_sampler(judge: Judge, test: Test, faults: int | None) -> Sampler:
    """A failure also counts under its cause, as "errors,CZ".

    With exactly so many `faults` in each shot, it counts under the stage of a random one too.
    """
    effects = judge.effects
    source = fault_source(effects.noise, count=faults)
    early = fingerprints(effects.rows & effects.mask(judge.early))
    stages = effects.table.stages(effects.noise.faults)
    width = effects.rows.shape[1]

    def sample(shots: int, seed: int) -> Counts:
        state = random_state(seed)
        rng = np.random.default_rng(seed)
        tally = Counter[str]()
        left = shots
        while left:
            checkpoint()
            rows = np.zeros((min(left, 1 + _WORDS // width), width), np.uint64)
            drawn, clean, first = survivors(
                source, early, effects.rows, min(left, _RUN), rows, state
            )
            left -= drawn
            verdicts = judge.run(rows[: len(first)], rng)
            tally["kept"] += clean
            if judge.has_scores:
                tally[score_bin(0)] += clean
            blamed = stages[first[verdicts.kept]] if faults else None
            tally += _counted(verdicts, test, rng, judge.has_scores, blamed)
        kept = tally.pop("kept", 0)
        return Counts(shots, tally.pop("errors", 0), shots - kept, extra=tally)

    return flagging(sample, effects.table.histories)


def _counted(
    verdicts: Verdicts, test: Test, rng: np.random.Generator, has_scores: bool, stages: Ints | None
) -> Counter[str]:
    is_kept = verdicts.scores <= (np.inf if test.max_score is None else test.max_score)
    by_state = wrong_states(verdicts.wrong, test.states)
    picked = rng.integers(len(test.states), size=len(by_state))
    is_one_wrong = is_kept & by_state[np.arange(len(by_state)), picked]
    is_wrong = is_one_wrong if test.per_state else is_kept & verdicts.wrong.any(axis=1)
    is_flagged = is_kept & verdicts.flagged
    tally = Counter(kept=int(is_kept.sum()), errors=int(is_wrong.sum()))
    tally["flagged"] = int(is_flagged.sum())
    tally["flagged_errors"] = int((is_flagged & is_wrong).sum())
    tally[ONE_STATE] = int(is_one_wrong.sum())
    tally.update(f"errors,{CAUSES[cause]}" for cause in verdicts.causes[is_wrong])
    if has_scores:
        tally.update(map(score_bin, verdicts.scores[is_kept]))
        tally.update(f"errors,{score_bin(score)}" for score in verdicts.scores[is_wrong])
    if stages is not None:
        tally.update(f"errors,{STAGES[stage]}" for stage in stages[is_wrong])
    return tally


def flagging(sample: Sampler, histories: Histories) -> Sampler:
    """The sampler that also counts as "flagged" the shots whose lightest X error was not found."""
    gave_up = histories.checks.gave_up

    def flagged(shots: int, seed: int) -> Counts:
        before = int(gave_up[0])
        counts = sample(shots, seed)
        return counts + Counts(extra=Counter(flagged=int(gave_up[0]) - before))

    return flagged
