"""Random halves of light logicals, each with a known chance of being drawn.

The likeliest explanation is wrong only if the errors cover the heavier half of some logical, which
is a set of items whose detectors cancel and whose answers do not. A *trial* first puts each item
into a pool with a fixed chance, so that the pool has somewhat fewer items than there are
independent detectors. Elimination then gives every logical that has at most two items outside the
pool. The chance of that is known for each, so the trial stands for all logicals without bias
(Horvitz and Thompson). Each item of a logical then becomes an error, a part of the wrong
explanation, or an erasure, with odds under which both halves are about equally heavy.

Most such halves are of no use, since some third explanation is likelier than both, and the more so
the longer the logical is. So a half is kept only at random, with a chance that falls with its
weight and with its length. The chance also falls with all that its trial has kept so far, which
bounds the work on a trial that meets thousands of variants of one logical.
"""

from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import (
    Bits,
    Floats,
    Ints,
    Words,
    bit,
    lowest_bit,
    pack,
    popcount,
    random_unit,
    word_count,
)
from tricycle_lib.algebra.compiling import helper, inlined, kernel

ERROR, EXPLAINING, ERASED = range(3)  # what an item of a logical becomes
_POOL = 0.85  # its mean size, over the number of independent detectors
_SUREST = 0.9  # the greatest chance of an item to be in it
_SHORTER = 0.8  # a factor for each item on the chance that a half is kept, at most
# Times that factor, all odds sum to at most this share of the independent detectors. Else the
# countless logicals of half the code's length would be most of what is kept.
_BULK = 0.45
_MOST_WORDS = 300_000  # that a trial looks at; of more it takes a sample
# Within a pool. A trial with more finds nothing, but there are hardly any.
_MOST_RELATIONS = 20
_MOST_HALVES = 128  # of one logical in one trial
_SHARES = 64  # a half is sure to be kept only if it is worth such a part of those before it
_TIE = 1e-3  # by which the errors may be lighter than the wrong explanation


class Items(NamedTuple):
    """What the trials need.

    Attributes:
        table: By word and by item: the detectors, then the answer, then room for a sum of the pool.
        answer: The first word of the answer.
        pooled: The first word of that sum.
        chances: Of each item to be in the pool.
        odds: For each item and each of its three fates, the odds with which it is drawn.
        true: The true chance of each.
        scores: What each adds to the weight of the errors, less that of the wrong explanation.
        shorter: The factor for each item of a logical, on the chance that a half is kept.
        bounds: By length, a bound on the weight of a logical, times the factor for its length.
    """

    table: Words
    answer: int
    pooled: int
    chances: Floats
    odds: Floats
    true: Floats
    scores: Floats
    shorter: float
    bounds: Floats

    @classmethod
    def of(cls, events: Bits, answers: Bits, true: Floats, weights: Floats) -> "Items":
        """The items with these detectors, answers, chances of each fate, and decoder's weights."""
        events = events[:, gf2.independent_rows(events.T)]
        scores = np.outer(weights, [1.0, -1.0, 0.0])
        tilts = scores.copy()
        tilts[:, ERROR] = np.minimum(weights, 1 - np.log(true[:, ERROR] + 1e-300))
        odds = true * np.exp(tilts / 2)
        totals = odds.sum(axis=1)
        chances = np.minimum(_SUREST, totals * _POOL * events.shape[1] / totals.sum())
        room = word_count(events.shape[1] + _MOST_RELATIONS + 1)
        detectors = pack(events)
        table = np.hstack([detectors, pack(answers), np.zeros((len(events), room), np.uint64)])
        lengths = np.arange(64 * room + 3)
        outside = 1 / chances.max() - 1
        ways = 1 + lengths * outside + lengths * (lengths - 1) / 2 * outside**2
        growth = (totals / chances).max()
        shorter = float(min(_SHORTER, _BULK * events.shape[1] / totals.sum()))
        bounds = min(1.0, shorter * growth) ** lengths / ways
        pooled = table.shape[1] - room
        return cls(
            table.T.copy(), detectors.shape[1], pooled, chances, odds, true, scores, shorter, bounds
        )


class Half(NamedTuple):
    """A logical and the fate of each of its items, from one trial.

    Its `worth` is its weight times the factor for its length, which the cut-off is compared with.
    """

    trial: int
    weight: float
    worth: float
    items: Ints
    fates: Ints


@kernel
def halves(items: Items, trials: int, cutoff: float, state: Words) -> list[Half]:
    """Those that some trials keep. A lower `cutoff` keeps more."""
    found = [Half(0, 0.0, 0.0, np.zeros(0, np.int64), np.zeros(0, np.int64))][:0]
    word = np.zeros(len(items.table), np.uint64)
    for trial in range(trials):
        table = items.table.copy()
        is_pooled = np.array([random_unit(state) < chance for chance in items.chances])
        pool = np.flatnonzero(is_pooled)
        if len(pool) > 64 * (len(table) - items.pooled):
            continue
        relations = _eliminated(table, pool, items.answer, items.pooled)
        if len(relations) > _MOST_RELATIONS:
            continue
        closing = _closing(table, items, is_pooled, relations)
        share = min(1.0, _MOST_WORDS / (1 + (len(closing) << len(relations))))
        kept = 0.0  # the worth of this trial's halves
        for first, second in closing:
            if share < 1 and random_unit(state) >= share:
                continue
            for place in range(items.answer, len(word)):
                word[place] = table[place, first] if first >= 0 else 0
                if second >= 0:
                    word[place] ^= table[place, second]
            for step in range(1 << len(relations)):  # in Gray's order
                if step:
                    relation = relations[lowest_bit(np.uint64(step))]
                    for place in range(items.answer, len(word)):
                        word[place] ^= table[place, relation]
                answer = np.uint64(0)
                length = int(first >= 0) + int(second >= 0)
                for place in range(items.answer, items.pooled):
                    answer |= word[place]
                for place in range(items.pooled, len(word)):
                    length += popcount(word[place])
                least = max(cutoff, kept / _SHARES)
                chance = min(1.0, items.bounds[length] / (least * share))
                if answer and random_unit(state) < chance:
                    own = _members(word[items.pooled :], pool, first, second, length)
                    kept += _add_halves(
                        items, trial, own, 1 / (chance * share), least, state, found
                    )
    return found


