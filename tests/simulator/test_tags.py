"""Circuits that decode some detectors, against closed forms and brute force."""

import itertools

import numpy as np
import pytest
from scipy.stats import binom, binomtest

import tricycle_lib as tl
from tricycle_lib.algebra import gf2

SMALL = "R 0 1\nX_ERROR(0.1) 0 1\n{}\nM 0 1\nDETECTOR[decoded] rec[-1] rec[-2]\n"
SMALL += "OBSERVABLE_INCLUDE(0) rec[-1]\n"


def text_of(checks, tags, logical, priors, loss=0):
    """One readout of bits that flip with these chances."""
    count = len(priors)
    qubits = " ".join(map(str, range(count)))
    lines = [f"X_ERROR({p}) {qubit}" for qubit, p in enumerate(priors)]
    if loss:
        lines += [f"I_ERROR[loss]({loss}) {qubits}", f"I[ideal] {qubits}"]
    lines.append(f"M {qubits}")
    heads = [f"DETECTOR[{tag}]" if tag else "DETECTOR" for tag in tags]
    for head, row in zip([*heads, "OBSERVABLE_INCLUDE(0)"], [*checks, logical], strict=True):
        lines.append(" ".join([head, *(f"rec[{place - count}]" for place in np.flatnonzero(row))]))
    return "\n".join(lines)


def repetition(distance, p, loss=0, tag="decoded"):
    bits = np.eye(distance, dtype=int)
    return text_of(bits[1:] ^ bits[:-1], [tag] * (distance - 1), bits[0], [p] * distance, loss)


