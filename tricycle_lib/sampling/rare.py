"""Failure rates of a decoder that plain sampling cannot reach.

A fault of probability p is exactly the parity of a Poisson number of hits, with mean
-ln(1 - 2p) / 2. The total of all hits is then Poisson too, and given that total, each hit picks its
fault independently. So a stratum is a number of hits, and two hits on one fault cancel.

`Enumeration` sums the smallest strata exactly, and `FaultCounts` samples the others.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, islice
from typing import Any

import numpy as np
import scipy.sparse
import stim

from tricycle_lib.algebra.bits import Floats, Ints
from tricycle_lib.decoders.base import MatrixDecoder
from tricycle_lib.decoders.counting import Counts, score_bin
from tricycle_lib.decoders.exclusive import exclusive_channel
from tricycle_lib.decoders.model import ErrorModel
from tricycle_lib.runtime.checks import number, whole
from tricycle_lib.runtime.interrupts import stoppable
from tricycle_lib.runtime.work import Deadline, OutOfTime
from tricycle_lib.sampling.circuit import DecodedExperiment
from tricycle_lib.sampling.experiment import Experiment, Sampler
from tricycle_lib.sampling.statistics import Rate, Tally, binomial_rate
from tricycle_lib.sampling.strata import StrataSampler, Stratified, poisson, sample_strata

_MAX_BITS = 1 << 24  # unpacked detectors held at once
_MOST_ENUMERATED = 6  # hits
_UNIT = 2**60  # a probability of 1, in the whole numbers of a store


class DecodedFaults:
    """The faults of a decoded experiment, and what its decoder makes of any set of them."""

    def __init__(self, experiment: DecodedExperiment) -> None:
        if not isinstance(experiment, DecodedExperiment) or experiment.decoder is None:
            raise ValueError(
                "this needs a MemoryExperiment or CircuitExperiment with a decoder; for full "
                "detection use undetected_errors, and for a factory estimate_infidelity"
            )
        self.experiment = experiment
        self._preset = experiment.decoder

    def __reduce__(self) -> tuple[Any, ...]:
        return DecodedFaults, (self.experiment,)  # a worker builds its own decoder

    @cached_property
    def model(self) -> ErrorModel:
        """The experiment's faults."""
        circuit = self.experiment.circuit()
        name = exclusive_channel(circuit) if isinstance(circuit, stim.Circuit) else None
        if name:
            raise ValueError(
                f"the outcomes of {name} exclude each other, and strata need independent faults; "
                "use collect"
            )
        return ErrorModel.of(circuit)

    @cached_property
    def rates(self) -> Floats:
        """The mean number of hits on each fault."""
        if (self.model.priors >= 0.5).any():
            raise ValueError("a fault has a probability of 0.5 or more, so failures are not rare")
        return np.asarray(-np.log1p(-2 * self.model.priors) / 2)

    @cached_property
    def decoder(self) -> MatrixDecoder:
        """The experiment's decoder."""
        return self._preset.for_model(self.model)

    @property
    def chunk(self) -> int:
        """How many shots to decode at once."""
        return int(np.clip(_MAX_BITS // max(1, self.model.checks.shape[0]), 64, 20_000))

    def failures(self, hits: Ints, sizes: Ints) -> Iterator[tuple[int, list[str]]]:
        """Each failing shot with its labels. The shots take `sizes` of the `hits` in turn."""
        starts = np.append(0, np.cumsum(sizes))
        shape = (len(sizes), len(self.rates))
        faults = scipy.sparse.csr_matrix((np.ones(len(hits), np.uint8), hits, starts), shape=shape)
        result = self.decoder.decode_batch((faults @ self.model.checks.T).toarray() & 1)
        wrong = self.model.batch_flips(faults) != self.model.batch_flips(result.faults)
        for shot in np.flatnonzero(wrong.any(axis=1)).tolist():
            score = result.scores[shot] if result.scores else None
            labels = ["errors"]
            if score is not None:
                labels.append(f"errors,{score_bin(score)}")
            yield shot, labels

    def enumerated(self, hits: int, deadline: Deadline) -> dict[str, float] | None:
        """The exact probability of this many hits and each label; None if time does not allow."""
        sets = combinations_with_replacement(range(len(self.rates)), hits)
        total = math.comb(len(self.rates) + hits - 1, hits)
        found: dict[str, float] = {}
        clock = Deadline()
        done = 0
        while done < total:
            if done and deadline.passed:
                return None
            if done > 1000 and clock.elapsed * (total - done) / done > deadline.left:
                return None
            part = np.array(list(islice(sets, min(self.chunk, 64 + done))), np.int64)
            for shot, labels in self.failures(part.ravel(), np.full(len(part), hits)):
                for label in labels:
                    found[label] = found.get(label, 0) + self._chance(part[shot])
            done += len(part)
        return found

    def _chance(self, hits: Ints) -> float:
        """The probability that a shot has these hits and no other."""
        orders = math.prod(map(math.factorial, Counter(hits.tolist()).values()))
        return float(np.prod(self.rates[hits]) / orders * np.exp(-self.rates.sum()))


@dataclass(eq=False, repr=False)
class FaultCounts(Stratified):
    """The shots with `least` hits or more, by their number."""

    faults: DecodedFaults
    least: int

    @property
    def weights(self) -> dict[str, float]:
        """The probability of each number of hits."""
        chances = poisson(float(self.faults.rates.sum())).tolist()
        return {str(hits): chance for hits, chance in enumerate(chances) if hits >= self.least}

    def recipe(self) -> dict[str, Any]:
        """That of the experiment, the least number of hits, and the shares."""
        return self.faults.experiment.recipe() | {"least hits": self.least} | super().recipe()

    def strata_sampler(self) -> StrataSampler:
        """Build the decoder."""
        bounds = np.cumsum(self.faults.rates)

        def sample(plan: Mapping[str, int], seed: int) -> dict[str, Counter[str]]:
            rng = np.random.default_rng(seed)
            found = {name: Counter[str]() for name in plan}
            sizes = np.repeat([int(name) for name in plan], list(plan.values())).astype(np.int64)
            for part in np.array_split(sizes, 1 + len(sizes) // self.faults.chunk):
                for shot, labels in self.faults.failures(_hits(bounds, part.sum(), rng), part):
                    found[str(part[shot])].update(labels)
            return found

        return sample

    def __repr__(self) -> str:
        return f"{self.faults.experiment}, {self.least} or more faults, stratified"


def _hits(bounds: Floats, count: int, rng: np.random.Generator) -> Ints:
    """The faults that some hits pick, from the running sums of their rates."""
    return np.asarray(np.searchsorted(bounds, rng.random(count) * bounds[-1]))


@dataclass(eq=False, repr=False)
class Enumeration(Experiment):
    """All shots with fewer hits than some strata have, as a single "shot" that a store can keep."""

    strata: FaultCounts

    def recipe(self) -> dict[str, Any]:
        """That of the experiment, and the strata's least number of hits."""
        recipe = self.strata.faults.experiment.recipe()
        return recipe | {"least hits": self.strata.least, "enumerated": True}

    def sampler(self) -> Sampler:
        """The sums need no seed."""

        def sample(shots: int, _: int) -> Counts:
            sums = Counter[str]()
            for hits in range(1, self.strata.least):
                found = self.strata.faults.enumerated(hits, Deadline()) or {}
                sums.update({f"exact|{key}": shots * round(_UNIT * x) for key, x in found.items()})
            return Counts(shots, extra=sums)

        return sample

    def tally(self, counts: Counts, labels: Sequence[str] = ("errors",)) -> Tally:
        """The probability of any of these labels, which must exclude each other."""
        stored = sum(counts.extra[f"exact|{label}"] for label in labels)
        return Tally(known=stored / _UNIT / max(1, counts.shots))

    def __repr__(self) -> str:
        return f"{self.strata.faults.experiment}, every set of under {self.strata.least} faults"


@dataclass(frozen=True, repr=False, kw_only=True)
class FailureRate(Rate):
    """The probability that a shot fails, and how each number of faults adds to it.

    A stratum without failures counts as 0 in the value. The upper end allows for failures in all.

    Attributes:
        enumerated: For each small number of faults, the exact probability of failing with them.
        sampled: For each other number that got trials, the share of those that failed.
    """

    enumerated: dict[int, float]
    sampled: dict[int, Rate]

    def __repr__(self) -> str:
        events = sum(rate.events for rate in self.sampled.values())
        trials = sum(rate.trials or 0 for rate in self.sampled.values())
        return (
            f"{super().__repr__()} (up to {max(self.enumerated)} faults enumerated; "
            f"{events:,} of {trials:,} stratified trials failed)"
        )


@stoppable
def estimate_failure_rate(
    experiment: DecodedExperiment,
    *,
    time_limit: float = 60,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> FailureRate:
    """The logical failure rate of a decoded experiment, also where `collect` sees no failure.

    Every set of a few faults is decoded, as far as a fifth of the time allows. Larger sets are
    sampled by their size, most where that narrows the interval most. Nothing is extrapolated. The
    gain is large where a typical shot has a fault or two, and none where it has dozens.

    Args:
        experiment: A `MemoryExperiment` or `CircuitExperiment` with a decoder.
        time_limit: Seconds, all of which are used.
        seed: Decides the trials.
        workers: Processes; by default one per core.
        scheduler: The address of a Dask cluster to use instead.
        progress: Show the progress of long work.

    Returns:
        The rate per shot as `value`, with the 95% interval from `lower` to `upper`.

    >>> import tricycle_lib as tl
    >>> import stim
    >>> circuit = stim.Circuit.generated("repetition_code:memory", rounds=1, distance=3,
    ...                                  before_round_data_depolarization=1.5e-6)
    >>> rate = tl.estimate_failure_rate(tl.CircuitExperiment(circuit, "bposd"), time_limit=1)
    >>> f"{rate.value:.2g}"  # two of three bits flip, each with the chance 1e-6
    '3e-12'
    """
    deadline = Deadline(number("time_limit", time_limit, 0, 1e9))
    seed = whole("seed", seed)
    faults = DecodedFaults(experiment)
    exact = {0: 0.0}
    try:
        with deadline.enforced():
            if not len(faults.rates):
                return FailureRate(0.0, 0.0, 0.0, enumerated=exact, sampled={})
    except OutOfTime:
        return FailureRate(0.0, 0.0, 1.0, enumerated=exact, sampled={})
    listing = deadline.share(0.2)
    with suppress(OutOfTime), listing.enforced():
        for hits in range(1, _MOST_ENUMERATED + 1):
            found = faults.enumerated(hits, listing)
            if found is None:
                break
            exact[hits] = found.get("errors", 0.0)
    strata, counts = sample_strata(
        FaultCounts(faults, least=max(exact) + 1),
        deadline,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
        command="tricycle_lib.estimate_failure_rate",
    )
    tally = strata.tally(counts) + Tally(known=sum(exact.values()))
    sampled = {
        int(name): binomial_rate(stratum.events, stratum.trials)
        for name, stratum in zip(strata.weights, tally.strata, strict=True)
        if stratum.trials
    }
    value, lower, upper = tally.rate()
    return FailureRate(value, lower, upper, enumerated=exact, sampled=sampled)
