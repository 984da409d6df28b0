"""The failures of a decoded stim circuit, by `splitting` with all of its faults boosted alike."""

from collections import Counter
from functools import lru_cache
from typing import Any

import numpy as np

from tricycle_lib.algebra.bits import Ints
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.runtime.work import checkpoint
from tricycle_lib.sampling.circuit import DecodedExperiment
from tricycle_lib.sampling.experiment import Experiment, Sampler
from tricycle_lib.sampling.rare import FaultCounts
from tricycle_lib.sampling.splitting import Ladder, weight_label


class Boosted(Experiment):
    """Shots with `factor` times as many faults, under the decoder for the true rates.

    `errors` counts their chains, and `Counts.extra` has the weights of those.
    """

    def __init__(self, experiment: DecodedExperiment, factor: float) -> None:
        self.experiment, self.factor = experiment, factor

    @property
    def batch_limit(self) -> int:
        """The most shots in one batch."""
        return 1_000_000

    @property
    def piece(self) -> int:
        """The most shots under one seed."""
        return 64

    def labels(self) -> dict[str, Any]:
        """Those of the experiment."""
        return self.experiment.labels()

    def recipe(self) -> dict[str, Any]:
        """That of the experiment, and the factor."""
        return self.experiment.recipe() | {"boosted": self.factor}

    def sampler(self) -> Sampler:
        """Build the decoder."""
        faults = FaultCounts(self.experiment, 1)
        ladder = Ladder(faults.rates, np.full(len(faults.rates), self.factor))
        bounds = np.cumsum(faults.rates * self.factor)
        events, flips = faults.model.checks.T.toarray(), faults.model.observables.T

        def sample(shots: int, seed: int) -> Counts:
            rng, extra, chains = np.random.default_rng(seed), Counter[str](), 0

            @lru_cache(maxsize=1000)  # a search that runs out of time must not change its answer
            def predicted(syndrome: bytes) -> bytes:
                result = faults.decoder.decode_sampled(np.frombuffer(syndrome, np.uint8).copy())
                extra["flagged"] += result.flagged
                return faults.model.flips(result.faults).tobytes()

            def fails(hits: Ints) -> float:
                checkpoint()
                seen, true = (np.bitwise_xor.reduce(x[hits]).tobytes() for x in (events, flips))
                return float(predicted(seen) != true)

            for size in rng.poisson(bounds[-1], shots):
                hits = np.searchsorted(bounds, rng.random(size) * bounds[-1])
                if weight := ladder.descend(hits, fails, rng):
                    extra[weight_label(weight, rng)] += 1
                    chains += 1
            return Counts(shots, chains, extra=+extra)

        return sample

    def __repr__(self) -> str:
        return f"{self.experiment}, boosted {self.factor:g} times"