def majority_fails(distance, p, loss=0):
    """The atoms that are left vote, and a tie is a coin."""
    left = np.arange(distance + 1)
    fails = binom.sf(left // 2, left, p) + binom.pmf(left / 2, left, p) / 2
    return binom.pmf(left, distance, 1 - loss) @ fails


@pytest.mark.parametrize("tag", ["decoded", "repaired"])
def test_plain_shots_of_a_repetition_code_fail_as_its_majority_does(tag, sampled):
    counts = sampled(repetition(5, 0.1, tag=tag), 50_000)
    assert counts.accepted == 50_000
    assert binomtest(counts.errors, 50_000, majority_fails(5, 0.1)).pvalue > 1e-3


def test_the_last_decoder_takes_a_wrong_repair_back(sampled):
    """The repair sees three of the five bits, and is wrong where two of those have flipped."""
    bits = np.eye(5, dtype=int)
    tags = ["repaired", "repaired", "decoded", "decoded"]
    counts = sampled(text_of(bits[1:] ^ bits[:-1], tags, bits[0], [0.1] * 5), 50_000)
    assert binomtest(counts.errors, 50_000, majority_fails(5, 0.1)).pvalue > 1e-3


def test_the_decoder_is_told_which_atoms_were_replaced(sampled):
    counts = sampled(repetition(5, 0.05, loss=0.1), 50_000)
    assert counts.accepted == 50_000
    assert counts.errors / 50_000 == pytest.approx(majority_fails(5, 0.05, 0.1), rel=0.25)
    assert counts.errors / 50_000 < 0.8 * majority_fails(5, 0.95 * 0.1)  # without being told


def test_a_lost_atom_that_is_measured_discards_the_shot(sampled):
    counts = sampled(SMALL.format("I_ERROR[loss](0.2) 0 1"), 50_000)
    assert binomtest(counts.accepted, 50_000, 0.8**2).pvalue > 1e-3
    assert binomtest(counts.errors, counts.accepted, 0.1).pvalue > 1e-3


@pytest.mark.parametrize(
    ("distance", "p", "loss"),
    [(2, 0.01, 0), (3, 1e-4, 0), (4, 1e-3, 0), (7, 1e-5, 0), (9, 3e-3, 0), (5, 1e-4, 1e-3)],
)
def test_the_estimate_of_a_repetition_code_covers_its_closed_form(distance, p, loss):
    experiment = tl.CczExperiment(repetition(distance, p, loss))
    covered = 0
    for seed in range(5):
        found = tl.estimate_infidelity(experiment, seed=seed, workers=1)
        value, lower, upper = found.infidelity
        assert found.method == "listing" and upper < 2 * value
        covered += lower <= majority_fails(distance, p, loss) <= upper
    assert covered >= 4  # of 95% intervals


@pytest.mark.parametrize("distance", [3, 5])
def test_the_mistakes_of_a_repair_are_not_missed(distance):
    experiment = tl.CczExperiment(repetition(distance, 0.01, tag="repaired"))
    _, lower, upper = tl.estimate_infidelity(experiment, trials=10**5, workers=1).infidelity
    assert lower <= majority_fails(distance, 0.01) <= upper


@pytest.mark.parametrize("distance", [3, 4, 5])
def test_a_single_repair_discards_what_one_error_does_not_explain(distance):
    experiment = tl.CczExperiment(repetition(distance, 0.05, tag="repaired_once"))
    found = tl.estimate_infidelity(experiment, trials=10**5, workers=1)
    wrong = binom.sf(distance - 2, distance, 0.05)
    kept = binom.cdf(1, distance, 0.05) + wrong
    assert binomtest(found.acceptance.events, found.acceptance.trials, min(kept, 1)).pvalue > 1e-3
    assert found.infidelity.lower <= wrong / kept <= found.infidelity.upper


def brute_force(checks, is_decoded, logical, priors):
    """The failure rate of the likeliest explanation by errors that fire no aborting detector."""
    subsets = np.array(list(itertools.product((0, 1), repeat=len(priors))))
    subsets = subsets[~(subsets @ checks[~is_decoded].T % 2).any(axis=1)]
    chances = np.where(subsets, priors, 1 - priors).prod(axis=1)
    syndromes = subsets @ checks[is_decoded].T % 2 @ 2 ** np.arange(is_decoded.sum())
    flips = subsets @ logical % 2
    is_known = ~(subsets & checks[~is_decoded].any(axis=0)).any(axis=1)
    order = np.argsort(chances * is_known)
    guesses = dict(zip(syndromes[order], flips[order], strict=True))
    return chances[flips != [guesses[each] for each in syndromes]].sum() / chances.sum()


def random_circuit(rng):
    """Its columns differ, and the errors that do not abort can explain every decoded syndrome."""
    is_decoded = np.arange(8) < 5
    while True:
        checks = (rng.random((8, 14)) < 0.4).astype(np.uint8)
        checks[5:, :8] = 0
        logical = rng.integers(0, 2, 14)
        is_distinct = len(np.unique(checks.T, axis=0)) == 14 and checks.any(axis=0).all()
        if is_distinct and gf2.rank(checks[:, :8]) == 5 and logical.any():
            return checks, is_decoded, logical, rng.uniform(0.3, 1, 14)


def test_random_circuits_agree_with_brute_force(sampled):
    rng = np.random.default_rng(0)
    ratios = []
    covered = 0
    for _ in range(12):
        checks, is_decoded, logical, priors = random_circuit(rng)
        tags = np.where(is_decoded, "decoded", "")
        counts = sampled(text_of(checks, tags, logical, 0.1 * priors), 10_000)
        exact = brute_force(checks, is_decoded, logical, 0.1 * priors)
        assert binomtest(counts.errors, counts.accepted, exact).pvalue > 1e-4
        experiment = tl.CczExperiment(text_of(checks, tags, logical, 1e-4 * priors))
        value, lower, upper = tl.estimate_infidelity(experiment, workers=1).infidelity
        exact = brute_force(checks, is_decoded, logical, 1e-4 * priors)
        covered += lower <= exact <= upper
        ratios.append(value / exact)
    assert covered >= 11 and np.mean(ratios) == pytest.approx(1, abs=0.1)
    assert min(ratios) > 0.5  # one of them fails only by a cluster of four aborting errors


def test_tags_are_a_part_of_the_id_and_labels_are_not():
    def identity(text):
        return tl.CczExperiment(text).id

    text = SMALL.format("")
    assert identity(text) == identity(text.replace("M 0", "M[mine] 0"))
    assert len({identity(text.replace("decoded", x)) for x in ("decoded", "repaired", "x")}) == 3
    assert tl.CczExperiment(text.replace("decoded", " Decoded ")).decoder


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SMALL.format("I_ERROR[loss] 0"), "line 3: I_ERROR.loss. takes one probability"),
        (SMALL.format("I_ERROR[loss](0.1, 0.1) 0"), "line 3: .* takes one probability"),
        (SMALL.format("I_ERROR[loss](1) 0"), "line 3: .* below 1"),
        (SMALL.format("I_ERROR[loss](-0.1) 0"), "line 3: "),
        (SMALL.format("I_ERROR[loss](0.1) 0\nR 0"), "line 3: the method cannot follow this loss"),
        (SMALL.format("I_ERROR[loss](0.1) 2"), "line 3: the method cannot follow this loss"),
        (SMALL.format("I_ERROR[loss](0.1) 0\nCX 0 1\nI[ideal] 0"), "line 3: the method cannot"),
        (
            SMALL.format("I_ERROR[loss](0.1) 0\nI[ideal] 0").replace("[decoded]", ""),
            "needs a DETECTOR.decoded.",
        ),
        (
            SMALL.format("") + "DETECTOR[repaired] rec[-1]\nDETECTOR[repaired_once] rec[-1]",
            "one error fires detectors tagged",
        ),
        (SMALL.format("I[ideal] rec[-1]"), "line 3: "),
        (SMALL.format("I[decoded] 0"), "line 3: I.decoded. is not simulated"),
        (SMALL.format("I[test_z] 0"), "each I.test_z. needs one I.correct_x."),
        (SMALL.format("I[test_z] 0\nI[correct_x] 0 1") + "DETECTOR rec[-1]", "line 8: every"),
        (SMALL.format("H 0\nI[ideal] 0\nH 0"), "line 4: an H before"),
        (
            SMALL.format("RX 2 3 4\nCCZ 2 3 4\nCCZ 2 3 4\nMX 2\nDETECTOR[repaired] rec[-1]"),
            "line 7: a repair cannot wait",
        ),
    ],
)
def test_a_tag_that_cannot_be_followed_is_refused(text, message):
    with pytest.raises(ValueError, match=message) as caught:
        tl.CczExperiment(text)
    assert "\n" not in str(caught.value)


