"""Which logical qubits hold the CCZ states, and how the others are really put in |0>.

A gauge qubit matters only if the logical tensor joins it to the states. Such a one is measured in
Z during the preparation, like one more Z check, and fixed with the rest. Its logical Z is measured
on several supports by separate check qubits, so that the metachecks can catch a wrong result.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Bits, Ints
from tricycle_lib.ccz.circuit import CczCircuit
from tricycle_lib.ccz.subrank import search_subrank, subrank
from tricycle_lib.ccz.tensors import restrict
from tricycle_lib.codes.css import CssCode
from tricycle_lib.distances.sampling import InformationSets
from tricycle_lib.runtime.work import Deadline

_BASES = 24  # of the states, among which the one with the lightest gauge operators is taken
_SETS = 200


class GaugePlan(NamedTuple):
    """How gauge qubits are measured.

    Attributes:
        copies: The supports of each.
        lateness: The layers of Z checks that come before a support's last CNOT.
        seeds: The first decides among equally light gauge operators. Each block's own then decides
            among their supports, and the order of the CNOTs on each.
    """

    copies: int
    lateness: int = 3
    seeds: tuple[int, ...] = (0, 0, 0, 0)


@dataclass(frozen=True, eq=False)
class Logicals:
    """One block's logical operators, by their role.

    Attributes:
        x: The logical X of each logical qubit that starts in |+>.
        z: Their partners.
        tested: The number of first ones that are tested at the end.
        is_projected: Whether the others are ideally projected on |0> before that.
        supports: The qubits on which a gauge qubit is measured in Z, in the order of their CNOTs.
        lateness: As in `GaugePlan`.
    """

    x: Bits
    z: Bits
    tested: int
    is_projected: bool = False
    supports: tuple[Ints, ...] = ()
    lateness: int = 0

    @staticmethod
    @lru_cache(maxsize=8)
    def none(code: CssCode) -> "Logicals":
        """Those of a block in |0>."""
        return Logicals(code.hx[:0], code.hz[:0], 0)

    @property
    def measured(self) -> Bits:
        """The `supports` as rows."""
        rows = np.zeros((len(self.supports), self.x.shape[1]), np.uint8)
        for row, qubits in zip(rows, self.supports, strict=True):
            row[qubits] = 1
        return rows

    def carried_into(self, code: CssCode) -> "Logicals":
        """The same logical qubits in a code whose first qubits are this block's."""
        x = np.pad(self.x, ((0, 0), (0, code.n - self.x.shape[1])))
        return replace(self, x=x, z=_partners(code, x), supports=())


def _partners(code: CssCode, x: Bits) -> Bits:
    """The partners of some logical X. The code's other logical qubits are unused, and we may choose
    which those are. So they take the lightest logical X operators, which then do no harm.
    """
    kernel = gf2.nullspace(code.hz)
    basis = x
    while len(basis) < code.k:
        unused = gf2.matmul(gf2.nullspace(gf2.matmul(basis, code.logical_z.T)), code.logical_z)
        source = InformationSets(kernel, unused)
        basis = np.vstack([basis, source.sample(min(_SETS, source.chunk), code.n, 0)[0]])
    return gf2.matmul(gf2.inverse(gf2.matmul(code.logical_z, basis.T)), code.logical_z)[: len(x)]


def gauge_gates(logicals: Logicals, check_qubits: Ints) -> list[tuple[float, Ints]]:
    """Each gauge CNOT as a layer of its own, in order, and its place among the layers 0, 1, ..."""
    gates = []
    for qubits, check in zip(logicals.supports, check_qubits, strict=True):
        for left, qubit in enumerate(qubits[::-1]):
            gates.append((logicals.lateness - left - 0.5, np.array([[qubit, check]])))
    return sorted(gates, key=lambda gate: gate[0])


@lru_cache(maxsize=16)
def state_operators(ccz: CczCircuit) -> tuple[Bits, ...]:
    """For each block, the logical X of each extracted CCZ state."""
    with Deadline().enforced():  # these identify stored counts, so Ctrl-C must not change them
        states = subrank(ccz.logical_tensor)
    return tuple(block.x for block in states.operators(ccz.code))


