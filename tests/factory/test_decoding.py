"""Repairs and decoding, redone on the samples of stim and on the results of merlin-sim."""

import heapq
import math
import re
from collections import defaultdict
from functools import cache, reduce
from operator import xor

import numpy as np
import pytest
import stim
from merlin_sim import Simulator
from scipy.stats import fisher_exact

import tricycle_lib as tl
from tricycle_lib.algebra.bits import pack, unpack
from tricycle_lib.decoders.model import ErrorModel
from tricycle_lib.sampling.engine import run_batch

TINY = tl.QuadcycleCode(2, "1+x", "1+x", "1+x", "1+x")  # [[12,6,2]], so it often fails
CODE = tl.published_codes["27-3"]
DEPHASING = tl.NoiseModel(gate=0.006, idle=0.002, bias=np.inf)


def sampled(experiment, shots):
    return run_batch(experiment, 1, 0, shots)[0]


def agree(events, trials, others, other_trials):
    return fisher_exact([[events, trials - events], [others, other_trials - others]])[1] > 1e-3


def number(bits):
    return sum(1 << int(place) for place in np.flatnonzero(bits))


def table_decoder(errors, detectors, is_once=False):
    """From errors and their rates, what adds the likeliest explanation of some detectors to a shot.

    Each of them is a whole number, with a bit for each detector and observable.
    """
    columns = defaultdict(lambda: defaultdict(float))
    groups = []
    for error, rate in errors:
        syndrome = error & detectors
        if syndrome:
            columns[syndrome][error] += rate
            joined = reduce(int.__or__, (own for own in groups if own & syndrome), syndrome)
            groups = [own for own in groups if not own & syndrome] + [joined]
    steps = [(-math.log(sum(own.values())), max(own, key=own.get)) for own in columns.values()]

    @cache
    def explanations(group):
        own = [(weight, error) for weight, error in steps if error & group]
        found = {}
        queue = [(0.0, 0)]
        while queue:
            total, errors = heapq.heappop(queue)
            if errors & group not in found:
                found[errors & group] = errors
                for weight, error in own if not (is_once and errors) else ():
                    heapq.heappush(queue, (total + weight, errors ^ error))
        return found

    return lambda shot: reduce(xor, (explanations(own).get(shot & own, 0) for own in groups), shot)


def stim_counts(text, shots):
    """The kept shots and the failures of a tagged text without CCZ gates."""
    tags = np.array(re.findall(r"DETECTOR(?:\[(\w+)\])?", text))
    circuit = stim.Circuit(text)
    errors = []
    for line in circuit.detector_error_model(approximate_disjoint_errors=True).flattened():
        if line.type == "error":
            places = (t.val + len(tags) * t.is_logical_observable_id() for t in line.targets_copy())
            errors.append((sum(1 << place for place in places), line.args_copy()[0]))
    once = number(tags == "repaired_once")
    aborting = number(tags == "") | once
    repair = table_decoder(errors, once or number(tags == "repaired"), is_once=bool(once))
    samples = circuit.compile_detector_sampler(seed=0).sample(shots, append_observables=True)
    samples = samples[[not repair(number(shot)) & aborting for shot in samples]]
    if "repaired" in tags:  # the last decoder starts anew from every detector, too many for a table
        events, flips = np.hsplit(samples.astype(np.uint8), [len(tags)])
        model = ErrorModel.of(circuit.without_tags())
        faults = tl.Decoder("mle").for_model(model).decode_batch(events).faults
        return len(samples), (model.batch_flips(faults) != flips).any(axis=1).sum()
    left = [(repair(error), rate) for error, rate in errors if not repair(error) & aborting]
    decode = table_decoder(left, number(tags == "decoded"))
    return len(samples), sum(decode(repair(number(shot))) >> len(tags) != 0 for shot in samples)


@pytest.mark.parametrize(
    ("options", "mode"),
    [
        ({}, "detect"),
        (
            {"deliver": tl.Delivery(TINY, rounds="XZ, X", repair=False, wait=2, copies=True)},
            "detect",
        ),
        ({}, "correct"),
    ],
    ids=["default", "more rounds", "correct"],
)
def test_under_dephasing_a_factory_agrees_with_stim(options, mode):
    """Z errors pass the CCZ gates unchanged, so stim can leave those out."""
    factory = tl.Factory(TINY.tricycle, noise=DEPHASING, p_ccz=0, **options)
    shots = 6000
    kept, wrong = stim_counts(re.sub("CCZ.*", "", tl.factory_text(factory, mode)), shots)
    ours = sampled(tl.FactoryExperiment(factory, mode), 3 * shots)
    assert wrong > 20 and ours.errors == ours.extra["errors,Z"]
    assert agree(kept, shots, ours.accepted, ours.shots)
    assert agree(wrong, kept, ours.errors, ours.accepted)


