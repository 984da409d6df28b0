"""These take the catalogue's first entries, whichever they are, with made-up results."""

import json
import math
import os
import signal
from collections import Counter
from dataclasses import replace

import pytest
from matplotlib.figure import Figure

import tricycle_lib as tl
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.factory import design, survey
from tricycle_lib.factory.block import prepared
from tricycle_lib.factory.catalog import STORED_P, as_json, catalog
from tricycle_lib.factory.cost import cost_of
from tricycle_lib.factory.moves import cycle_time
from tricycle_lib.runtime.interrupts import Interrupted
from tricycle_lib.simulator.evidence import Evidence
from tricycle_lib.simulator.shots import ONE_STATE

HERE = {"workers": 1, "time_limit": None}  # without a process of its own
ROUGH = tl.NoiseModel(gate=2e-3, measurement=3e-3, reset=1e-3, idle=1e-3, bias=3, loss=5e-4)


def made_up(passing, failures):
    """Plain shots in which each block passes alone with this chance."""
    extra = Counter({prepared(number): round(10**6 * passing) for number in range(6)})
    extra.update({"preparations": 10**6, ONE_STATE: failures})
    return Evidence(Counts(10**9, 2 * failures, 10**9 - round(10**9 * passing**6), extra=extra))


@pytest.fixture
def entries(monkeypatch):
    """Two entries, whose stored errors are 0.0010 and 0.00010."""
    own = []
    for entry, failures in zip(catalog(), (15_625, 1563), strict=False):
        name = tl.FactoryExperiment(tl.Factory(entry.parts.code, p=STORED_P)).id
        results = {"factory": as_json(name, made_up(0.5, failures))}
        results["memory"] = as_json("memory", made_up(1, 3000))
        own.append(replace(entry, results=results))
    stored = {each.results["factory"]["id"]: each.results["factory"] for each in own}
    monkeypatch.setattr(design, "catalog", lambda: own)
    monkeypatch.setattr(design, "stored_result", stored.get)
    return [each.name for each in own]


@pytest.mark.parametrize(
    ("target", "order", "verdicts"),
    [
        (2e-3, (0, 1), ["met", "met"]),
        (1e-3, (1, 0), ["met", "undecided"]),
        (1e-5, (1, 0), ["missed", "missed"]),
    ],
)
def test_the_stored_noise_is_ranked_without_sampling(entries, monkeypatch, target, order, verdicts):
    monkeypatch.delattr(design, "survey")
    designs = tl.design_factory(qubits=5000, p=STORED_P, target=target)
    assert [each.code for each in designs] == [entries[place] for place in order]
    assert [each.verdict for each in designs] == verdicts
    assert designs.summary.startswith("The cheapest") == (verdicts[0] == "met")
    assert {each.origin for each in designs} == {"stored"}
    same = tl.design_factory(qubits=5000, noise=tl.NoiseModel.uniform(STORED_P), target=target)
    assert same == designs


def test_a_choice_has_the_numbers_of_one_state_on_the_whole_machine(entries):
    designs = tl.design_factory(qubits=5000, p=STORED_P, target=1)
    choice = designs[0]
    assert choice.infidelity.value == pytest.approx(1e-3)
    assert choice.joint_infidelity.value == pytest.approx(2e-3)
    assert choice.memory.value == pytest.approx(3e-6)
    assert choice.acceptance == pytest.approx(0.5**6)
    assert choice.qubit_layers == pytest.approx(5000 * choice.layers)
    assert choice.packed_cost.qubit_layers.value < choice.qubit_layers
    attempts = choice.layers / choice.cost.cycle
    assert choice.microseconds == pytest.approx(attempts * cycle_time(choice.factory))
    assert json.loads(json.dumps(choice.to_dict(), allow_nan=False))["machine_qubits"] == 5000
    assert all(name in repr(designs) and name in designs._repr_html_() for name in entries)
    legend = tl.plot.front(designs, Figure().subplots()).get_legend()
    assert [text.get_text() for text in legend.get_texts()] == entries