@inlined
def _eliminated(table: Words, pool: Ints, detectors: int, pooled: int) -> Ints:
    """Reduce all items by those of the pool. Returns the ones that the earlier ones cancel."""
    relations = []
    masks = np.empty(table.shape[1], np.uint64)
    for slot, item in enumerate(pool):
        table[pooled + (slot >> 6), item] ^= bit(slot)
        lead = 0
        while lead < detectors and not table[lead, item]:
            lead += 1
        if lead == detectors:
            relations.append(item)
            continue
        shift = np.uint64(lowest_bit(table[lead, item]))
        for other in range(len(masks)):
            masks[other] = np.uint64(0) - (table[lead, other] >> shift & np.uint64(1))
        for word in range(len(table)):
            added = table[word, item]
            if added:
                row = table[word]
                for other in range(len(masks)):
                    row[other] ^= masks[other] & added
    return np.array(relations, np.int64)


@helper
def _hashes(words: Words) -> Words:
    """One for each column, which is 0 for a column of zeros."""
    keys = np.zeros(words.shape[1], np.uint64)
    for word in range(len(words)):
        for item in range(len(keys)):
            key = (keys[item] ^ words[word, item]) * np.uint64(0x9E3779B97F4A7C15)
            keys[item] = key ^ key >> np.uint64(32)
    return keys


@inlined
def _closing(
    table: Words, items: Items, is_pooled: np.ndarray, relations: Ints
) -> list[tuple[int, int]]:
    """The sets of up to two items outside the pool that the pool can complete to a logical.

    Their reduced detectors cancel, and they or a relation have an answer. -1 is no item.
    """
    keys = _hashes(table[: items.answer])
    answers = _hashes(table[items.answer : items.pooled])
    has_logical = False
    for relation in relations:
        has_logical |= answers[relation] != 0
    latest = np.full(4 * len(keys), -1)  # a hash table, whose entries link to earlier ones
    earlier = np.empty(len(keys), np.int64)
    found = [(-1, -1)]
    for item in np.flatnonzero(~is_pooled):
        if not keys[item] and (has_logical or answers[item]):
            found.append((int(item), -1))
        place = np.int64(keys[item] % np.uint64(len(latest)))
        other = latest[place]
        earlier[item] = other
        latest[place] = item
        while other >= 0:
            if keys[other] == keys[item] and (has_logical or answers[other] != answers[item]):
                found.append((int(item), other))
            other = earlier[other]
    return found if has_logical else found[1:]


@inlined
def _members(pooled: Words, pool: Ints, first: int, second: int, length: int) -> Ints:
    members = np.empty(length, np.int64)
    count = 0
    for slot in range(len(pool)):
        if pooled[slot >> 6] & bit(slot):
            members[count] = pool[slot]
            count += 1
    for outside in (first, second):
        if outside >= 0:
            members[count] = outside
            count += 1
    return members


@helper
def _add_halves(
    items: Items,
    trial: int,
    own: Ints,
    factor: float,
    cutoff: float,
    state: Words,
    found: list[Half],
) -> float:
    """Draw halves of one logical: the more, the more it weighs. Returns their worth."""
    weight = factor
    singles = 0.0  # the odds of one item outside the pool, and then of two
    pairs = 0.0
    for item in own:
        weight *= items.odds[item].sum() / items.chances[item]
        outside = 1 / items.chances[item] - 1
        pairs += singles * outside
        singles += outside
    weight /= 1 + singles + pairs
    shorter = items.shorter ** len(own)
    draws = int(min(_MOST_HALVES, 1 + weight * shorter / cutoff))
    fates = np.empty(len(own), np.int64)
    kept = 0.0
    for _ in range(draws):
        score = 0.0
        drawn = weight / draws
        for place, item in enumerate(own):
            luck = random_unit(state) * items.odds[item].sum()
            fate = ERASED
            if luck < items.odds[item, ERROR]:
                fate = ERROR
            elif luck < items.odds[item, ERROR] + items.odds[item, EXPLAINING]:
                fate = EXPLAINING
            fates[place] = fate
            score += items.scores[item, fate]
            drawn *= items.true[item, fate] / items.odds[item, fate]
        chance = min(1.0, drawn * shorter / cutoff)
        if score > -_TIE and random_unit(state) < chance:
            worth = drawn * shorter / chance
            found.append(Half(trial, drawn / chance, worth, own, fates.copy()))
            kept += worth
    return kept
