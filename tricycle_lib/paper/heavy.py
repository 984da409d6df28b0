"""The claims of notebook 05 on the 4-4-4 codes: their threshold, Table 3, and our gap to both."""

from collections.abc import Iterable, Mapping
from contextlib import suppress

import tricycle_lib as tl
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.paper.audit import evidence
from tricycle_lib.paper.audit.claims import Claim, paper_claims
from tricycle_lib.paper.audit.run import Run
from tricycle_lib.paper.campaigns.trials import CIRCUITS_444, TRIALS, Trial
from tricycle_lib.report.numbers import percent
from tricycle_lib.report.tables import Table
from tricycle_lib.runtime.rounding import significant
from tricycle_lib.sampling.power_law import REJECTED, fit_power_law, p_value
from tricycle_lib.sampling.rates import AS_EVENTS, PER_BLOCK
from tricycle_lib.sampling.statistics import Rate

Failures = Mapping[tl.MemoryExperiment, Rate | None]  # per block

_READINGS = {f"X basis, {circuit}": trial for circuit, trial in CIRCUITS_444.items()} | {
    "Z basis, the plain colouring": TRIALS["noise.threshold.444.z"]
}
_TABLE_3 = (72, 192, 375, 648)  # its block lengths
_ENOUGH = 10  # failures, for a ratio to the paper's rate to be worth naming
_OVER = "ours over quoted"
_DIVIDED_OVER = "the same, with ours per round and logical qubit"


def threshold(run: Run) -> Table:
    """The trials on the printed codes: the range of the threshold for each circuit and unit."""
    rows = []
    for reading, trial in _READINGS.items():
        row: dict[str, object] = {"experiment": reading}
        for units in (PER_BLOCK, AS_EVENTS):
            row[units] = evidence.as_cell(evidence.threshold(run, trial, units))
        small, large = _trial_curves(run, trial, PER_BLOCK)
        row["per block, interpolated"] = evidence.crossing(small, large)
        rows.append(row)
    caption = (
        "Where 270-24 stops being better than 108-15. A range runs from the highest p at which it "
        "is clearly better to the lowest at which it is clearly worse. Appendix G counts per "
        "block, and the next column has the units of our 4-2-2 threshold. The last column has a "
        f"95% interval, and decides nothing. Counts {run.source}, from trials fixed in advance."
    )
    return Table.of(rows, caption)


def threshold_counts(run: Run) -> Table:
    """The failures behind those ranges."""
    rows = []
    for reading, trial in _READINGS.items():
        small, large = _trial_curves(run, trial, PER_BLOCK)
        small_events, large_events = _trial_curves(run, trial, AS_EVENTS)
        for p in small:
            rows.append(
                {
                    "experiment": reading,
                    "p": percent(p),
                    "108-15": small[p],
                    "270-24": large[p],
                    f"their ratio {AS_EVENTS}": tl.ratio(large_events[p], small_events[p]),
                }
            )
    caption = (
        "Failures per block, with 95% intervals. A ratio below 1 favours 270-24, and its interval "
        f"is the widest that those two allow. Counts {run.source}."
    )
    return Table.of(rows or [{"experiment": "no trial has all of its shots"}], caption)


def _trial_curves(run: Run, trial: Trial, units: str) -> list[dict[float, Rate]]:
    """The rates of 108-15 and of 270-24, by p."""
    rates = evidence.trial_rates(run, trial, units)
    return [
        {p: rate for (name, p), rate in rates.items() if name == code}
        for code in ("108-15", "270-24")
    ]


def _size(memory: tl.MemoryExperiment) -> str:
    return f"{memory.code.n}-{memory.code.k}"


def _cell(memory: tl.MemoryExperiment) -> Claim:
    """The cell of Table 3 for which a memory stands."""
    return paper_claims()[f"table3.{_size(memory)}.{memory.basis.lower()}.{100 * memory.p:g}"]


def beside_quoted(memory: tl.MemoryExperiment, rate: Rate | None) -> dict[str, object]:
    """A stand-in's failures per block, its cell of Table 3, and their ratio if enough failed."""
    quoted = float(_cell(memory).paper)
    columns: dict[str, object] = {
        "quoted": quoted,
        "measured": rate,
        _OVER: None,
        _DIVIDED_OVER: None,
    }
    if rate and rate.events >= _ENOUGH:
        divided = rate.per(memory.rounds * memory.code.k)
        columns[_OVER] = significant(rate.value / quoted, 2)
        columns[_DIVIDED_OVER] = significant(divided.value / quoted, 2)
    return columns


