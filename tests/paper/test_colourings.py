import math

import numpy as np
import pytest

import tricycle_lib as tl
from tricycle_lib.circuits.hook_harm import HarmJudge, light_logicals, weakest_hooks
from tricycle_lib.circuits.long_search import recolour
from tricycle_lib.paper.campaigns.colourings import (
    NAMES,
    candidates,
    stored_colouring,
)
from tricycle_lib.runtime.work import Deadline


def best_colouring(size):
    name = size if size in tl.paper_codes else f"stand-in-{size}"
    return tl.found_schedules[f"{name} weakest hooks"]


def met_by_z_checks(schedule):
    """The data qubits of each Z check, in the order in which stim's circuit has them."""
    code = schedule.code
    met = {}
    for step in tl.memory_circuit(code, "X", 1, 1e-3, schedule).flattened():
        if step.name == "CX":
            for control, target in step.target_groups():
                if control.value < code.n:
                    met.setdefault(target.value, []).append(control.value)
    return list(met.values())


def test_the_harm_is_that_of_the_hooks_in_stims_circuit():
    code = tl.paper_codes["48-6"]
    rng = np.random.default_rng(0)
    times = tl.coloration_schedule(code).times
    for _ in range(20):
        times = recolour(times, rng, "X")
    orders = met_by_z_checks(tl.Schedule(code, times))
    flips = [
        (code.hx[:, order[:cut]].sum(axis=1) % 2).sum()
        for order in orders
        for cut in range(2, len(order) - 1)
    ]
    qubit = 2 * math.sqrt(5e-3)
    hook = 2 * math.sqrt(8e-3 / 15)
    bound = 0
    for word, size in zip(*light_logicals(code), strict=True):
        support = set(np.flatnonzero(word).tolist())
        term = size * qubit ** len(support)
        for order in orders:
            cuts = range(2, len(order) - 1)
            parts = [set(part) for cut in cuts for part in (order[:cut], order[cut:])]
            term *= 1 + sum(hook * qubit ** (len(support ^ part) - len(support)) for part in parts)
        bound += term
    harm = HarmJudge(code).harm(times)
    assert harm.syndrome == pytest.approx(np.mean(flips), abs=1e-3)
    assert harm.log_bound == pytest.approx(math.log(bound), abs=1e-3)


def test_the_sampled_logicals_are_logicals_and_reach_the_distance():
    code = tl.paper_codes["108-15"]
    words, _ = light_logicals(code)
    assert not (words @ code.hx.T % 2).any()
    assert (words @ code.logical_x.T % 2).any(axis=1).all()
    assert words.sum(axis=1).min() == 6


def test_the_search_lowers_the_undetected_errors_of_the_plain_colouring():
    code = tl.paper_codes["84-6"]
    plain = tl.coloration_schedule(code)
    best, _ = weakest_hooks(HarmJudge(code), plain, 200, Deadline())
    before, after = (
        tl.undetected_errors(tl.memory_circuit(code, "X", 1, 1e-3, each)) for each in (plain, best)
    )
    assert after.rate < before.rate / 10


@pytest.mark.parametrize("name", NAMES)
def test_a_stored_colouring_is_a_least_colouring_of_one_of_its_candidates(name):
    schedule = best_colouring(name)
    assert f"{schedule.code.n}-{schedule.code.k}" == name
    assert schedule.depth == tl.coloration_schedule(schedule.code).depth
    assert schedule.code in candidates(name)
    assert len(candidates(name)) == stored_colouring(name)["candidates"]


@pytest.mark.parametrize(("name", "d_z"), [("72-9", 6), ("192-27", 8)])
def test_the_chosen_stand_ins_have_the_quoted_distance_and_their_stored_harm(name, d_z):
    schedule = best_colouring(name)
    stored = stored_colouring(name)["best"]
    assert tl.distance(schedule.code, "Z", workers=1).lower == d_z
    assert HarmJudge(schedule.code).harm(schedule.times).cost == pytest.approx(stored["cost"])
