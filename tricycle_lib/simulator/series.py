"""Full detection without sampling: the sum over every set of up to three faults."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Floats, Ints, Words
from tricycle_lib.algebra.compiling import kernel
from tricycle_lib.runtime.progress import tracked
from tricycle_lib.runtime.work import Deadline, OutOfTime
from tricycle_lib.simulator.detection import reduced, spread
from tricycle_lib.simulator.experiment import ExactExperiment
from tricycle_lib.simulator.loss import survival
from tricycle_lib.simulator.table import STAGES, FaultTable, Prints

ORDERS = 3
_MOST_TRIPLES = 10**8  # of classes with X errors that no Z detector sees, each a few microseconds


@dataclass(frozen=True, repr=False)
class Series:
    """The infidelity of a circuit, as a series in the number of faults.

    Attributes:
        acceptance: The probability that nothing is detected.
        terms: For each number of faults, their share of the infidelity. It is empty if the
            sets were too many for the time, or the noise is not made of independent faults.
        stages: The infidelity by stage, under full detection; a set of faults is shared equally
            among its faults.
    """

    acceptance: float
    terms: dict[int, float]
    stages: dict[str, float]

    @property
    def infidelity(self) -> float:
        """The infidelity. Sets of more faults can only add to it."""
        return sum(self.terms.values())

    @property
    def order(self) -> int | None:
        """The fewest faults that spoil an accepted state, or None if none of these can."""
        return next((order for order, term in self.terms.items() if term), None)

    @property
    def least_order(self) -> int:
        """The order, or the lower bound on it."""
        return self.order or len(self.terms) + 1

    def __repr__(self) -> str:
        if not self.terms:
            return "the sets of up to three faults were not summed"
        terms = ", ".join(f"{term:.3g} from {w} faults" for w, term in self.terms.items() if term)
        found = f"infidelity {self.infidelity:.3g} ({terms})" if terms else "no failure"
        return f"acceptance {self.acceptance:.4g}; {found} up to {max(self.terms)} faults"


class _Classes(NamedTuple):
    """Faults grouped by their X part, sorted by `z_events`. Class 0 is "no fault".

    Class `c` has the variants `bounds[c]` to `bounds[c + 1]`, which differ in their Z part.
    `leading` has a variant's rate in each stage as the first fault of a set.
    """

    z_events: Words
    history: Words
    example: Ints
    bounds: Ints
    phases: Words
    rates: Floats
    leading: Floats


NO_SERIES = Series(math.nan, {}, {})


def fault_series(experiment: ExactExperiment, deadline: Deadline) -> Series:
    """The acceptance and the infidelity, from all sets of up to three faults.

    Each set is simulated exactly. The series is accurate while each order is much smaller than
    the one before. If time runs out, a ValueError says so.
    """
    with deadline.enforced():
        table = experiment.table()
        prints = table.prints()
        classes = _classes(table, prints, experiment.orbit_weights(table))
    alike = np.unique(classes.z_events, return_counts=True)[1]
    if len(table.noise.exclusive) or (alike[0] - 2) * (alike @ alike) > _MOST_TRIPLES:
        return NO_SERIES
    firsts = np.flatnonzero(np.add.reduceat(classes.leading.sum(axis=1), classes.bounds[:-1]))
    sums = np.zeros((2, ORDERS, len(STAGES)))
    stop = np.zeros(1, dtype=np.int64)
    for done, first in enumerate(tracked(firsts.tolist(), "sets of faults", len(firsts))):
        deadline.watch(partial(_add_sets, prints, classes, first, sums, stop), lambda: stop.fill(1))
        if deadline.passed:
            raise OutOfTime(
                f"time ran out after {done / len(firsts):.0%} of the sets of up to three faults"
            )
    if prints.histories.checks.gave_up[0]:
        return NO_SERIES
    silent = 1 + sums[0].sum()
    failing = sums[1] / silent
    return Series(
        acceptance=float(silent * math.exp(-classes.rates[1:].sum()) * survival(table.circuit)),
        terms=dict(enumerate(failing.sum(axis=1).tolist(), 1)),
        stages=dict(zip(STAGES, failing.sum(axis=0).tolist(), strict=True)),
    )


def _classes(table: FaultTable, prints: Prints, weights: Ints) -> _Classes:
    keys = np.column_stack([prints.z_events, prints.history, prints.phases])
    real = np.append(0, np.flatnonzero(keys.any(axis=1) & (table.noise.rates > 0)))
    faults = prints.faults[real]
    rates = np.append(1, table.noise.rates[real[1:]])
    keys, first, merged = np.unique(keys[real], axis=0, return_index=True, return_inverse=True)
    leading = np.zeros((len(keys), len(STAGES)))
    np.add.at(leading, (merged[1:], table.stages(faults[1:])), (rates * weights[real])[1:])
    changes = 1 + np.flatnonzero((keys[1:, :2] != keys[:-1, :2]).any(axis=1))
    bounds = np.unique([0, 1, *changes, len(keys)])
    z_events, history = keys[bounds[:-1], :2].T.copy()
    example = faults[first[bounds[:-1]]]
    phases = keys[:, 2:].copy()
    return _Classes(
        z_events,
        history,
        example,
        bounds,
        phases,
        np.bincount(merged, rates).astype(float),
        leading,
    )


@kernel
def _add_sets(prints: Prints, classes: _Classes, first: int, sums: Floats, stop: Ints) -> None:
    """Add the chances of acceptance and of failure of all sets led by one class, until `stop`."""
    z_events = classes.z_events
    history = classes.history
    bounds = classes.bounds
    rates = classes.rates
    leading = classes.leading
    rest = np.empty_like(classes.phases)
    leaders = [i for i in range(bounds[first], bounds[first + 1]) if leading[i].any()]
    for second in range(len(z_events)):
        wanted = z_events[first] ^ z_events[second]
        third = max(second, np.searchsorted(z_events, wanted))
        while third < len(z_events) and z_events[third] == wanted and not stop[0]:
            chosen = np.array([first, second, third])
            offset = np.zeros(2, np.uint64)
            basis = np.zeros((0, 2), np.uint64)
            silent = single = 1.0
            if history[first] ^ history[second] ^ history[third]:
                offset, basis, silent, single = spread(prints, classes.example[chosen])
            for each in (second, third):
                for i in range(bounds[each], bounds[each + 1]):
                    rest[i, 0], rest[i, 1] = reduced(
                        basis, classes.phases[i, 0], classes.phases[i, 1]
                    )
            events, logical = reduced(basis, offset[0], offset[1])
            order = 1 + (second > 0) + (third > 0)
            share = 1 / order if order < 3 or third > second else 1 / 6
            for i in leaders:
                own = reduced(basis, classes.phases[i, 0], classes.phases[i, 1])
                kept = failed = 0.0
                for j in range(bounds[second], bounds[second + 1]):
                    needed = events ^ own[0] ^ rest[j, 0]
                    low = bounds[third]
                    high = bounds[third + 1]
                    if not len(basis) and high - low > 16:  # then they are still sorted
                        events_of = classes.phases[low:high, 0]
                        high = low + np.searchsorted(events_of, needed, "right")
                        low += np.searchsorted(events_of, needed)
                    for k in range(low, high):
                        if rest[k, 0] == needed:
                            wrong = logical ^ own[1] ^ rest[j, 1] ^ rest[k, 1]
                            kept += rates[j] * rates[k] * silent
                            failed += rates[j] * rates[k] * (silent if wrong else silent - single)
                for stage in range(leading.shape[1]):
                    sums[0, order - 1, stage] += share * kept * leading[i, stage]
                    sums[1, order - 1, stage] += share * failed * leading[i, stage]
            third += 1
