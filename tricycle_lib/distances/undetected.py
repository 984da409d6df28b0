"""Full error detection without sampling: sums over the lightest undetected fault sets."""

import math
from dataclasses import dataclass

import numpy as np
import stim

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Floats, Ints
from tricycle_lib.decoders.model import ErrorModel
from tricycle_lib.distances.fault_symmetry import fault_orbits
from tricycle_lib.distances.faults import FaultProblem
from tricycle_lib.runtime.checks import whole
from tricycle_lib.runtime.interrupts import stoppable
from tricycle_lib.runtime.progress import tracked
from tricycle_lib.runtime.work import Deadline, OutOfTime
from tricycle_lib.solvers.clusters import ClusterSearch, shard_count

_AFFORDABLE = 300_000  # nodes of one order, up to which the next is added by default
_ACCEPTANCE_ORDER = 4


@dataclass(frozen=True, repr=False)
class UndetectedErrors:
    """What happens to a circuit when every shot with a detection event is discarded.

    Attributes:
        acceptance: The probability that no detector fires; NaN if time ran out during the set-up.
        weight: The circuit distance: the fewest faults that flip an observable unseen. None if
            no faults can, and only a lower bound if `exact` is false.
        terms: For each included number of faults, its share of the odds of a logical error.
        counts: For each included number of faults, how many such sets there are.
        exact: False if time ran out before the leading order was known, or if the sums count
            outcomes of one noise channel that in truth exclude each other.
    """

    acceptance: float
    weight: int | None
    terms: dict[int, float]
    counts: dict[int, int]
    exact: bool = True

    @property
    def rate(self) -> float:
        """The logical error rate per accepted shot, from the included orders; NaN if unknown."""
        odds = sum(self.terms.values())
        return odds / (1 + odds) if self.exact or self.terms else math.nan

    @property
    def leading(self) -> float:
        """The leading order alone."""
        return next(iter(self.terms.values()), self.rate)

    def __repr__(self) -> str:
        head = f"acceptance {self.acceptance:.4g}; "
        if not self.exact and self.terms:
            return (
                f"{head}circuit distance at least {self.weight}; rate about {self.rate:.3g} "
                "(exclusive outcomes were taken as independent)"
            )
        if not self.exact:
            return head + f"circuit distance at least {self.weight} (time ran out)"
        if self.weight is None:
            return head + "no undetected faults flip an observable"
        orders = ", ".join(f"{term:.3g} from {w} faults" for w, term in self.terms.items())
        return (
            head
            + f"circuit distance {self.weight}; rate {self.rate:.3g} per accepted shot ({orders})"
        )


@stoppable
def undetected_errors(
    circuit: stim.Circuit | stim.DetectorErrorModel,
    *,
    orders: int | None = None,
    time_limit: float | None = 120,
    workers: int | None = None,
) -> UndetectedErrors:
    """The acceptance, circuit distance and logical error rate of any circuit under full detection.

    With odds p / (1 - p) per fault of stim's error model, a set of faults is as likely as no fault
    times the product of its odds. Summing over the undetected sets, order by order, gives the rate.
    The acceptance includes undetected sets of up to four faults. Both are series in p, and are
    accurate while each order is much smaller than the one before.

    Args:
        circuit: A noisy circuit with detectors and observables, or its error model.
        orders: How many orders to include, 1 to 3; by default 2 if that is quick, else 1. Never
            more than the distance, since beyond that sets of two separate logicals would count.
        time_limit: Seconds, or None for no limit.
        workers: Threads; by default one per core.

    Returns:
        The `acceptance`, the circuit distance as `weight`, and the `rate` per accepted shot.

    >>> import stim
    >>> import tricycle_lib as tl
    >>> circuit = stim.Circuit.generated("repetition_code:memory", rounds=1, distance=3,
    ...                                  before_round_data_depolarization=0.015)
    >>> tl.undetected_errors(circuit, orders=1)
    acceptance 0.9703; circuit distance 3; rate 1.03e-06 per accepted shot (1.03e-06 from 3 faults)
    """
    deadline = Deadline(time_limit)
    if orders is not None:
        whole("orders", orders, 1, 3)
    try:
        with deadline.enforced():
            problem = FaultProblem.of(circuit)
            model = problem.model
            if ((model.priors >= 0.5) | (model.priors == 0)).any():
                raise ValueError(
                    "a fault has a probability of 0.5 or above, so a series in p does not apply"
                )
            can_fail = _can_fail(model)
            orbits = fault_orbits(model)
    except OutOfTime:
        return UndetectedErrors(math.nan, 1, {}, {}, exact=False)
    acceptance = problem.unheralded * _acceptance(model, orbits, deadline.share(0.3), workers)
    if not can_fail:
        return UndetectedErrors(acceptance, None, {}, {})

    odds = model.priors / (1 - model.priors)
    search = ClusterSearch(model.checks, model.observables, orbits, odds=odds)
    terms: dict[int, float] = {}
    counts: dict[int, int] = {}
    weight = nodes = 0
    while len(terms) < min([orders or 2, *terms]):
        if terms and orders is None and nodes > _AFFORDABLE:
            break
        weight += 1
        result = _totals(search, weight, nodes, deadline, workers)
        if result is None:
            break
        totals, nodes = result
        if terms or totals[weight, 1]:
            terms[weight] = float(totals[weight, 0])
            counts[weight] = round(totals[weight, 1])
    exact = bool(terms) and problem.exclusive is None
    return UndetectedErrors(acceptance, min(terms, default=weight), terms, counts, exact)


def _can_fail(model: ErrorModel) -> bool:
    """False if it is known that no undetected faults flip an observable."""
    if not model.observables.any():
        return False
    if model.checks.shape[0] * len(model.priors) >= 10**8:
        return True
    return len(gf2.complement(model.checks.toarray(), model.observables)) > 0


def _acceptance(model: ErrorModel, orbits: Ints, deadline: Deadline, workers: int | None) -> float:
    chance = float(np.prod(1 - model.priors))
    if len(model.priors) and not deadline.passed:
        odds = model.priors / (1 - model.priors)
        search = ClusterSearch(model.checks, None, orbits, odds=odds)
        silent = _totals(search, _ACCEPTANCE_ORDER, 10**5, deadline, workers)
        if silent is not None:
            unseen = odds[np.diff(model.checks.indptr) == 0]
            chance *= np.prod(1 + unseen) * math.exp(silent[0][2:, 0].sum())
    return min(1.0, float(chance))


def _totals(
    search: ClusterSearch, limit: int, previous_nodes: int, deadline: Deadline, workers: int | None
) -> tuple[Floats, int] | None:
    shards = shard_count(10 * previous_nodes)
    running = search.sharded(limit, shards, deadline, count=True, workers=workers)
    done = list(tracked(running, f"sets of {limit} faults", shards))
    if len(done) < shards:
        return None
    return np.sum([shard.totals for shard in done], axis=0), sum(shard.nodes for shard in done)
