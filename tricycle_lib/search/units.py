"""What to search, cut into seeded units of work."""

import math
import re
import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from tricycle_lib.algebra.bits import Ints, random_state
from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.algebra.polynomials import Polynomial
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.runtime.checks import whole
from tricycle_lib.search.front import Find, bounded_distance, undominated
from tricycle_lib.search.local import Height, climb
from tricycle_lib.search.screen_kernel import Filters, screen
from tricycle_lib.search.space import Space

EXHAUSTIVE_LIMIT = 1 << 26  # triples up to translation; their bitmap takes 8 MB
_TRIPLES_PER_UNIT = 1 << 21
_SAMPLES_PER_UNIT = 5000
_CLIMB_NODES = 3000  # the work that a climb spends on each D_X
_CLIMB_DISTANCE = 12  # it proves D_Z up to here, and beyond only for its best steps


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
    local: bool = False
    max_k: int | None = None

    def __post_init__(self) -> None:
        for name, least in (("min_k", 1), ("min_distance", 1), ("seed", 0)):
            object.__setattr__(self, name, whole(name, getattr(self, name), least, 10**9))
        object.__setattr__(
            self, "max_distance", whole("max_distance", self.max_distance, self.min_distance, 99)
        )
        if self.max_k is not None:
            object.__setattr__(self, "max_k", whole("max_k", self.max_k, self.min_k, 10**9))
        if self.max_depth is not None:
            object.__setattr__(self, "max_depth", whole("max_depth", self.max_depth, 1, 10**9))
        if self.ccz and any(weight % 2 for weight in self.weights):
            raise ValueError("an odd weight has no cup-product circuit; search it without the CCZ")

    def to_dict(self) -> dict[str, Any]:
        """The settings as JSON data; `local` and `max_k` appear only where they are set."""
        fields = asdict(self) | {"weights": list(self.weights)}
        return {
            key: value for key, value in fields.items() if value or key not in ("local", "max_k")
        }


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
    """Part `part` of an exhaustive search in `parts` parts, or if that is 0, a sample or climb."""

    orders: tuple[int, ...]
    part: int
    parts: int


def plan_units(
    settings: Settings, orders: tuple[int, ...], samples: int, climbs: int = 0
) -> list[Unit]:
    """The units of one group."""
    size = Space(AbelianGroup(orders), settings.weights, settings.ccz).size
    if size <= EXHAUSTIVE_LIMIT:
        parts = math.ceil(size / _TRIPLES_PER_UNIT)
        return [Unit(orders, part, parts) for part in range(parts)]
    return [
        Unit(orders, part, 0) for part in range(climbs or math.ceil(samples / _SAMPLES_PER_UNIT))
    ]


@lru_cache(maxsize=1)
def _space(settings: Settings, orders: tuple[int, ...]) -> Space:
    return Space(AbelianGroup(orders), settings.weights, settings.ccz)


class _Screen:
    """The screening kernel with one unit's group, filters and random stream."""

    def __init__(self, settings: Settings, unit: Unit) -> None:
        self.settings, self.space = settings, _space(settings, unit.orders)
        seeds, group = (settings.seed, unit.part, *unit.orders), self.space.group
        self.rng, self._state = np.random.default_rng(seeds), random_state(*seeds)
        self._ends = np.cumsum([0, *settings.weights])
        self._inverse = group.subtract(0, np.arange(group.size))
        depth = settings.ccz * (settings.max_depth or 1 << 30)
        self._filters = Filters(
            settings.min_k, settings.min_distance, settings.max_distance, depth, False
        )

    def __call__(self, triples: Ints, **changes: Any) -> Ints:
        table, filters = self.space.group.table, self._filters._replace(**changes)
        rows = screen(table, self._inverse, triples, self._ends, filters, self._state)
        return np.asarray(rows * (rows[:, :1] <= (self.settings.max_k or math.inf)))

    def code(self, triple: Ints) -> TricycleCode:
        group, parts = self.space.group, np.split(triple, self._ends[1:3])
        return TricycleCode(group.orders, *(Polynomial(group, tuple(part)) for part in parts))


def _climbed(look: _Screen) -> tuple[Ints, Ints, int]:
    """The steps of one climb that meet the settings, their rows, and the candidates tried."""
    wanted, steps = look.settings, []
    cap = min(wanted.max_distance, _CLIMB_DISTANCE)

    def height(triple: Ints, least: Height) -> Height:
        # Below the wanted K, distance is given up for K, though not down to a useless code.
        distance = max(min(4, wanted.min_distance), least[1] * (least[0] == wanted.min_k))
        [row] = look(triple[None], min_k=least[0], min_distance=distance, max_distance=cap)
        k, d_z = min(int(row[0]), wanted.min_k), int(row[1])
        if k < wanted.min_k or d_z < min(cap, wanted.min_distance):
            return k, d_z, 0
        if (k, d_z, row[2]) >= least:  # the screen's bound on D_X is too loose to climb on
            row[2] = min(row[2], bounded_distance(look.code(triple), "X", _CLIMB_NODES).upper)
            row[1] = wanted.max_distance if d_z == cap else d_z
            steps.append(np.concatenate([row, triple]))
        return k, d_z, int(row[2])

    tried = climb(look.space, height, look.rng)
    table = np.array(steps, dtype=np.int64).reshape(-1, 6 + sum(wanted.weights))
    triples, rows = table[:, 6:].copy(), table[:, :6].copy()
    proven = rows[:, 1] <= cap
    while len(todo := [row for row in _front(rows) if not proven[row]]):
        rows[todo, 1], proven[todo] = look(triples[todo], min_distance=1)[:, 1], True
    kept = proven & (rows[:, 1] >= wanted.min_distance)
    return triples[kept], rows[kept], tried


def _front(rows: Ints) -> Ints:
    return undominated(rows * (1, 1, 1, -1, 1, 1))


def run_unit(settings: Settings, unit: Unit) -> dict[str, Any]:
    """Screen a unit's candidates, and return their front and how many there were."""
    began, look = time.process_time(), _Screen(settings, unit)
    if settings.local and not unit.parts:
        triples, results, screened = _climbed(look)
    else:
        triples = (
            look.space.exhaustive(unit.part, unit.parts)
            if unit.parts
            else look.space.sample(_SAMPLES_PER_UNIT, look.rng)
        )
        results, screened = look(triples), len(triples)
        triples, results = triples[results[:, 0] > 0], results[results[:, 0] > 0]

    # A candidate gets a careful second look before it may push others off the front.
    careful = np.zeros(len(results), dtype=bool)
    while not careful[front := _front(results)].all():
        todo = front[~careful[front]]
        again = look(triples[todo], min_distance=1, max_distance=1, careful=True)
        results[todo, 2] = np.minimum(results[todo, 2], again[:, 2])
        results[todo, 4], careful[todo] = np.maximum(results[todo, 4], again[:, 4]), True

    finds = []
    for terms, (k, d_z, d_x, depth, states, _) in zip(
        triples[front], results[front].tolist(), strict=True
    ):
        code = look.code(terms)
        z_bounds = d_z, d_z if d_z < settings.max_distance else code.n
        finds.append(Find(code, k, z_bounds, (1, d_x), depth, states).to_row())
    seconds = round(time.process_time() - began, 2)
    return {"screened": screened, "passed": len(results), "seconds": seconds, "finds": finds}
