import numpy as np
import pytest

import tricycle_lib as tl
from tricycle_lib.circuits.judges import HookJudge
from tricycle_lib.circuits.long_search import recolour
from tricycle_lib.codes.random_codes import random_codes


@pytest.mark.parametrize("weights", [(2, 2, 2), (4, 2, 2), (4, 4, 2), (3, 3, 2)])
def test_hooks_give_the_distance_of_stims_circuit(weights):
    rng = np.random.default_rng(0)
    for code in random_codes(3, weights, groups=[(12,), (3, 5), (2, 7)], seed=3):
        times = tl.coloration_schedule(code).times
        for basis in "XZ" * 8:
            times = recolour(times, rng, basis)
        schedule = tl.Schedule(code, times)
        assert schedule.depth == tl.coloration_schedule(code).depth
        for basis in "XZ":
            quality = HookJudge(code, basis).quality(times)
            circuit = tl.memory_circuit(code, basis, 2, 1e-3, schedule)
            assert tl.undetected_errors(circuit, orders=1).weight == quality.distance


def test_the_search_beats_the_plain_colouring():
    code = tl.paper_codes["84-6"]
    plain, best = (
        tl.undetected_errors(tl.memory_circuit(code, "X", 1, 1e-3, schedule), orders=1)
        for schedule in (
            tl.coloration_schedule(code),
            tl.best_schedule(code, family="coloration", steps=60, time_limit=None),
        )
    )
    assert (-best.weight, best.rate) < (-plain.weight, plain.rate)
