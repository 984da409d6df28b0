"""Whether any decoder could correct every single fault of a factory.

A decoder acts three times. From the preparation's record it picks a repair; from the later Z
detectors, an X correction; and from the X detectors, a Z correction. For the first two we try
every operator that undoes some single fault with that record, and doing nothing. The third is then
decided exactly: it exists unless two outcomes have the same X detectors and differ in a logical.
"""

from collections import defaultdict
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np

from tricycle_lib.algebra.bits import Ints, Words, pack, unpack
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.decoders.mle import MleDecoder
from tricycle_lib.factory.detection import Prints, fingerprints, spread, start_of
from tricycle_lib.factory.faults import FaultTable
from tricycle_lib.factory.phases import flips_of
from tricycle_lib.factory.protocol import Factory
from tricycle_lib.factory.series import orbit_weights


def corrects_single_faults(factory: Factory) -> bool:
    """Whether some decoder in mode "correct" never fails on one fault."""
    if factory.repair_every:
        raise ValueError("single faults are enumerated only without repairs between CCZ layers")
    table = FaultTable(factory)
    prints, faults = fingerprints(table), table.faults()
    faults = np.append(0, faults[table.rates(faults) > 0])  # 0 is no fault at all
    leads = np.append(True, orbit_weights(table)[faults[1:] >> 6] > 0)
    for members in _groups(prints.repair[faults]):
        if leads[members].any():  # otherwise it is a translate of another group
            group = faults[members]
            repairs = _distinct([start_of(prints, np.array([fault])) for fault in (0, *group)])
            repairs = repairs if prints.repair[group[0]] else repairs[:1]
            if not any(_can_finish(table, prints, group, leads[members], r) for r in repairs):
                return False
    return True


def _groups(keys: Words) -> list[Ints]:
    """The places of equal keys."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, 1 + np.flatnonzero(np.diff(keys[order])))


def _distinct(rows: list[Words]) -> list[Words]:
    return list({row.tobytes(): row for row in rows}.values())


def _can_finish(
    table: FaultTable, prints: Prints, faults: Ints, leads: Ints, repair: Words
) -> bool:
    """Whether, after this repair, each pattern of later Z detectors has a right X correction."""
    for members in _groups(prints.z_events[faults]):
        if leads[members].any():
            classes = [faults[members][same] for same in _groups(prints.history[faults[members]])]
            starts = [start_of(prints, each[:1]) ^ repair for each in classes]
            timed = [flips_of(prints.stage, each[:1]) for each in classes]
            if not any(
                _are_distinguishable(prints, classes, starts, timed, correction)
                for correction in _corrections(table, starts)
            ):
                return False
    return True


def _corrections(table: FaultTable, starts: list[Words]) -> list[Words]:
    """The logical X of each explanation, and that of the lightest X error with its syndrome."""
    code, found = table.code, [np.zeros_like(starts[0])]
    for start in _distinct(starts):
        rows = []
        for own, error in zip(table.logicals, unpack(start, code.n), strict=True):
            syndrome = code.hz @ error % 2
            if syndrome.any():
                error = _lightest(code).decode_sampled(syndrome.astype(np.uint8)).faults ^ error
            rows.append(own.plus_z @ error % 2 @ own.plus_x % 2)
        found.append(pack(np.array(rows)))
    return _distinct(found[::-1])


@lru_cache(maxsize=1)
def _lightest(code: TricycleCode) -> MleDecoder:
    return MleDecoder(code.hz, 0.01)


def _are_distinguishable(
    prints: Prints, classes: list[Ints], starts: list[Words], timed: list[Ints], correction: Words
) -> bool:
    """Whether the X detectors always tell the logical outcome, within and between the classes."""
    spaces = []
    for faults, start, flips in zip(classes, starts, timed, strict=True):
        offset, span, _, _ = spread(prints, start ^ correction, flips)
        spaces.append((_numbers(prints.phases[faults] ^ offset), _numbers(span)))
    for (first, own), (second, other) in combinations_with_replacement(spaces, 2):
        basis: list[int] = []
        for row in own | other:
            if row := _reduced(row, basis):
                basis.append(row)
        hidden = any(row >> 64 == 0 for row in basis)  # a logical that no detector follows
        logicals = defaultdict[int, set[int]](set)
        for point in (_reduced(point, basis) for point in first):
            logicals[point >> 64].add(point)
        for point in (_reduced(point, basis) for point in second):
            if point >> 64 in logicals and (hidden or logicals[point >> 64] != {point}):
                return False
    return True


def _numbers(pairs: Words) -> set[int]:
    """Fingerprints of X detectors and logicals, as one number with the detectors on top."""
    return {events << 64 | logical for events, logical in pairs.tolist()}


def _reduced(number: int, basis: list[int]) -> int:
    for row in basis:
        number = min(number, number ^ row)
    return number
