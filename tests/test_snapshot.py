"""Experiments of every kind keep their ids, their circuits and their seeded counts.

An id hashes the recipe and not the circuit, so only this notices a change that makes stored counts
stale. Such a change needs a new recipe. After adding an experiment or upgrading a dependency, run
this file to write snapshot.json again, and see that no id or circuit in it has changed.
"""

import hashlib
import json
import platform
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
import stim
from scipy.stats import binomtest

import tricycle_lib as tl
from tricycle_lib.factory.gauge import GaugePlan
from tricycle_lib.sampling.rare import DecodedFaults, Enumeration, FaultCounts
from tricycle_lib.simulator.mistakes import Mistakes
from tricycle_lib.simulator.rare import FaultKinds, RareFailures

PATH = Path(__file__).with_name("snapshot.json")
SEED = 7
CODE = tl.published_codes["27-3"]
NOISY = tl.NoiseModel(gate=0.002, idle=0.0003, measurement=0.002, reset=0.001)
REPETITION = """
    X_ERROR(0.1) 0 1 2
    M 0 1 2
    DETECTOR rec[-1] rec[-2]
    DETECTOR rec[-2] rec[-3]
    OBSERVABLE_INCLUDE(0) rec[-1]
"""
ONE_CCZ = """
    RX 0 1 2
    X_ERROR(0.1) 0
    CCZ 0 1 2
    DEPOLARIZE3(0.05) 0 1 2
    MX 0 1 2
    OBSERVABLE_INCLUDE(0) rec[-1]
"""
TAGGED = REPETITION.replace("DETECTOR", "DETECTOR[decoded]")


def digest(text):
    return hashlib.sha256(str(text).encode()).hexdigest()[:16]


def memory(decoder, p=0.01, **options):
    options = {"rounds": 2, "schedule": "five-stage", "p": p} | options
    experiment = tl.MemoryExperiment(CODE, decoder=decoder, **options)
    return experiment, experiment.circuit()


def factory(ending="detect", **options):
    options = {"noise": tl.NoiseModel(gate=0.004), "gauge": "ideal"} | options
    return tl.Factory(CODE, schedule="five-stage", ending=ending, **options)


def attempts(factory, *mode, **options):
    return tl.FactoryExperiment(factory, *mode, **options), tl.factory_text(factory)


def delivering(noise=NOISY):
    """Every part is named, so that no tuning changes it."""
    output = tl.Delivery(tl.quadcycle_codes["54-6"], schedule="five-stage")
    parts = {"schedule": "five-stage", "ccz": tl.ccz_circuit(CODE), "gauge": GaugePlan(3)}
    return tl.Factory(CODE, noise=noise, deliver=output, **parts)


def wrapped(wrap, inner):
    experiment, circuit = inner
    return wrap(experiment), circuit


# The shots of each, and what builds it and its circuit.
CASES = {
    "detection": (5000, lambda: memory(None, 0.003)),
    "mle": (300, lambda: memory("mle")),
    "bp": (300, lambda: memory("bp")),
    "bposd": (300, lambda: memory(tl.Decoder("bposd", iterations=30))),
    "bplsd": (300, lambda: memory("bplsd")),
    "windowed": (100, lambda: memory("windowed", rounds=4)),
    "Z memory": (300, lambda: memory("bplsd", None, noise=NOISY, basis="Z", both_bases=True)),
    "staggered": (5000, lambda: memory(None, None, noise=NOISY, schedule="staggered")),
    "coloration": (5000, lambda: memory(None, None, noise=NOISY, schedule="coloration")),
    "circuit": (1000, lambda: (tl.CircuitExperiment(stim.Circuit(REPETITION), "mle"), None)),
    "CCZ circuit": (5000, lambda: (tl.CczExperiment(ONE_CCZ), None)),
    "single shot": (100, lambda: (tl.SingleShotExperiment(CODE, p=0.1), None)),
    "random start": (100, lambda: (tl.SingleShotExperiment(CODE, p=0.1, start="random"), None)),
    "factory": (10**5, lambda: attempts(factory())),
    "one state": (10**5, lambda: attempts(factory(noise=NOISY), per_state=True)),
    "measured gauge": (10**5, lambda: attempts(factory(gauge=GaugePlan(3), restart="block"))),
    "decoded ending": (5000, lambda: attempts(factory("decode"))),
    "correction": (100, lambda: attempts(factory(), "correct")),
    "two faults": (100, lambda: attempts(factory(), "correct", decoder="bposd", faults=2)),
    "delivery": (5000, lambda: attempts(delivering())),
    "loss": (5000, lambda: attempts(delivering(tl.NoiseModel(gate=0.001, loss=0.0005)))),
    "tagged circuit": (5000, lambda: (tl.CczExperiment(TAGGED), None)),
    "mistakes": (256, lambda: wrapped(lambda e: Mistakes(e, "Z"), attempts(delivering()))),
    "strata": (300, lambda: wrapped(lambda e: FaultCounts(DecodedFaults(e), 2), memory("bplsd"))),
    "enumeration": (
        1,
        lambda: wrapped(lambda e: Enumeration(FaultCounts(DecodedFaults(e), 2)), memory("bplsd")),
    ),
    "guided trials": (10**5, lambda: wrapped(lambda e: RareFailures(e, 3), attempts(factory()))),
    "guided strata": (
        10**5,
        lambda: wrapped(lambda e: FaultKinds(RareFailures(e, 3)), attempts(factory())),
    ),
}


def observed(name):
    shots, build = CASES[name]
    experiment, circuit = build()
    [counts] = tl.collect(experiment, max_shots=shots, seed=SEED, workers=1, progress=False)
    return {
        "id": experiment.id,
        "circuit": None if circuit is None else digest(circuit),
        "shots": counts.shots,
        "errors": int(counts.errors),
        "discards": counts.discards,
        "extra": digest(sorted((+counts.extra).items())),
    }


def probe():
    """What must be alike for a seed to repeat. stim's stream shows the width of its vectors."""
    circuit = stim.Circuit("X_ERROR(0.01) 0\nH 1\nM 0 1")
    flips = [circuit.compile_sampler(seed=1).sample(shots).tolist() for shots in (1, 300)]
    draws = np.random.default_rng(1).random(1000)
    packages = ("stim", "numpy", "scipy", "numba", "ldpc", "highspy")
    return {
        "stim's stream": digest(flips),
        "last bits": digest([np.exp(draws).tolist(), np.log1p(draws).tolist(), draws @ draws]),
        "machine": f"{platform.system()} {platform.machine()}",
        "versions": [f"{name}=={version(name)}" for name in packages],
    }


@pytest.mark.parametrize("name", CASES)
def test_an_experiment_is_as_it_was(name):
    snapshot = json.loads(PATH.read_text())
    old = snapshot["experiments"][name]
    new = observed(name)
    if snapshot["probe"] == probe():
        assert new == old
    for key in ("id", "circuit", "shots"):
        assert new[key] == old[key]
    for key in ("errors", "discards"):
        events = old[key] + new[key]
        assert events == 0 or binomtest(new[key], events).pvalue > 1e-6


if __name__ == "__main__":
    experiments = {name: observed(name) for name in CASES}
    PATH.write_text(json.dumps({"probe": probe(), "experiments": experiments}, indent=1) + "\n")