def test_only_what_fits_is_offered(entries):
    least = tl.design_factory(qubits=5000, p=STORED_P, target=1)[0].qubits
    assert len(tl.design_factory(qubits=least, p=STORED_P, target=1)) == 1
    none = tl.design_factory(qubits=least - 1, p=2e-3, target=1)
    assert list(none) == []
    assert f"needs {least:,} qubits" in repr(none)
    with pytest.raises(IndexError, match="No factory fits"):
        none[0]


def test_a_better_machine_has_the_stored_limits_even_without_time(entries):
    stored = tl.design_factory(qubits=5000, p=STORED_P, target=2e-4)[0]
    designs = tl.design_factory(qubits=5000, p=0.99 * STORED_P, target=2e-4, time_limit=0)
    best = designs[0]
    assert (best.code, best.origin, best.meets_target) == (stored.code, "upper limits", True)
    assert best.qubit_layers == stored.qubit_layers
    assert math.isnan(best.infidelity.value)
    assert best.memory is None
    assert best.factory.p == 0.99 * STORED_P
    assert "≤" in best.row()["qubit-layers"]
    assert designs.unreached == tuple(entries)


@pytest.mark.parametrize("change", [{"loss": 1e-6}, {"bias": 2}, {"reset": 1.01 * STORED_P}])
def test_no_limit_is_taken_where_anything_may_be_worse(entries, change):
    noise = replace(tl.NoiseModel.uniform(STORED_P / 2), **change)
    designs = tl.design_factory(qubits=5000, noise=noise, target=1, time_limit=0)
    assert list(designs) == []
    assert f"did not suffice for {entries[0]} and {entries[1]}" in designs.summary
    assert not tl.design_factory(qubits=5000, p=1e-4, p_ccz=2 * STORED_P, target=1, time_limit=0)


def test_unlucky_sampling_does_not_undo_the_stored_answer(entries, monkeypatch):
    def unlucky(candidates, *_, **__):
        plain = made_up(0.49, 0).plain
        candidates[1].learn(Evidence(replace(plain, shots=10**5, discards=10**5 - 1384)))

    stored = tl.design_factory(qubits=5000, p=STORED_P, target=2e-4)[0]
    monkeypatch.setattr(design, "survey", unlucky)
    best = tl.design_factory(qubits=5000, p=0.99 * STORED_P, target=2e-4)[0]
    assert best.infidelity.upper == stored.infidelity.upper
    assert best.qubit_layers == stored.qubit_layers


def test_fresh_numbers_improve_on_the_limits(entries):
    best = tl.design_factory(qubits=5000, p=STORED_P / 2, target=5e-4, **HERE)[0]
    assert (best.code, best.origin, best.meets_target) == (entries[0], "computed now", True)


def test_plain_shots_confirm_a_design_with_bias_loss_and_its_own_ccz_error(entries):
    designs = tl.design_factory(qubits=3000, noise=ROUGH, p_ccz=0.01, target=0.1, **HERE)
    best = designs[0]
    assert (best.factory.noise, best.factory.p_ccz, best.memory) == (ROUGH, 0.01, None)
    assert designs.unreached == ()
    plain = tl.simulate_factory(best.factory, shots=10**6, seed=1, qubits=3000, workers=1)
    rate = plain.rates["state_infidelity"]
    assert rate.events > 10
    assert rate.lower < best.infidelity.upper < 3 * rate.upper
    assert best.infidelity.lower < rate.upper
    assert best.qubit_layers == pytest.approx(plain.qubit_layers_per_state, rel=0.06)


def test_where_all_miss_the_workers_still_find_how_close_they_come(entries, tmp_path):
    store = tmp_path / "counts.csv"
    least = tl.design_factory(qubits=5000, p=STORED_P, target=1)[0].qubits
    designs = tl.design_factory(qubits=least, p=2e-3, target=1e-9, workers=2, store=store)
    [closest] = designs
    assert closest.verdict == "missed"
    assert closest.infidelity.upper < 4 * closest.infidelity.lower
    assert designs.unreached == ()
    assert "design_factory" in store.read_text(encoding="utf-8")


