"""Long rows against the walk that adds every word."""

import numpy as np
import pytest
import scipy.sparse

import tricycle_lib as tl
from tricycle_lib.simulator.long_rows import written_out
from tricycle_lib.simulator.walk import Walk


@pytest.mark.parametrize("density", [0.002, 0.05, 0.5])
def test_rows_with_shared_parts_are_those_of_a_dense_walk(density):
    code = tl.TricycleCode((2, 2), "1+x", "1+y", "1+xy")
    walk = Walk(tl.Factory(code, p=1e-3, ending="decode").written().circuit)
    rng = np.random.default_rng(0)
    table = rng.integers(0, 1 << 64, (walk.outputs + walk.legs, 300), np.uint64)
    table[rng.random(table.shape) > density] = 0
    numbers = np.split(np.arange(len(table)), [walk.outputs])
    keys = [("outputs", slice(None), numbers[0]), ("legs", slice(None), numbers[1])]
    parts = rng.permutation(walk.starts[-1])[:2000]
    rows = walk.long_effects(keys, scipy.sparse.csr_array(table), parts)
    dense = walk.effects([(kind, chosen, table[own]) for kind, chosen, own in keys], parts)
    assert (rows.shared > 64) == (density > 0.01)
    assert dense.any() and np.array_equal(written_out(rows), dense)
