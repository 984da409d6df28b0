"""The cost of a state against counts by hand, a queue and a simulated machine."""

import itertools
from collections import Counter

import numpy as np
import pytest

import tricycle_lib as tl
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.factory.block import prepared
from tricycle_lib.factory.cost import cost_of

QUAD = tl.quadcycle_codes["54-6"]
JOINED = 0.4  # the chance that six good blocks give a state


def factory(wait=0, **options):
    delivery = tl.Delivery(QUAD, schedule="five-stage", repair=False, wait=wait)
    options = {"gauge": "ideal", "schedule": "five-stage"} | options
    return tl.Factory(QUAD, p=1e-3, deliver=delivery, **options)


def counts(passing, joined=JOINED):
    """What very many attempts give, if the blocks pass with these chances."""
    shots = 10**9
    extra = Counter({prepared(block): round(shots * own) for block, own in enumerate(passing)})
    extra["preparations"] = shots
    return Counts(shots, 0, round(shots * (1 - joined * np.prod(passing))), extra=extra)


def volume(made):
    """The qubit-layers of one attempt."""
    return 2 * cost_of(made, counts([1] * 6, 1)).qubit_layers.value


def test_a_qubit_counts_from_its_reset_to_its_measurement():
    made = factory()
    layers = Counter()
    for operations in made.operations:
        assert [each.name for each in operations].count("FIX") in (0, 1)
        first = {}
        for layer, name, qubits in operations:
            for qubit in qubits[:, 0].tolist():
                if name in ("R", "RX"):
                    first[qubit] = layer
                elif name in ("M", "MX"):
                    layers[qubit] = layer + 1 - first.pop(qubit)
        # The output is ready when the tricycle blocks are read: after two CCZ layers and the CNOTs.
        layers.update({qubit: 4 - layer for qubit, layer in first.items()})
    assert len(layers) == made.qubits == 3 * (54 + 90)
    assert volume(made) == pytest.approx(layers.total())


def test_the_fix_is_a_noisy_layer_of_its_own():
    made = factory()
    layers = {name: layer for layer, name, _ in reversed(made.operations[0])}
    last_result = max(layer for layer, name, _ in made.operations[0] if name == "M")
    assert (layers["FIX"], layers["CCZ"]) == (last_result + 1, last_result + 2)
    after = tl.factory_text(made).partition("CX rec")[2].splitlines()[1]
    assert after == "DEPOLARIZE1(0.001) " + " ".join(map(str, range(27)))


def test_a_block_that_waits_suffers_and_is_charged():
    plain = factory()
    waiting = factory(wait=10)
    assert volume(waiting) - volume(plain) == pytest.approx(10 * 3 * (27 + 54))
    kept = [tl.simulate_factory(made, shots=10_000).accepted for made in (plain, waiting)]
    assert kept[1] < 0.6 * kept[0]


def test_with_perfect_packing_the_cost_is_that_of_a_queue():
    made = factory()
    passing = [0.8] * 3 + [0.5] * 3
    joined = 3 * (27 * 5 + 54 * 2)  # the fix, 2 layers of CCZ, CNOTs and a readout
    tricycles = 2 * cost_of(made, counts([0.5] * 3 + [1] * 3, 1)).qubit_layers.value - volume(made)
    alone = [tricycles / 3] * 3 + [(volume(made) - joined - tricycles) / 3] * 3
    assert 27 * 8 < alone[0] <= 54 * 8 and 54 * 6 < alone[3] <= 90 * 8
    rng = np.random.default_rng(0)
    joins = rng.geometric(JOINED, 10**5).sum()
    spent = rng.geometric(passing, (joins, 6)).sum(axis=0) @ alone + joins * joined
    cost = cost_of(made, counts(passing))
    assert cost.qubit_layers.value == pytest.approx(spent / (2 * 10**5), rel=0.02)
    assert cost.qubit_rounds == pytest.approx(cost.qubit_layers.value / 8)
    together = cost_of(factory(restart="all"), counts(passing)).qubit_layers.value
    assert together == pytest.approx(volume(made) / (2 * JOINED * np.prod(passing)))


@pytest.mark.parametrize("qubits", [432, 1000, 2500])
def test_a_finite_machine_costs_what_its_simulation_does_at_the_best_numbers(qubits):
    cost = cost_of(factory(), counts([0.8] * 3 + [0.5] * 3), qubits)
    rng = np.random.default_rng(0)
    cycles = 50_000
    states = {}
    for tricycles in range(3, (qubits - 3 * 90) // 54 + 1):
        outputs = (qubits - 54 * tricycles) // 90
        passed = np.minimum(
            rng.binomial(tricycles, 0.8, cycles), rng.binomial(outputs, 0.5, cycles)
        )
        states[tricycles, outputs] = 2 * rng.binomial(passed // 3, JOINED).mean()
    best = max(states.values())
    assert cost.cycle == 8 + 5 and np.dot(cost.blocks, [54, 90]) <= qubits
    assert cost.cycles == pytest.approx(1 / best, rel=0.05)
    assert cost.qubit_layers.value == pytest.approx(qubits * cost.cycle * cost.cycles)


def test_blocks_with_other_gauge_supports_do_not_stand_in_for_each_other():
    made = tl.Factory(QUAD, p=1e-3)
    passing = [0.7, 0.6, 0.8, 1, 1, 1]
    cost = cost_of(made, counts(passing), 2000)
    *tricycles, outputs = cost.blocks
    rng = np.random.default_rng(0)
    passed = rng.binomial(tricycles, passing[:3], (10**5, 3)).min(axis=1)
    states = 2 * JOINED * np.minimum(passed, outputs // 3).mean()
    assert cost.cycles == pytest.approx(1 / states, rel=0.01)


def test_a_larger_machine_is_never_slower_and_never_beats_perfect_packing():
    made = tl.Factory(QUAD, p=1e-3)
    own = counts([0.7, 0.6, 0.8, 1, 1, 1])
    costs = [cost_of(made, own, qubits) for qubits in range(made.qubits, 4000, 173)]
    assert all(one.cycles >= other.cycles for one, other in itertools.pairwise(costs))
    assert min(cost.qubit_layers.value for cost in costs) > cost_of(made, own).qubit_layers.value