@lru_cache(maxsize=16)
def ideal_gauge(ccz: CczCircuit, states: bool) -> tuple[Logicals, ...]:
    """Nothing is measured. With `states`, the gauge qubits are projected on |0> at the end."""
    code = ccz.code
    if not states:
        return (Logicals(code.logical_x, code.logical_z, code.k),) * 3
    blocks = []
    for tested in state_operators(ccz):
        x = np.vstack([tested, gf2.complement(np.vstack([code.hx, tested]), code.logical_x)])
        z = gf2.matmul(gf2.inverse(gf2.matmul(code.logical_z, x.T)), code.logical_z)
        blocks.append(Logicals(x, z, len(tested), is_projected=True))
    return tuple(blocks)


@lru_cache(maxsize=16)
def measured_gauge(ccz: CczCircuit, plan: GaugePlan) -> tuple[Logicals, ...]:
    """A choice of states whose gauge operators are lightest."""
    code = ccz.code
    first, *seeds = plan.seeds
    choices = _lightest_choices(ccz)
    blocks = []
    for (free, duals, pools), seed in zip(choices[first % len(choices)], seeds, strict=True):
        x = gf2.matmul(free, code.logical_x)
        z = gf2.matmul(duals, code.logical_z)
        supports = _spread_out(pools * plan.copies, code.n, np.random.default_rng(seed))
        blocks.append(Logicals(x, z, len(state_operators(ccz)[0]), False, supports, plan.lateness))
    return tuple(blocks)


@lru_cache(maxsize=16)
def _lightest_choices(ccz: CczCircuit) -> list[list[tuple[Bits, Bits, list[Bits]]]]:
    """For each block: the free X operators, their partners, and each gauge qubit's supports."""
    code = ccz.code
    tensor = ccz.logical_tensor
    count = len(state_operators(ccz)[0])
    lightest = lru_cache(None)(lambda key: _lightest(code, np.frombuffer(key, np.uint8)))
    choices: dict[tuple[int, int], list[list[tuple[Bits, Bits, list[Bits]]]]] = {}
    with Deadline().enforced():
        found = (search_subrank(tensor, 2, seed, Deadline(), prove=False) for seed in range(_BASES))
        for bases in [each.bases for each in found if each.lower == count] or [
            subrank(tensor).bases
        ]:
            for order in permutations(range(3)):
                blocks = []
                for free, duals, gauge in map(_split, _free_spaces(tensor, bases, order)):
                    blocks.append((free, duals, [lightest(row.tobytes()) for row in gauge]))
                weights = [int(pool[0].sum()) for *_, pools in blocks for pool in pools]
                choices.setdefault((max(weights, default=0), sum(weights)), []).append(blocks)
    return choices[min(choices)]


def _free_spaces(tensor: Bits, bases: tuple[Bits, ...], order: tuple[int, ...]) -> list[Bits]:
    """Each block's states, then as many more logical qubits as leave the tensor on them alone."""
    spaces = list(bases)
    for block in order:
        legs = [np.eye(len(tensor), dtype=np.uint8) if b == block else spaces[b] for b in range(3)]
        slices = np.moveaxis(restrict(tensor, legs), block, -1).reshape(-1, len(tensor))
        spaces[block] = np.vstack([bases[block], gf2.nullspace(np.ascontiguousarray(slices))])
    return spaces


def _split(free: Bits) -> tuple[Bits, Bits, Bits]:
    """The free X operators, their Z partners, and the Z operators of the remaining qubits."""
    rest = gf2.complement(free, np.eye(free.shape[1], dtype=np.uint8))
    duals = np.ascontiguousarray(gf2.inverse(np.vstack([free, rest])).T)
    return free, duals[: len(free)], duals[len(free) :]


def _lightest(code: CssCode, coefficients: Bits) -> Bits:
    """The lightest supports that sampling finds for one logical Z."""
    generator = np.vstack(
        [gf2.row_reduce(code.hz)[0], gf2.matmul(coefficients[None], code.logical_z)]
    )
    source = InformationSets(generator, code.logical_x)
    return np.unique(source.sample(min(_SETS, source.chunk), code.n, 0), axis=0)


def _spread_out(pools: list[Bits], n: int, rng: np.random.Generator) -> tuple[Ints, ...]:
    """A support from each pool, which overlaps the earlier ones as little as it can."""
    uses = np.zeros(n, np.int64)
    supports = []
    for pool in pools:
        shuffled = rng.permutation(pool)
        row = shuffled[np.argmin(shuffled @ uses**2)]
        uses += row
        supports.append(rng.permutation(np.flatnonzero(row)))
    return tuple(supports)