def test_with_all_noise_and_no_ccz_gates_the_repairs_agree_with_stim():
    factory = tl.Factory(TINY, p=0.003, p_ccz=0, deliver=tl.Delivery(TINY, repair=True))
    text = re.sub("CCZ.*", "", tl.factory_text(factory))
    shots = 20_000
    kept, wrong = stim_counts(text, shots)
    ours = sampled(tl.CczExperiment(text), 3 * shots)
    assert wrong > 50 and agree(kept, shots, ours.accepted, ours.shots)
    assert agree(wrong, kept, ours.errors, ours.accepted)
    unrepaired = sampled(tl.CczExperiment(text.replace("[repaired]", "")), shots)
    assert unrepaired.accepted < 0.8 * kept


class MerlinShot:
    """One run of a text's gates on a state, in which our decoder sees only the real detectors."""

    def __init__(self, judge, seed):
        self.judge = judge
        self.simulator = Simulator(seed=seed)
        self.results = []
        self.outputs = []
        self.flips = []
        self.corrections = None

    def run(self, lines):
        """Whether the shot fails; None if it aborts."""
        observables = []
        for name, chance, targets in lines:
            if name.startswith(("DETECTOR", "OBSERVABLE")):
                parity = sum(self.results[back] for back in targets) % 2
                (self.outputs if "DETECTOR" in name else observables).append(parity)
                if name == "DETECTOR" and parity:
                    return None
            else:
                self.apply(name, chance, targets)
        self.outputs += observables
        row = self.row()
        total = row.copy()
        for number, problem in enumerate(self.judge.phases):
            hints = (item for item in self.judge.hints.items() if item[0][1] == number)
            more = sum(own[self.flips[one].columns].sum(axis=0) for (one, _), own in hints)
            [key] = problem.keys(row)
            total ^= (problem.solve_with(key, more) if np.any(more) else problem.solve(key)).action
        return self.judge.effects.fires(total, self.judge.effects.observables)[0]

    def row(self):
        width = 64 * self.judge.effects.rows.shape[1]
        return pack([np.pad(self.outputs, (0, width - len(self.outputs)))])

    def apply(self, name, chance, targets):
        simulator = self.simulator
        if name == "I[correct_x]":
            if self.corrections is None:
                self.decode_x_errors()
            if next(self.corrections):
                simulator.x(*targets)
        elif name in ("M", "MX"):
            self.results += map(simulator.measure if name == "M" else simulator.measure_x, targets)
        elif name in ("CX", "CZ") and targets[0] < 0:
            pairs = zip(targets[::2], targets[1::2], strict=True)
            getattr(simulator, name[1].lower())(*(q for back, q in pairs if self.results[back]))
        elif chance:
            getattr(simulator, name.lower())(*targets, p=float(chance))
        elif not name.startswith("I["):
            getattr(simulator, {"R": "reset", "RX": "reset_x"}.get(name, name.lower()))(*targets)

    def decode_x_errors(self):
        self.flips = [each.solve(*each.keys(self.row())) for each in self.judge.flips]
        action = reduce(xor, (each.action for each in self.flips))
        self.corrections = iter(unpack(action, 64 * len(action))[self.judge.effects.tests])


@pytest.mark.parametrize(
    ("make", "mode", "shots"),
    [
        (
            lambda: tl.Factory(TINY, p=0.002, p_ccz=0.05, deliver=tl.Delivery(TINY, repair=False)),
            "detect",
            2000,
        ),
        (lambda: tl.Factory(CODE, p=0, p_ccz=0.03), "correct", 300),
    ],
    ids=["delivered", "correct"],
)
def test_the_correction_of_x_errors_agrees_with_merlin(make, mode, shots):
    factory = make()
    lines = []
    for line in tl.factory_text(factory, mode).splitlines():
        name, chance, rest = re.fullmatch(r"([\w\[\]]+)(?:\((.*)\))?(.*)", line).groups()
        lines.append((name, chance, list(map(int, re.findall(r"-?\d+", rest)))))
    experiment = tl.FactoryExperiment(factory, mode)
    outcomes = [MerlinShot(experiment.judge(), seed).run(lines) for seed in range(shots)]
    kept = [outcome for outcome in outcomes if outcome is not None]
    ours = sampled(experiment, 4 * shots)
    assert 20 < sum(kept) < 0.7 * len(kept)
    assert agree(len(kept), shots, ours.accepted, ours.shots)
    assert agree(sum(kept), len(kept), ours.errors, ours.accepted)
