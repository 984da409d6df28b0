"""What to search, cut into seeded units of work."""

import math
import re
import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from tricycle_lib.algebra.bits import random_state
from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.algebra.polynomials import Polynomial
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.runtime.checks import whole
from tricycle_lib.search.front import Find, undominated
from tricycle_lib.search.screen_kernel import Filters, screen
from tricycle_lib.search.space import Space

EXHAUSTIVE_LIMIT = 1 << 26  # triples up to translation; their bitmap takes 8 MB
_TRIPLES_PER_UNIT = 1 << 21
_SAMPLES_PER_UNIT = 5000


@dataclass(frozen=True)
class Settings:
    """Everything that decides the outcome of a unit; `search_codes` explains the fields."""

    weights: tuple[int, ...]
    ccz: bool
    min_k: int
    min_distance: int
    max_distance: int
    max_depth: int | None
    seed: int

    def __post_init__(self) -> None:
        for name, least in (("min_k", 1), ("min_distance", 1), ("seed", 0)):
            object.__setattr__(self, name, whole(name, getattr(self, name), least, 10**9))
        object.__setattr__(
            self, "max_distance", whole("max_distance", self.max_distance, self.min_distance, 99)
        )
        if self.max_depth is not None:
            object.__setattr__(self, "max_depth", whole("max_depth", self.max_depth, 1, 10**9))
        if self.ccz and any(weight % 2 for weight in self.weights):
            raise ValueError("an odd weight has no cup-product circuit; search it without the CCZ")

    def to_dict(self) -> dict[str, Any]:
        """The settings as JSON data."""
        return asdict(self) | {"weights": list(self.weights)}


def parse_type(code_type: str | Iterable[int]) -> tuple[int, ...]:
    """The three weights, heaviest first.

    >>> parse_type("2-4-2")
    (4, 2, 2)
    """
    text = code_type if isinstance(code_type, str) else str(code_type)
    if not re.fullmatch(r"[(\[\s]*([2-8][-–,x\s]*){3}[)\]\s]*", text):
        raise ValueError(f"type = {code_type!r}: expected three weights from 2 to 8, such as 4-2-2")
    return tuple(sorted(map(int, re.findall(r"\d", text)), reverse=True))


@dataclass(frozen=True)
class Unit:
    """Part `part` of an exhaustive search in `parts` parts, or of a random one if that is 0."""

    orders: tuple[int, ...]
    part: int
    parts: int


def plan_units(settings: Settings, orders: tuple[int, ...], samples: int) -> list[Unit]:
    """The units of one group."""
    size = Space(AbelianGroup(orders), settings.weights, settings.ccz).size
    if size <= EXHAUSTIVE_LIMIT:
        parts = math.ceil(size / _TRIPLES_PER_UNIT)
        return [Unit(orders, part, parts) for part in range(parts)]
    return [Unit(orders, part, 0) for part in range(math.ceil(samples / _SAMPLES_PER_UNIT))]


@lru_cache(maxsize=1)
def _space(settings: Settings, orders: tuple[int, ...]) -> Space:
    return Space(AbelianGroup(orders), settings.weights, settings.ccz)


def run_unit(settings: Settings, unit: Unit) -> dict[str, Any]:
    """Screen a unit's candidates, and return their front and how many there were."""
    began, space = time.process_time(), _space(settings, unit.orders)
    group, seeds = space.group, (settings.seed, unit.part, *unit.orders)
    if unit.parts:
        triples = space.exhaustive(unit.part, unit.parts)
    else:
        triples = space.sample(_SAMPLES_PER_UNIT, np.random.default_rng(seeds))
    ends, state = np.cumsum([0, *settings.weights]), random_state(*seeds)
    inverse, max_depth = group.subtract(0, np.arange(group.size)), settings.max_depth or 1 << 30
    filters = Filters(
        settings.min_k,
        settings.min_distance,
        settings.max_distance,
        settings.ccz * max_depth,
        False,
    )
    results = screen(group.table, inverse, triples, ends, filters, state)
    triples, results, screened = (
        triples[results[:, 0] > 0],
        results[results[:, 0] > 0],
        len(triples),
    )

    # A candidate gets a careful second look before it may push others off the front.
    careful = np.zeros(len(results), dtype=bool)
    second_look = filters._replace(min_distance=1, max_distance=1, careful=True)
    while not careful[front := undominated(results * (1, 1, 1, -1, 1, 1))].all():
        todo = front[~careful[front]]
        again = screen(group.table, inverse, triples[todo], ends, second_look, state)
        results[todo, 2] = np.minimum(results[todo, 2], again[:, 2])
        results[todo, 4], careful[todo] = np.maximum(results[todo, 4], again[:, 4]), True

    finds = []
    for terms, (k, d_z, d_x, depth, states, _) in zip(
        triples[front], results[front].tolist(), strict=True
    ):
        code = TricycleCode(
            unit.orders, *(Polynomial(group, tuple(t)) for t in np.split(terms, ends[1:3]))
        )
        z_bounds = d_z, d_z if d_z < settings.max_distance else code.n
        finds.append(Find(code, k, z_bounds, (1, d_x), depth, states).to_row())
    seconds = round(time.process_time() - began, 2)
    return {"screened": screened, "passed": len(results), "seconds": seconds, "finds": finds}
