import itertools

import numpy as np
import pytest
import stim

import tricycle_lib as tl
from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.algebra.polynomials import Polynomial
from tricycle_lib.ccz.orbits import product_ansatz
from tricycle_lib.ccz.preorientation import all_splits
from tricycle_lib.circuits.five_stage import five_stage_walk
from tricycle_lib.circuits.flows import (
    cycle_circuit,
    measures_stabilizers,
)
from tricycle_lib.codes.random_codes import random_codes
from tricycle_lib.paper.statements import ccz, schedules
from tricycle_lib.paper.statements.products import kunneth_k
from tricycle_lib.paper.statements.soundness import field_degrees, misread_square, soundness_profile

MIXES = list(itertools.product((2, 3), (3, 4), (2, 5)))


@pytest.mark.parametrize("orders", [(8,), (2, 4), (3, 3), (2, 2, 2)])
def test_five_conditions_are_the_leibniz_rule(orders):
    group, rng, failures = AbelianGroup(orders), np.random.default_rng(0), set()
    for weight in (2, 3, 4, 4, 4, 5, 6):
        polynomial = Polynomial(group, tuple(rng.choice(group.size, weight, replace=False)))
        for split in all_splits(polynomial):
            valid = split.failed_condition() is None
            assert valid == ccz.obeys_leibniz_rule(split)
            failures.add(split.failed_condition())
    assert {None, 1, 2, 3} <= failures


@pytest.mark.parametrize("orders", [(3, 3), (2, 3)])
def test_the_printed_sum_is_ours_for_odd_groups_and_zero_for_even_ones(orders):
    code = tl.TricycleCode(orders, "1+x", "1+y", "x+y")
    factors = [tl.preorientations(p)[0].factor for p in code.polynomials]
    ours = product_ansatz(code.group, factors)
    sums = ccz.printed_ansatz(code.group, factors)
    assert len(sums) == 6
    for triple, printed in sums.items():
        assert np.flatnonzero(printed).tolist() == ours[triple].tolist() * (code.group.size % 2)


@pytest.mark.parametrize("weights", MIXES)
def test_detectors_are_deterministic_at_the_papers_depths(weights):
    odd, total, rng = sum(w % 2 for w in weights), sum(weights), np.random.default_rng(0)
    for code in random_codes(3, weights):
        assert schedules.measured_depths(code, 4) == schedules.quoted_depths(code, 4, odd)
        times, move = tl.five_stage_schedule(code).times, five_stage_walk(weights, aligned=False)
        for _ in range(10):
            times = move(times, rng)
        shuffled, coloration = tl.Schedule(code, times), tl.coloration_schedule(code)
        assert shuffled.depth == total + max(0, odd - 1)
        assert coloration.depth == 2 * total - min(weights)
        for schedule, basis in itertools.product(
            (shuffled, coloration, tl.staggered_schedule(code)), "XZ"
        ):
            circuit = tl.memory_circuit(code, basis, 3, schedule=schedule, both_bases=True)
            assert circuit.detector_error_model().num_errors == 0
            assert measures_stabilizers(code, cycle_circuit(code, schedule.layers))
            assert tl.Schedule.from_text(code, schedule.to_text()) == schedule
            for layer in str(circuit).split("TICK")[1:-1]:
                used = [
                    t.value
                    for op in stim.Circuit(layer)
                    if op.name != "DETECTOR"
                    for t in op.targets_copy()
                ]
                assert len(used) == len(set(used))


def test_soundness_of_the_toric_code_is_the_area_of_a_loop():
    code = tl.TricycleCode((5, 5, 5), "1+x", "1+y", "1+z")
    assert soundness_profile(code, 6) == {4: 1, 6: 3}  # a face, and a loop round a cube's corner


@pytest.mark.parametrize("orders", [(7,), (15,), (3, 15), (3, 9)])
def test_fields_are_counted_by_the_idempotents(orders):
    group = AbelianGroup(orders)
    squaring = np.eye(group.size, dtype=np.uint8)[group.scale(np.arange(group.size), 2)]
    degrees = field_degrees(group)
    assert sum(degrees) == group.size
    assert len(degrees) == group.size - gf2.rank(squaring ^ np.eye(group.size, dtype=np.uint8))


def test_the_kunneth_formula_holds_for_odd_groups_and_fails_for_a_known_even_one():
    odd = [code for code in random_codes(150, seed=3) if code.group.size % 2]
    assert len(odd) > 10 and all(kunneth_k(code) == code.k for code in odd)
    code = tl.TricycleCode((2, 2), "1 + x", "1 + y", "1 + x + y + xy")
    assert (code.k, kunneth_k(code)) == (3, 1 + 2 + 2)  # Ann(c) needs two generators


def test_a_misread_square_has_the_weights_of_the_real_code():
    code = tl.TricycleCode((5, 5, 5), "1 + x", "1 + y", "1 + z")
    square = np.zeros((3, 5, 5, 5), dtype=int)
    square[0, 0, :3, :3] = 1
    assert misread_square(3) == ((code.hz @ square.ravel() % 2).sum(), square.sum())
    line = np.zeros_like(square)
    line[0, :, 0, 0] = 1
    assert not (code.hx @ line.ravel() % 2).any()
