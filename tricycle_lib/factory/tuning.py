"""The parts that a delivering factory gets if it names none. The clock decides none of them.

A code of the catalogue gets those that a long search found. Any other gets a short search for each.
"""

from functools import lru_cache

from tricycle_lib.ccz.circuit import CczCircuit
from tricycle_lib.ccz.methods import ccz_circuit
from tricycle_lib.circuits.default import default_schedule, resolve_schedule
from tricycle_lib.circuits.schedule import Schedule, is_saved
from tricycle_lib.codes.css import CssCode
from tricycle_lib.codes.quadcycle import QuadcycleCode
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.distances.exact import by_cluster_search
from tricycle_lib.distances.problem import Problem
from tricycle_lib.factory.catalog import stored_parts
from tricycle_lib.factory.gauge import GaugePlan
from tricycle_lib.factory.hooks import tuned_schedule
from tricycle_lib.factory.orientation import best_oriented
from tricycle_lib.runtime.work import Deadline

plain_ccz = lru_cache(maxsize=32)(ccz_circuit)


def given_schedule(code: CssCode, checks: str, given: Schedule | str | None) -> Schedule | None:
    """As `resolve_schedule`, for rounds of only these `checks`; None stands for the default."""
    if given is None or (isinstance(given, str) and given.casefold() == "best"):
        return None
    if isinstance(given, str) and is_saved(given):
        given = Schedule.from_text(code, given)
    if isinstance(given, Schedule) and given.checks == checks and given.code == code:
        return given
    return resolve_schedule(code, given)


def block_schedule(code: TricycleCode, checks: str) -> Schedule:
    """That of the tricycle blocks, for rounds of "Z" checks or of "XZ"."""
    parts = stored_parts(code)
    if parts and checks == "Z":
        return Schedule.from_text(code, parts.schedule)
    return default_schedule(code, checks=checks)


def output_schedule(code: QuadcycleCode, checks: str) -> Schedule:
    """That of the output blocks, for rounds of "X" checks or of "XZ"."""
    parts = stored_parts(code)
    if parts and checks == "X":
        return Schedule.from_text(code, parts.output_schedule)
    return tuned_schedule(code, checks)


@lru_cache(maxsize=32)
def oriented_ccz(code: TricycleCode) -> CczCircuit:
    """The CCZ circuit whose CZ errors do the least harm."""
    parts = stored_parts(code)
    if parts:
        return plain_ccz(code, preorientations=parts.preorientations)
    with Deadline().enforced():
        return best_oriented(plain_ccz(code))


def gauge_plan(code: TricycleCode) -> GaugePlan:
    """By default, D_Z copies, by a lower bound that does not depend on the clock."""
    parts = stored_parts(code)
    if parts:
        return parts.gauge
    with Deadline().enforced():
        found = by_cluster_search(Problem.of_code(code, "Z"), Deadline(), max_nodes=10_000)
    return GaugePlan(found.lower)
