"""The resumable, parallel code search."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from tricycle_lib.algebra.orders import Orders, parse_orders
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.runtime.checks import instance, refuse_changed, switch, whole
from tricycle_lib.runtime.files import PathLike
from tricycle_lib.runtime.interrupts import stoppable
from tricycle_lib.runtime.pool import Pool, worker_pool
from tricycle_lib.runtime.progress import tracked
from tricycle_lib.runtime.work import Deadline
from tricycle_lib.search.front import Find, named, verify, write_finds
from tricycle_lib.search.journal import Journal
from tricycle_lib.search.space import abelian_groups
from tricycle_lib.search.units import Settings, parse_type, plan_units, run_unit

MAX_ORDER = 1024


@dataclass(frozen=True, repr=False)
class SearchResult:
    """A search's Pareto front, and how much of the space it covered.

    Attributes:
        front: The finds by name, each verified afresh.
        exhausted: The groups in which every inequivalent candidate was screened.
        sampled: The groups that were too large for that, and got all their samples or climbs.
        unfinished: The groups with work left when time ran out.
        unverified: Screened codes that may belong on the front, but were not verified in time.
        screened: The number of candidates.
        seconds: The processor time of screening them, earlier runs included.
    """

    front: dict[str, Find]
    exhausted: tuple[tuple[int, ...], ...]
    sampled: tuple[tuple[int, ...], ...]
    unfinished: tuple[tuple[int, ...], ...]
    unverified: int
    screened: int
    seconds: float

    def write(self, path: PathLike) -> Path:
        """Write the front as a table that `read_codes` reads."""
        return write_finds(path, self.front)

    def __repr__(self) -> str:
        summary = (
            f"{self.screened:,} candidates; groups: {len(self.exhausted)} exhausted, "
            f"{len(self.sampled)} sampled, {len(self.unfinished)} unfinished"
        )
        if self.unverified:
            summary += f"; {self.unverified} codes await verification"
        lines = [summary]
        for name, find in self.front.items():
            ccz = f", depth {find.depth}, K_CCZ >= {find.k_ccz}" if find.depth else ""
            lines.append(f"{name}: {find}{ccz}")
        return "\n".join(lines)


def _verify_job(settings: Settings, code: TricycleCode) -> dict[str, Any]:
    return {"verified": verify(code, ccz=settings.ccz).to_row()}


def _finished(
    pool: Pool, job: Callable[[Any], dict[str, Any]], items: Sequence[Any], deadline: Deadline
) -> Iterator[dict[str, Any]]:
    """Run a job on each item as workers come free, and yield the results until the deadline."""
    waiting = deque(items)
    while (waiting or pool) and not deadline.passed:
        while waiting and pool.has_room:
            pool.submit(waiting[0], job, waiting.popleft())
        yield from (result for _, result in pool.results(deadline))


@stoppable
def search_codes(
    code_type: str | Iterable[int] = "4-2-2",
    *,
    max_order: int | None = None,
    min_order: int = 2,
    groups: Iterable[Orders] | None = None,
    ccz: bool = True,
    min_k: int = 1,
    max_k: int | None = None,
    min_distance: int = 3,
    max_distance: int = 12,
    max_depth: int | None = None,
    samples: int = 20_000,
    climbs: int = 0,
    seed: int = 0,
    time_limit: float | None = None,
    store: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    command: str = "tricycle_lib.search_codes",
) -> SearchResult:
    """Search connected codes of one type, and keep the Pareto front.

    Args:
        code_type: The three weights, such as "4-2-2".
        max_order: Search every Abelian group up to this order.
        min_order: The order to begin with.
        groups: Search just these groups, each given by its orders.
        ccz: Keep only codes whose cup-product circuit acts non-trivially.
        min_k: The least K.
        max_k: The greatest K.
        min_distance: The least D_Z.
        max_distance: Screening does not tell distances from this one on apart.
        max_depth: The greatest CCZ depth.
        samples: Random candidates for each group that is too large to exhaust.
        climbs: Local searches for each such group, in place of the samples. One replaces a
            polynomial at a time, to reach `min_k` and then to raise D_Z and D_X.
        seed: Decides those candidates.
        time_limit: Seconds. The last fifth is kept for verifying the front.
        store: A journal of finished work, from which the search resumes.
        workers: Processes; by default one per core.
        scheduler: The address of a Dask cluster to use instead.
        progress: Show the progress of long work.
        command: What the journal names as the origin of its entries.

    Returns:
        The `front` by name, each find with its `code` and figures, and which groups were
        `exhausted`, `sampled` or left `unfinished`.

    >>> import tricycle_lib as tl
    >>> result = tl.search_codes("4-2-2", groups=[(2, 2, 4)], min_k=6, min_distance=4, workers=1)
    >>> list(result.front)
    ['48-6-4']
    """
    weights = parse_type(code_type)
    deadline = Deadline(time_limit)
    samples = whole("samples", samples, 1, 10**8)
    climbs = whole("climbs", climbs, 0, 10**5)
    ccz = switch("ccz", ccz)
    instance("command", command, str)
    if groups is not None:
        refuse_changed(search_codes, "to given groups", min_order=min_order)
    if not ccz:
        refuse_changed(search_codes, "without a CCZ circuit", max_depth=max_depth)
    min_k = whole("min_k", min_k, 1, 10**9)
    min_distance = whole("min_distance", min_distance, 1, 10**9)
    settings = Settings(
        weights=weights,
        ccz=ccz,
        min_k=min_k,
        min_distance=min_distance,
        seed=whole("seed", seed, 0, 10**9),
        max_distance=whole("max_distance", max_distance, min_distance, 99),
        max_k=None if max_k is None else whole("max_k", max_k, min_k, 10**9),
        max_depth=None if max_depth is None else whole("max_depth", max_depth, 1, 10**9),
        local=climbs > 0,
    )
    if ccz and any(weight % 2 for weight in weights):
        raise ValueError("an odd weight has no cup-product circuit; search it without the CCZ")
    plan = {
        orders: plan_units(settings, orders, samples, climbs)
        for orders in chosen_groups(max_order, min_order, groups)
    }
    units = [unit for own in plan.values() for unit in own]
    journal = Journal(store, settings, command, deadline)
    if not deadline.passed and any(unit not in journal.units for unit in units):
        journal.require_writable()

    # Each stage has its own pool, so that screening that is cut short does not hold up the rest.
    hire = partial(worker_pool, workers, scheduler=scheduler, deadline=deadline)
    with hire() as pool:
        jobs = [unit for unit in units if unit not in journal.units]
        entries = _finished(pool, partial(run_unit, settings), jobs, deadline.share(0.8))
        for entry in tracked(entries, "screening", len(jobs), progress):
            journal.add(entry)
    with hire() as pool:
        while True:  # a verified find may lose its place on the front to another
            todo = [f.code for f in journal.front(units) if f.code not in journal.verified]
            if not todo or deadline.passed:
                break
            entries = _finished(pool, partial(_verify_job, settings), todo, deadline)
            for entry in tracked(entries, "verifying the front", len(todo), progress):
                journal.add(entry)

    done = [journal.units[unit] for unit in units if unit in journal.units]
    complete = [orders for orders, own in plan.items() if all(u in journal.units for u in own)]
    return SearchResult(
        front=named(find for find in journal.front(units) if find.code in journal.verified),
        exhausted=tuple(orders for orders in complete if all(u.parts for u in plan[orders])),
        sampled=tuple(orders for orders in complete if not all(u.parts for u in plan[orders])),
        unfinished=tuple(orders for orders in plan if orders not in complete),
        unverified=len(todo),
        screened=sum(entry["screened"] for entry in done),
        seconds=sum(entry["seconds"] for entry in done),
    )


def chosen_groups(
    max_order: int | None, min_order: int, groups: Iterable[Orders] | None
) -> list[tuple[int, ...]]:
    """The orders of the groups that a search's arguments name."""
    if (max_order is None) == (groups is None):
        raise ValueError("give either max_order or groups")
    if isinstance(groups, Iterable) and not isinstance(groups, str):
        return [parse_orders(orders) for orders in groups]
    if groups is not None:
        return [parse_orders(groups)]
    first = whole("min_order", min_order, 1, MAX_ORDER)
    last = whole("max_order", max_order, first, MAX_ORDER)
    return [orders for order in range(first, last + 1) for orders in abelian_groups(order)]
