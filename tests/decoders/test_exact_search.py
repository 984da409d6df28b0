"""The parts of the exact search, on problems whose relaxation is too weak to settle them."""

import heapq
import itertools

import numpy as np
import pytest

import tricycle_lib as tl
from tricycle_lib.algebra.bits import unpack
from tricycle_lib.decoders import branching
from tricycle_lib.decoders.parity_lp import STUCK
from tricycle_lib.decoders.relaxation import narrowed

HEIGHT = 13
NO_SUMS = (np.zeros((0, 1), np.uint64), np.zeros(0, np.uint8))


def least_weights(checks, priors):
    """For every syndrome, as a number, the least of -ln(likelihood), one column at a time."""
    syndromes = np.arange(1 << len(checks))
    least = np.where(syndromes == 0, 0.0, np.inf)
    with np.errstate(divide="ignore"):
        for column, p in zip(number(checks.T), priors, strict=True):
            least = np.minimum(least - np.log1p(-p), least[syndromes ^ column] - np.log(p))
    return least


def number(bits):
    return bits @ (1 << np.arange(bits.shape[-1]))


def problems(count):
    """Seeded checks, priors and syndromes, with ties, likely, certain and impossible faults."""
    rng = np.random.default_rng(1)
    for trial in range(count):
        width = int(rng.integers(20, 90))
        checks = (rng.random((HEIGHT, width)) < rng.uniform(0.2, 0.5)).astype(np.uint8)
        priors = [
            rng.uniform(0.01, 0.1, width),
            np.full(width, 0.05),
            rng.choice([0.01, 0.02, 0.04], width),
            rng.choice([0, 1e-30, 1e-9, 0.02, 0.03, 0.97, 1], width),
        ][trial % 4]
        chances = np.where(priors % 1, 0.5, priors)
        faults = (rng.random((3, width)) < chances).astype(np.uint8)
        yield checks, priors, faults @ checks.T % 2


def assert_likeliest(result, checks, priors, syndrome):
    assert result.optimal
    assert np.array_equal(checks @ result.faults % 2, syndrome)
    own = -np.log(np.where(result.faults, priors, 1 - priors)).sum()
    assert own == pytest.approx(least_weights(checks, priors)[number(syndrome)], abs=1e-5)


def spy(monkeypatch, name):
    """The arguments and result of every call that the search makes to one of its parts."""
    calls = []
    original = getattr(branching, name)

    def noted(*args):
        calls.append((args, original(*args)))
        return calls[-1][1]

    monkeypatch.setattr(branching, name, noted)
    return calls


@pytest.fixture
def alone(monkeypatch):
    """HiGHS may not step in."""
    monkeypatch.setattr(tl.MleDecoder, "_program", None)


@pytest.mark.usefixtures("alone")
@pytest.mark.parametrize("without", ["nothing", "guesses", "sums", "checks", "memory"])
def test_the_search_equals_a_table_of_all_syndromes_whichever_help_it_lacks(without, monkeypatch):
    if without == "guesses":  # a lucky one would hide a branch that was wrongly dropped
        monkeypatch.setattr(branching, "guess", lambda *_: np.zeros(0, np.int64))
        monkeypatch.setattr(branching, "random_guess", lambda *_: np.zeros(0, np.int64))
    if without in ("sums", "checks", "memory"):
        monkeypatch.setattr(branching, "violated_sums", lambda *_: NO_SUMS)
    if without == "checks":
        monkeypatch.setattr(branching, "undecided_check", lambda _: -1)
    if without == "memory":
        monkeypatch.setattr(branching, "_MAX_WAITING", 0)
        monkeypatch.setattr(heapq, "heappush", None)
    splits = spy(monkeypatch, "undecided_check")
    for checks, priors, syndromes in problems(24):
        decoder = tl.MleDecoder(checks, priors)
        for syndrome in syndromes:
            assert_likeliest(decoder.decode(syndrome), checks, priors, syndrome)
    assert splits


@pytest.mark.usefixtures("alone")
def test_erased_columns_cost_nothing_for_one_shot():
    for checks, priors, syndromes in problems(24):
        decoder = tl.MleDecoder(checks, priors)
        erased = np.flatnonzero(priors % 1)[[0, 3, 3]]
        halved = priors.copy()
        halved[erased] = 0.5
        for syndrome in syndromes:
            assert_likeliest(decoder.decode_erased(syndrome, erased), checks, halved, syndrome)
            assert_likeliest(decoder.decode(syndrome), checks, priors, syndrome)


def test_every_explanation_within_the_gap_has_the_parity_of_every_added_sum(monkeypatch):
    calls = spy(monkeypatch, "violated_sums")
    rng = np.random.default_rng(2)
    everything = np.array(list(itertools.product((0, 1), repeat=14)))
    tried = 0
    for _ in range(60):
        checks = (rng.random((8, 14)) < 0.4).astype(np.uint8)
        syndrome = checks @ rng.integers(2, size=14) % 2
        explanations = everything[(everything @ checks.T % 2 == syndrome).all(axis=1)]
        calls.clear()
        tl.MleDecoder(checks, rng.uniform(0.01, 0.1, 14)).decode(syndrome)
        for (lp, gap, _), (sums, parities) in calls:
            kept = explanations[:, lp.matrix.names[lp.reduced <= gap]]
            within = explanations[kept.sum(axis=1) == explanations.sum(axis=1)]
            rows = unpack(sums, len(lp.weight))
            assert (within[:, lp.matrix.names] @ rows.T % 2 == parities).all()
            tried += len(within) * len(rows)
    assert tried > 100


