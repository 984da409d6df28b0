"""A rare failure rate as two experiments, whose counts a store can keep and add to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tricycle_lib.decoders.counting import Counts, bins_up_to
from tricycle_lib.runtime.checks import switch, whole
from tricycle_lib.sampling.circuit import DecodedExperiment
from tricycle_lib.sampling.rare import DecodedFaults, Enumeration, FaultCounts
from tricycle_lib.sampling.statistics import AbortPoint, Rate, abort_curve, binomial_rate, ratio

_LEAST_SHARE = 1e-12
_FEW = 30  # failures of plain shots, below which the strata know better


@dataclass(frozen=True, repr=False, kw_only=True)
class StratifiedRate(Rate):
    """A rate from `stratified` trials with weights, of which `events` failed."""

    stratified: int

    @property
    def note(self) -> str:
        """Its counts in words, as a CSV file has them."""
        return f"{self.events:,} of {self.stratified:,} stratified trials"

    def __repr__(self) -> str:
        return f"{super().__repr__()} ({self.note})"


class FaultStrata:
    """The method of `estimate_failure_rate` with a plan that is fixed, so that it can be resumed.

    Its `experiments` are two. The first samples the shots with many faults by their number. One
    "shot" of the second decodes every set of a few faults, so it needs no more than that one.

    Args:
        experiment: A `MemoryExperiment` or `CircuitExperiment` with a decoder.
        enumerated: The most faults of which every set is decoded.
        proportional: Deal the trials as the strata's probabilities, and not as their roots. That
            suits an abort curve, whose low end comes from the fewest faults.

    >>> import tricycle_lib as tl
    >>> memory = tl.MemoryExperiment(tl.published_codes["27-3"], rounds=1, p=1e-4, decoder="mle")
    >>> strata = tl.FaultStrata(memory, enumerated=1)
    >>> sampled, listed = strata.experiments
    >>> counts = tl.collect(sampled, max_shots=500, workers=1)
    >>> counts += tl.collect(listed, max_shots=1, workers=1)
    >>> 1e-6 < strata.rate(counts).value < 1e-3
    True
    """

    def __init__(
        self, experiment: DecodedExperiment, *, enumerated: int, proportional: bool = False
    ) -> None:
        self.experiment = experiment
        strata = FaultCounts(DecodedFaults(experiment), whole("enumerated", enumerated, 0, 6) + 1)
        if switch("proportional", proportional):
            shares = {name: each for name, each in strata.weights.items() if each > _LEAST_SHARE}
            strata = FaultCounts(strata.faults, strata.least, shares=shares)
        self.experiments = strata, Enumeration(strata)

    def rate(self, counts: Sequence[Counts]) -> Rate:
        """The failures per shot, from the counts of the two experiments."""
        return self._rate(counts, ["errors"])

    def _rate(self, counts: Sequence[Counts], labels: list[str]) -> Rate:
        strata, listing = self.experiments
        sampled, listed = counts
        if not sampled.shots or not listed.shots:
            return binomial_rate(0, 0)
        tally = strata.tally(sampled, labels) + listing.tally(listed, labels)
        value, lower, upper = tally.rate()
        return StratifiedRate(value, lower, upper, tally.events, stratified=sampled.shots)

    def abort_curve(self, counts: Sequence[Counts], plain: Counts) -> list[AbortPoint]:
        """`abort_curve(plain)`, with the strata's failures where plain shots have fewer than 30."""
        points = []
        for point in abort_curve(plain) if plain.shots else ():
            failing = self._rate(counts, [f"errors,{name}" for name in bins_up_to(point.cutoff)])
            if point.errors.events < _FEW and isinstance(failing, StratifiedRate):
                kept = binomial_rate(plain.shots - point.aborted.events, plain.shots)
                value, lower, upper = ratio(failing, kept)
                errors = replace(failing, value=value, lower=lower, upper=upper)
                point = AbortPoint(point.cutoff, point.aborted, errors)
            points.append(point)
        return points
