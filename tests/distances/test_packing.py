import json
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import tricycle_lib as tl
from tricycle_lib.codes.random_codes import random_codes
from tricycle_lib.distances.packing import certified_bound, class_bounds
from tricycle_lib.distances.problem import Packing, Problem
from tricycle_lib.runtime.files import bundled

CODE = tl.paper_codes["84-6"]
PROBLEM = Problem.of_code(CODE, "X")


@pytest.fixture(scope="module")
def certificate():
    found = tl.distance(CODE, "X", method="packing")
    assert (found.lower, found.upper) == (12, 12)
    return found.certificate


def test_each_class_gets_the_bound_of_plain_fractions(certificate):
    packing = certificate[-1]
    weighted = [
        (weight, set(CODE.translation(shift)[qubits].tolist()))
        for weight, qubits in zip(packing.weights, packing.logicals, strict=True)
        for shift in packing.shifts
    ]
    load = max(sum(w for w, z in weighted if qubit in z) for qubit in range(CODE.n))
    bounds = class_bounds(PROBLEM, packing)
    assert len(bounds) == 64
    for index, bound in enumerate(bounds):
        x = set(np.flatnonzero((index >> np.arange(6) & 1) @ PROBLEM.classes % 2).tolist())
        total = sum(Fraction(w, load) for w, z in weighted if len(x & z) % 2)
        assert bound == math.ceil(total)


def test_a_packing_never_exceeds_the_distance_and_often_reaches_it():
    pairs = [
        (tl.distance(code, basis, method="packing").lower, tl.distance(code, basis).lower)
        for code in random_codes(25, groups=[(12,), (3, 5), (3, 6)], seed=4)
        for basis in ("X", "Z", "SS")
        if code.k <= 9
    ]
    assert all(packed <= exact for packed, exact in pairs)
    assert sum(packed == exact for packed, exact in pairs) > len(pairs) / 2


def test_a_packing_can_fall_short():
    """The Golay code's logicals all weigh 7 or more, so at most 23 / 7 of them fit."""
    row = np.isin(np.arange(23), [0, 1, 2, 3, 4, 7, 10, 12])
    checks = [np.roll(row, shift) for shift in range(11)]
    found = tl.distance(tl.CssCode(checks, checks), "X", method="packing")
    assert (found.lower, found.upper) == (4, 7)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"logicals": [[0]], "weights": [1]}, "does not commute"),
        ({"logicals": [[84]], "weights": [1]}, "not a list of qubits"),
        ({"weights": [1] * 99}, "one logical for each weight"),
        ({"weights": [-1]}, "positive whole numbers"),
        ({"weights": [0.5]}, "positive whole numbers"),
        ({"weights": [2**70]}, "positive whole numbers"),
        ({"shifts": [28]}, "elements of the group"),
        ({"shifts": []}, "elements of the group"),
    ],
)
def test_what_is_no_packing_is_refused(certificate, change, cause):
    with pytest.raises(ValueError, match=cause):
        certified_bound(PROBLEM, [replace(certificate[0], **change), *certificate[1:]])


def test_stabilizers_and_repeats_prove_nothing():
    stabilizer = Packing([np.flatnonzero(CODE.hz[0]).tolist()], [1], list(range(28)))
    assert not class_bounds(PROBLEM, stabilizer).any()
    repeated = Packing([np.flatnonzero(CODE.logical_z[0]).tolist()] * 50, [1] * 50, [0] * 9)
    assert class_bounds(PROBLEM, repeated).max() == 1


@pytest.mark.parametrize(
    "doctor",
    [
        lambda entry: entry["certificate"].pop(),
        lambda entry: entry["certificate"][-1]["logicals"][0].pop(),
        lambda entry: entry["certificate"][-1]["weights"].__setitem__(0, 10**7),
        lambda entry: entry["certificate"][-1].update(shifts=[0]),
    ],
)
def test_the_stored_certificate_of_480_6_is_checked_when_read(tmp_path, doctor):
    code, path = tl.paper_codes["480-6"], tmp_path / "d.json"
    path.write_text(bundled("data", "distances.json").read_text())
    found = tl.distance(code, "X", store=path, time_limit=0)
    assert (found.lower, found.upper, bool(found.certificate)) == (40, 40, True)
    stored = json.loads(path.read_text())
    doctor(stored["distances"][Problem.of_code(code, "X").id])
    path.write_text(json.dumps(stored))
    with pytest.raises(ValueError, match="no valid certificate"):
        tl.distance(code, "X", store=path)


def test_a_store_of_format_1_gains_a_certificate(tmp_path):
    path = tmp_path / "d.json"
    assert not tl.distance(CODE, "X", store=path).certificate
    assert json.loads(path.read_text())["format"] == 1
    tl.distance(CODE, "X", method="packing", store=path)
    assert json.loads(path.read_text())["format"] == 2
    assert certified_bound(PROBLEM, tl.distance(CODE, "X", store=path).certificate) == 12


def test_too_many_classes_are_refused():
    with pytest.raises(ValueError, match="K to be at most 16, not 24"):
        tl.distance(tl.paper_codes["270-24"], "X", method="packing")
