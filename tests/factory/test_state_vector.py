"""The factory against amplitudes, on three blocks of a six-qubit code."""

import itertools
from functools import cache

import numpy as np
import pytest

import tricycle_lib as tl
from tricycle_lib.factory.block import cnot_layers
from tricycle_lib.simulator.detection import chances

CODE = tl.TricycleCode(2, "1 + x", "1 + x", "1 + x")
FACTORY = tl.Factory(CODE, noise=tl.NoiseModel(gate=0.01), ending="detect", schedule="five-stage")
CNOTS = np.vstack(cnot_layers(FACTORY.schedule))
GATES = FACTORY.ccz.gates
BASIS = np.arange(64)
BITS = BASIS[:, None] >> np.arange(6) & 1
SYNDROMES = BITS @ CODE.hz.T % 2 @ (1 << np.arange(6))
CODEWORDS = BASIS[SYNDROMES == 0]


def number(rows):
    return rows @ (1 << np.arange(6))


@cache
def kraus(faults):
    """For each Z result, the operator of a round whose X results are +1."""
    states, signs = np.arange(256), np.ones(256)  # data, and both X check qubits in |+>
    for place, (control, target) in enumerate(CNOTS):
        states = states ^ (states >> control & 1) << target
        for pauli in (pauli for where, pauli in faults if where == place):
            for slot, qubit in enumerate((control, target)):
                signs = signs * (-1.0) ** ((pauli >> 3 + slot & 1) * (states >> qubit & 1))
                states = states ^ (pauli >> slot & 1) << qubit
    operators = np.zeros((64, 64, 64))
    np.add.at(operators, (states >> 8, states & 63, np.arange(256) & 63), signs / 4)
    return operators


@cache
def prepared(faults):
    """The unnormalised state of a block after the fix; every record must give the same one."""
    states = kraus(faults) @ np.full(64, 1 / 8)
    fixed = [states[m][BASIS ^ np.flatnonzero(m == SYNDROMES)[-1]] for m in set(SYNDROMES)]
    assert np.linalg.matrix_rank(fixed) <= 1
    return 2 * fixed[0]


def apply_ccz(vector, places, faults=()):
    for index, gate in enumerate(GATES):
        a, b, c = (place >> qubit & 1 for place, qubit in zip(places, gate, strict=True))
        vector = vector * (1 - 2 * np.einsum("i,j,k->ijk", a, b, c))
        for pauli in (pauli for where, pauli in faults if where == index):
            for block, qubit in enumerate(gate):
                if pauli >> 3 + block & 1:
                    signs = 1 - 2 * (places[block] >> qubit & 1)
                    vector = vector * signs.reshape([-1 if b == block else 1 for b in range(3)])
                places[block] = places[block] ^ (pauli >> block & 1) << qubit
    return vector


def in_turn(table, located, faults):
    """Each fault's gate, counting the six rounds' CNOTs block by block and then the CCZs."""
    steps, found = table.walk.circuit.instructions, []
    for place, row, paulis in (located(table, fault) for fault in faults):
        step = steps[place]
        alike = [s for s in steps[:place] if s.name == step.name]
        block = step.targets[0, 0] // 14
        own = sum(len(s.targets) for s in alike if s.targets[0, 0] // 14 == block)
        first = (6 if step.name == "DEPOLARIZE3" else 2 * block) * len(CNOTS)
        pauli = sum((p & 1) << slot | (p >> 1) << 3 + slot for slot, p in enumerate(paulis))
        found.append((first + own + row, pauli))
    return found


def accepted_output(located):
    """The amplitudes on the code's basis states after an accepted run."""

    def among(index, count=None):
        first = index * len(CNOTS)
        return tuple((w - first, p) for w, p in located if 0 <= w - first < (count or len(CNOTS)))

    blocks = [prepared(among(2 * block)) for block in range(3)]
    places = [np.flatnonzero(block) for block in blocks]
    vector = np.einsum("i,j,k->ijk", *(b[p] for b, p in zip(blocks, places, strict=True)))
    vector = apply_ccz(vector, places, among(6, len(GATES)))
    for block, place in enumerate(places):
        rounds = kraus(())[0] @ kraus(among(2 * block + 1))[0]
        vector = np.tensordot(vector, rounds[np.ix_(CODEWORDS, place)], (0, 1))
    return vector


IDEAL = apply_ccz(np.full((16,) * 3, 1 / 64), [CODEWORDS] * 3)


def test_the_ideal_output_is_no_product_state():
    assert np.allclose(accepted_output([]), IDEAL)
    assert np.linalg.matrix_rank(IDEAL.reshape(16, -1)) > 1


def fault_sets(table, prints):
    """All single faults, random pairs, and pairs whose X errors hide each other."""
    rng, faults = np.random.default_rng(1), np.arange(1, len(table.noise.faults))
    hidden = [
        (first, rng.choice(faults[prints.z_events[faults] == prints.z_events[first]]))
        for first in rng.choice(faults, 600)
    ]
    return [*faults[:, None], *rng.choice(faults, (200, 2)), *np.array(hidden)]


def test_every_single_fault_and_sampled_pairs(located):
    table = tl.FactoryExperiment(FACTORY).table()
    prints, seen = table.prints(), set()
    for faults in fault_sets(table, prints):
        output = accepted_output(in_turn(table, located, faults))
        kept, right = np.sum(output**2), np.sum(output * IDEAL) ** 2
        assert chances(prints, faults) == pytest.approx((kept, kept - right), abs=1e-9), faults
        seen.add((round(kept, 6), round(kept - right, 6)))
    assert {(0, 0), (1, 0), (1, 1)} < seen
    assert any(0 < wrong < 1 for _, wrong in seen)  # only CZ errors give a fraction


def test_each_ccz_state_with_the_gauge_qubits_in_zero(located):
    experiment = tl.FactoryExperiment(FACTORY, per_state=True)
    prints = experiment.tests(table := experiment.table())
    labels = np.array(list(itertools.product((0, 1), repeat=2)))
    rows = [
        np.searchsorted(CODEWORDS, number(labels @ x.x[: x.tested] % 2))
        for x in FACTORY.logicals(True)
    ]
    ccz = np.array([1] * 7 + [-1]) / 8**0.5
    differ = False
    for faults in fault_sets(table, prints[0])[::-1][:1500]:
        output = 8 * accepted_output(in_turn(table, located, faults))[np.ix_(*rows)].reshape(
            (2,) * 6
        )
        kept = np.sum(output**2)
        matrix = output.transpose(0, 2, 4, 1, 3, 5).reshape(8, 8)
        right = np.sum((ccz @ matrix) ** 2), np.sum((matrix @ ccz) ** 2)
        for state in range(2):
            assert chances(prints[state], faults) == pytest.approx(
                (kept, kept - right[state]), abs=1e-9
            )
        differ |= not np.isclose(*right)
    assert differ
