"""How a factory's state is delivered: the output code, and how that is prepared."""

import hashlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from tricycle_lib.circuits.schedule import Schedule
from tricycle_lib.codes.quadcycle import QuadcycleCode
from tricycle_lib.factory.tuning import given_schedule, output_schedule
from tricycle_lib.runtime.checks import instance, one_of, switch, whole

_MAX_ROUNDS = 50


class Delivery:
    """The teleportation of a factory's state into three blocks of a quadcycle code.

    Each such block starts in |0> and has its checks measured, so that it is ready just as the
    tricycle blocks are. One layer of CNOTs joins the two, and the tricycle blocks are measured in
    X. The attempt aborts unless their X checks agree with what the quadcycle blocks measured.

    Args:
        code: The output code.
        rounds: The checks of each round of its preparation, such as `["X", "Z"]`.
        schedule: The order of its CNOTs, or a name; by default one that is tuned for the checks
            that it measures. One for the X checks alone will do if no round has Z checks.
        repair: With "output", one error in the first results of each output block is repaired from
            its metachecks. True repairs any number in all blocks, and False none. A block that is
            not repaired aborts.
        copies: Copy each tricycle qubit to a check qubit, so that two CCZ layers run as one.
        wait: The layers that every prepared block waits for the others, with idle noise. By default
            many blocks are prepared side by side, and six that pass together go on at once.

    >>> import tricycle_lib as tl
    >>> quad = tl.quadcycle_codes["54-6"]
    >>> tl.Factory(quad.tricycle, p=1e-3, deliver=tl.Delivery(quad, rounds=["X", "Z"])).protocol
    'Z, CCZ; into X, Z'
    """

    def __init__(
        self,
        code: QuadcycleCode,
        *,
        rounds: str | Sequence[str] = "X",
        schedule: Schedule | str | None = None,
        repair: bool | str = "output",
        copies: bool = False,
        wait: int = 0,
    ) -> None:
        instance("deliver", code, QuadcycleCode)
        code.require_delivery()
        self.code = code
        self.rounds = round_checks("rounds", rounds, 1)
        self.repair: bool | str
        if isinstance(repair, str):
            self.repair = one_of("repair", repair, ("output",))
        else:
            self.repair = switch("repair", repair)
        self.copies = switch("copies", copies)
        self.wait = whole("wait", wait, 0, 1000)
        if "X" not in "".join(self.rounds):
            raise ValueError("some round of the output code must measure its X checks")
        self.checks = "X" if {*self.rounds} == {"X"} else "XZ"
        self._schedule = given_schedule(code, self.checks, schedule)

    @cached_property
    def schedule(self) -> Schedule:
        """The order of the output code's CNOTs."""
        return self._schedule or output_schedule(self.code, self.checks)

    def to_dict(self) -> dict[str, Any]:
        """What defines the delivery, as JSON data, beside its tricycle code."""
        schedule = hashlib.sha256(self.schedule.to_text().encode()).hexdigest()[:24]
        options = {"repair": self.repair, "copies": self.copies, "wait": self.wait}
        flags = {name: value for name, value in options.items() if value}
        return {"d": str(self.code.d), "rounds": self.rounds, "schedule": schedule} | flags

    def __repr__(self) -> str:
        parts = list(self.rounds)
        if self.repair != "output":
            parts.append("with all repairs" if self.repair else "without repairs")
        if self.copies:
            parts.append("with copies")
        if self.wait:
            parts.append(f"waiting {self.wait} layers")
        return f"delivered into [[{self.code.n},{self.code.k}]] after {', '.join(parts)}"


def round_checks(name: str, rounds: object, least: int) -> tuple[str, ...]:
    """The checks of each round, from a number of full rounds, a list or a text."""
    if isinstance(rounds, str):
        rounds = rounds.replace(",", " ").split()
    if not isinstance(rounds, list | tuple):
        return ("XZ",) * whole(name, rounds, least, _MAX_ROUNDS)
    whole(f"the number of {name}", len(rounds), least, _MAX_ROUNDS)
    return tuple(one_of(name, each, ("XZ", "X", "Z")) for each in rounds)
