import math

import numpy as np
import pytest
import stim

import tricycle_lib as tl
from tricycle_lib.circuits.five_stage import five_stage_family
from tricycle_lib.circuits.judges import ScheduleJudge
from tricycle_lib.codes.random_codes import random_codes
from tricycle_lib.decoders.model import ErrorModel
from tricycle_lib.distances.fault_symmetry import fault_orbits

CODE = tl.paper_codes["48-6"]


def exact(circuit):
    """Acceptance and error rate from the whole distribution of a small model."""
    model = ErrorModel.of(circuit)
    effects = np.vstack([model.observables, model.checks.toarray()])
    chances = np.eye(1, 1 << len(effects))[0]
    for mask, p in zip((1 << np.arange(len(effects))) @ effects, model.priors, strict=True):
        chances = (1 - p) * chances + p * chances[np.arange(len(chances)) ^ mask]
    silent = chances[: 1 << len(model.observables)]
    return silent.sum(), silent[1:].sum() / silent.sum()


@pytest.mark.parametrize(
    "circuit",
    [
        stim.Circuit.generated(
            "surface_code:rotated_memory_x",
            distance=3,
            rounds=2,
            after_clifford_depolarization=0.003,
        ),
        stim.Circuit.generated(
            "repetition_code:memory", distance=5, rounds=3, after_clifford_depolarization=0.01
        ),
        tl.memory_circuit(tl.TricycleCode(7, "1+x", "1+x^2", "1+x^3"), "X", 1, 0.002),
    ],
)
def test_the_series_converges_to_the_exact_distribution(circuit):
    acceptance, rate = exact(circuit)
    first, last = (tl.undetected_errors(circuit, orders=orders) for orders in (1, 3))
    assert last.acceptance == pytest.approx(acceptance, rel=1e-5)
    assert last.rate == pytest.approx(rate, rel=2e-3)
    assert first.rate < last.rate


def test_it_agrees_with_sampling():
    circuit = tl.memory_circuit(tl.published_codes["27-3"], "X", 1, 0.01, "five-stage")
    [counts] = tl.collect([tl.CircuitExperiment(circuit, None)], max_shots=10**6, workers=1)
    interval = tl.binomial_rate(counts.errors, counts.accepted, confidence=1 - 1e-6)
    assert counts.errors > 100
    assert interval.lower < tl.undetected_errors(circuit, orders=3).rate < interval.upper


def test_symmetry_is_found_only_where_it_holds_and_changes_nothing():
    circuit = tl.memory_circuit(CODE, "X", 2, 1e-3)
    orbits = fault_orbits(ErrorModel.of(circuit))
    assert np.bincount(orbits).max() == 16
    bare = stim.Circuit(
        "\n".join(
            f"DETECTOR {line.partition(')')[2]}" if line.startswith("DET") else line
            for line in str(circuit).splitlines()
        )
    )
    assert tl.undetected_errors(bare).terms == pytest.approx(
        tl.undetected_errors(circuit).terms, rel=1e-9, abs=0
    )
    lopsided = stim.Circuit(str(circuit).replace("TICK", "Z_ERROR(0.01) 0\nTICK", 1))
    assert np.bincount(fault_orbits(ErrorModel.of(lopsided))).max() == 1


def test_no_noise_no_observable_and_no_time():
    assert tl.undetected_errors(tl.memory_circuit(CODE)).rate == 0
    harmless = tl.undetected_errors(stim.Circuit("X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]"))
    assert (harmless.weight, harmless.acceptance) == (None, pytest.approx(0.9))
    large = tl.memory_circuit(tl.paper_codes["480-15"], "Z", 1, 1e-3)
    bounded = tl.undetected_errors(large, time_limit=1)
    assert not bounded.exact
    assert math.isnan(bounded.rate)


def test_the_direct_fault_model_is_stims():
    for code in random_codes(12, seed=4):
        for schedule in (tl.five_stage_schedule(code), tl.coloration_schedule(code)):
            theirs = tl.undetected_errors(tl.memory_circuit(code, "X", 2, 2e-3, schedule), orders=1)
            ours = ScheduleJudge(code, 2, 2e-3).quality(schedule.times)
            assert ours == pytest.approx((theirs.weight, theirs.leading), rel=1e-8)


def test_symmetry_does_not_change_the_ranking():
    ranking, judge = tl.rank_schedules(CODE, rounds=2), ScheduleJudge(CODE, 2, 1e-3)
    assert ranking.classes < 100
    assert {entry.times for entry in ranking.entries} == set(five_stage_family((4, 2, 2)))
    for entry in ranking.entries[::13]:
        assert judge.quality(entry.times) == pytest.approx(entry.quality, rel=1e-9, abs=0)


def test_best_schedule_of_48_6_gives_the_papers_rate():
    rare = tl.undetected_errors(
        tl.memory_circuit(CODE, "X", 4, 1e-3, tl.best_schedule(CODE, time_limit=None))
    )
    assert (rare.weight, round(rare.acceptance, 2)) == (4, 0.32)
    assert rare.rate / 24 == pytest.approx(6e-10, rel=0.2)


@pytest.mark.parametrize(
    ("name", "distance"), [("84-6", 4), ("84-6 depth 8", 5), ("108-6 depth 9", 6)]
)
def test_found_schedules_have_their_distance(name, distance):
    schedule = tl.found_schedules[name]
    assert (
        tl.undetected_errors(
            tl.memory_circuit(schedule.code, "X", 3, 1e-3, schedule), orders=1
        ).weight
        == distance
    )


@pytest.mark.parametrize("family", ["five-stage", "unaligned", "general"])
def test_local_search_improves_on_the_written_schedule(family):
    code = tl.paper_codes["108-12"]
    judge, found = (
        ScheduleJudge(code, 1, 1e-3),
        tl.best_schedule(code, family=family, steps=40, time_limit=None),
    )
    assert found.depth == 10
    assert (
        judge.quality(found.times).order < judge.quality(tl.five_stage_schedule(code).times).order
    )


READ = "\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"


@pytest.mark.parametrize("channel", ["ERASE(0.05)", "PAULI_CHANNEL_1(0.01, 0.02, 0, 0.02)"])
def test_a_heralded_error_is_always_detected(channel):
    found = tl.undetected_errors(stim.Circuit(f"HERALDED_{channel} 0\nDETECTOR rec[-1]{READ}"))
    assert (found.weight, found.rate, found.exact) == (None, 0, True)
    assert found.acceptance == pytest.approx(0.95)


def test_other_exclusive_outcomes_are_not_called_exact():
    either = "E(0.1) X0 X1\nELSE_CORRELATED_ERROR(0.1) X1\nM 1\nDETECTOR rec[-1]"
    found = tl.undetected_errors(circuit := stim.Circuit(either + READ))
    assert not found.exact
    assert "at least 2" in repr(found)
    with pytest.raises(ValueError, match="exclude each other"):
        tl.estimate_failure_rate(tl.CircuitExperiment(circuit, "mle"))
    biased = tl.memory_circuit(tl.published_codes["27-3"], noise=tl.NoiseModel(gate=1e-3, bias=10))
    assert tl.undetected_errors(biased).exact