def test_an_undecided_factory_gets_further_turns_and_is_then_named(entries, monkeypatch):
    turns = []

    def turn(candidate, bar, desk, options):
        turns.append(candidate.name)
        desk.put(made_up(0.5, 15_625 if candidate.name == entries[0] else 100))

    monkeypatch.setattr(survey, "_turn", turn)
    designs = tl.design_factory(qubits=3000, p=2e-3, target=1e-3, **HERE)
    assert turns == [entries[0], entries[1], entries[0], entries[0]]
    assert designs[0].code == entries[1]
    assert f"could not tell {entries[0]} from the target" in designs.summary


def test_what_must_cost_more_is_not_sampled(entries, monkeypatch):
    turns = []

    def turn(candidate, bar, desk, options):
        turns.append(candidate.name)
        desk.put(made_up(1, 0))

    monkeypatch.setattr(survey, "_turn", turn)
    designs = tl.design_factory(qubits=30_000, p=2e-3, target=1e-3, **HERE)
    assert turns == entries[:1]
    assert f"no need to compute {entries[1]}" in designs.summary


def test_a_hopeless_machine_gets_its_answer_without_a_time_limit(entries):
    designs = tl.design_factory(qubits=3000, p=0.05, target=1e-3, **HERE)
    assert (designs.choices, designs.unreached) == ((), ())
    assert "Too few attempts were kept" in designs.summary


def test_ctrl_c_keeps_what_is_known(entries, monkeypatch, ctrl_c_is_heard):
    def turn(candidate, bar, desk, options):
        desk.put(made_up(0.5, 10**5))
        os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(survey, "_turn", turn)
    with pytest.raises(Interrupted) as stopped:
        tl.design_factory(qubits=3000, p=2e-3, target=1e-3, **HERE)
    assert [each.code for each in stopped.value.result] == entries[:1]
    assert entries[1] in stopped.value.result.unreached


@pytest.mark.parametrize("qubits", [1000, 20_000])
@pytest.mark.parametrize("passing", [0.2, 0.9])
def test_the_floor_of_a_cost_is_below_it_and_rises_with_counts(qubits, passing):
    factory = tl.Factory(catalog()[0].parts.code, p=2e-3)
    candidate = survey.Candidate("", factory, qubits, 1)
    first = candidate.floor
    candidate.learn(made_up(passing, 0))
    cost = cost_of(factory, candidate.evidence.plain, qubits).qubit_layers.value
    assert first < 0.95 * cost < candidate.floor < cost


def test_atoms_get_their_idle_noise_from_the_program(entries, monkeypatch):
    seen = []
    monkeypatch.setattr(design, "survey", lambda candidates, *_, **__: seen.extend(candidates))
    tl.design_factory(qubits=3000, noise="atoms", p=3.7e-4, target=1)
    assert seen[0].factory.noise == tl.NoiseModel.neutral_atoms(0.5)
    assert seen[0].factory.hardware.coherence_time == pytest.approx(3e6)
    slow = tl.Hardware(coherence_time=1e6)
    assert not tl.design_factory(qubits=3000, p=STORED_P, hardware=slow, target=1)
    assert seen[-1].factory.hardware == slow


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give p"),
        ({"p": 1e-3, "noise": ROUGH}, "either p or noise"),
        ({"p": 1e-3, "noise": "gates"}, "noise"),
        ({"noise": 1e-3}, "NoiseModel"),
        ({"p": 1e-3, "p_ccz": 2}, "p_ccz"),
        ({"p": 1e-3, "deliver": False}, "deliver"),
        ({"noise": tl.NoiseModel(waits=(1e-3,))}, "waits"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        tl.design_factory(qubits=1000, target=1e-3, **options)