@pytest.mark.parametrize("failures", [1, 2])
def test_spoilt_pivots_cost_a_restart_and_then_a_call_to_highs(failures, monkeypatch):
    checks, priors, [syndrome, *_] = next(problems(1))
    optimise = branching.optimise
    spoilt = []

    def spoiling(lp, cutoff, pivots):
        result = optimise(lp, cutoff, pivots)
        if len(spoilt) == failures:
            return result
        lp = narrowed(lp, np.inf, *NO_SUMS)
        lp.multiplier[:] = np.inf
        spoilt.append(optimise(lp, cutoff, pivots))
        return spoilt[-1]

    monkeypatch.setattr(branching, "optimise", spoiling)
    if failures == 1:
        monkeypatch.setattr(tl.MleDecoder, "_program", None)
    assert_likeliest(tl.MleDecoder(checks, priors).decode(syndrome), checks, priors, syndrome)
    assert [result[0] for result in spoilt] == [STUCK] * failures


@pytest.fixture(scope="module")
def preparation():
    """The checks of Fig. 3's first step, and shots near its threshold."""
    code = tl.paper_codes["108-6"]
    checks = np.hstack([code.hz, np.eye(code.n, dtype=np.uint8)])
    return checks, (np.random.default_rng(3).random((12, code.n)) < 0.13).astype(np.uint8)


def test_a_limit_on_the_effort_holds_and_gives_light_unflagged_answers(preparation, monkeypatch):
    checks, syndromes = preparation
    exact = [tl.MleDecoder(checks, 0.1).decode(syndrome) for syndrome in syndromes]
    calls = spy(monkeypatch, "optimise")
    decoder = tl.MleDecoder(checks, 0.1, time_limit=None, effort=50)
    for syndrome, best in zip(syndromes, exact, strict=True):
        calls.clear()
        result = decoder.decode(syndrome)
        assert sum(pivots for _, (_, _, pivots, _) in calls) == 50
        assert (result.optimal, result.flagged) == (False, False)
        assert decoder.explains(result.faults, syndrome)
        assert result.faults.sum() == best.faults.sum()


@pytest.mark.parametrize("effort", [None, 300])
def test_an_answer_does_not_depend_on_earlier_shots(preparation, effort):
    checks, syndromes = preparation
    decoder = tl.MleDecoder(checks, 0.1, effort=effort)
    forwards = [decoder.decode(syndrome).faults for syndrome in syndromes]
    backwards = [decoder.decode(syndrome).faults for syndrome in syndromes[::-1]]
    assert np.array_equal(forwards, backwards[::-1])


def test_only_a_given_effort_is_part_of_a_recipe():
    assert tl.Decoder("mle").settings == {"method": "branch", "time_limit": 60.0}
    assert repr(tl.Decoder("mle", effort=1e3)) == repr(tl.Decoder("mle", effort=1000))
    assert tl.Decoder("mle", effort=1000).settings["effort"] == 1000


@pytest.mark.parametrize("settings", [{"effort": 0}, {"effort": 1.5}, {"method": "highs"}])
def test_a_bad_effort_is_refused(settings):
    with pytest.raises(ValueError, match="effort"):
        tl.MleDecoder([[1]], 0.1, **{"effort": 10} | settings)


@pytest.mark.parametrize("priors", [[0, 0], [0, 0.1]])
def test_an_impossible_syndrome_is_refused_under_a_limit_on_the_effort(priors):
    with pytest.raises(ValueError, match="non-zero probability"):
        tl.MleDecoder([[1, 0], [0, 1]], priors, effort=10).decode([1, 0])


@pytest.mark.parametrize("erasures", [0, 2])
def test_few_faults_need_no_linear_program_and_are_as_likely(erasures, monkeypatch):
    programs = spy(monkeypatch, "optimise")
    rng = np.random.default_rng(4)
    quick = []
    for checks, priors, _ in problems(40):
        checks[:, 0] = checks[:, 1]
        checks[:, 2] = 0
        decoder = tl.MleDecoder(checks, priors, effort=10**6)
        for count in (1, 2, 3, 4):
            erased = rng.choice(np.flatnonzero(priors % 1), erasures)
            halved = priors.copy()
            halved[erased] = 0.5
            faults = priors > 0.5
            faults[rng.choice(np.flatnonzero(priors % 1), count)] ^= True
            faults[erased] = rng.random(erasures) < 0.5
            syndrome = (checks @ faults % 2).astype(np.uint8)
            programs.clear()
            assert_likeliest(decoder.decode_erased(syndrome, erased), checks, halved, syndrome)
            quick.append(not programs)
    assert 0.6 < np.mean(quick) < 1