def test_only_three_decoders_take_tags():
    with pytest.raises(ValueError, match="mle, bposd or bplsd"):
        tl.CczExperiment(SMALL.format(""), decoder="windowed")


def test_tags_in_any_place_give_a_result_or_one_line():
    rng = np.random.default_rng(0)
    lines = SMALL.format("RX 2 3 4\nX_ERROR(0.1) 2\nCCZ 2 3 4\nMX 2 3 4").splitlines()
    extra = ["I[ideal] 0 1", "I[ideal] 2 2", "I[ideal]", "I[test_z] 0\nI[correct_x] 0 1", "H 0"]
    extra += ["I[test_z] 2\nI[correct_x] 2", "I[test_z]\nI[correct_x]", "I_ERROR[loss](0.1) 0 0"]
    extra += ["I_ERROR[loss](0) 1", "I_ERROR[loss](0.1) 2", "DETECTOR[repaired]", "X_ERROR(0.7) 1"]
    extra += [
        "DETECTOR[repaired] rec[-1]",
        "DETECTOR[repaired_once]",
        "OBSERVABLE_INCLUDE(1) rec[-3]",
    ]
    results = 0
    for _ in range(150):
        text = list(lines)
        for line in rng.choice(extra, 3):
            text.insert(rng.integers(len(text) + 1), line)
        try:
            experiment = tl.CczExperiment("\n".join(text))
        except ValueError as error:
            assert str(error).startswith(("line ", "each I[", "I[correct_x]")), text
        else:
            results += (
                tl.estimate_infidelity(experiment, trials=50, workers=1).infidelity.upper <= 1
            )
    assert results > 30