class Fits:
    """Our law through each curve of Fig. 6. As text, how well it and the paper's model fit."""

    def __init__(self, counts: Iterable[Counts]) -> None:
        self._curves: dict[tuple[str, int], dict[float, Rate]] = {}
        for each in counts:
            labels = each.metadata
            if each.shots and labels["n"] in _TABLE_3:
                curve = self._curves.setdefault((labels["basis"], labels["n"]), {})
                curve[labels["p"]] = tl.error_rate(each, per="block")
        self._laws = {key: fit_power_law(curve) for key, curve in self._curves.items()}

    def at(self, memory: tl.MemoryExperiment) -> Rate | None:
        """The fitted failures per block, if the counts bear them."""
        law = self._laws.get((memory.basis, memory.code.n))
        fitted = law.at(memory.p) if law else None
        # The later digits of a fit depend on the processor.
        return fitted.converted(lambda x: significant(x, 3)) if fitted else None

    def __str__(self) -> str:
        return " ".join(f"In {basis}, {self._tests(basis)}." for basis in "XZ")

    def _tests(self, basis: str) -> str:
        laws = [law for (own, _), law in self._laws.items() if law and own == basis]
        if not laws:
            return "the counts are too few for a fit"
        tests = {"ours": (sum(f.deviance for f in laws), sum(f.degrees_of_freedom for f in laws))}
        # The paper's model cannot saturate, so it is spared the points where most blocks fail.
        low = {
            (n, p): rate
            for (own, n), curve in self._curves.items()
            for p, rate in curve.items()
            if own == basis and rate.value < 0.5
        }
        with suppress(ValueError):  # too few counts
            fit = tl.fit_suppression(low, replicas=1)
            tests["the paper's"] = fit.deviance, fit.degrees_of_freedom
        parts = []
        for model, (deviance, freedom) in tests.items():
            text = f"{model} has deviance {deviance:.0f} on {freedom} degrees of freedom"
            parts.append(f"{text} (rejected)" if p_value(deviance, freedom) < REJECTED else text)
        return ", and ".join(parts)


def table_3(run: Run, cells: Failures) -> None:
    """Put each stand-in's rate beside the paper's cell."""
    for memory, rate in cells.items():
        text = f"stand-in: {rate if rate and rate.trials != 0 else 'beyond our counts'}"
        run.indicate(_cell(memory).id, text, f"per block; counts {run.source}", stand_in=True)


def gap(run: Run, circuits: Failures) -> None:
    """Note our gap to Table 3's X cells at 0.1%, from our best circuit to our worst."""
    factors: dict[str, list[float]] = {}
    for memory, rate in circuits.items():
        factor = beside_quoted(memory, rate)[_OVER]
        if isinstance(factor, float) and memory.metadata["decoder"] == "bposd":
            factors.setdefault(_size(memory), []).append(factor)
    findings = [
        f"{size}: {min(own):,g} to {max(own):,g} times the quoted rate"
        for size, own in factors.items()
        if len(own) > 1
    ]
    if findings:
        run.note(
            "How large is our gap to Table 3, from our best circuit to our worst?",
            "; ".join(findings),
            f"stand-ins in the X basis at 0.1%, BP+OSD, per block; counts {run.source}",
        )


def hooks(run: Run, thinned: Mapping[tl.MemoryExperiment, Counts]) -> None:
    """Note the same cells with hooks and without."""
    words = {None: "with them", "hooks": "without"}
    parts: dict[str, list[str]] = {}
    for memory, counts in thinned.items():
        word = words.get(memory.metadata.get("without"))
        if word and counts.shots and memory.p == 1e-3:
            parts.setdefault(_size(memory), []).append(f"{tl.error_rate(counts, 'block')} {word}")
    findings = [f"{size}: {', '.join(own)}" for size, own in parts.items() if len(own) > 1]
    if findings:
        run.note(
            "How much of our gap to Table 3 comes from the hooks of the Z checks?",
            "; ".join(findings),
            f"stand-ins in the X basis at 0.1%, per block; counts {run.source}",
        )
