"""The claims of notebook 05 on the 4-2-2 codes: memories under circuit noise."""

from collections.abc import Sequence

import tricycle_lib as tl
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.paper.audit import evidence
from tricycle_lib.paper.audit.run import Run
from tricycle_lib.paper.campaigns.trials import TRIALS
from tricycle_lib.report.tables import Table
from tricycle_lib.sampling.rates import AS_EVENTS, AS_FLIPS, DIVIDED, PER_BLOCK

_ENOUGH = 10  # failures of both decoders, for their ratio to be worth naming


def trials(run: Run) -> None:
    """Settle all sampled claims about circuit noise."""
    for claim in TRIALS:
        if claim.startswith("noise."):
            evidence.settle(run, claim)


def threshold(run: Run) -> Table:
    """Where 48-6 and 108-6 cross in the trial, under each normalisation."""
    trial = TRIALS["noise.threshold.422"]
    names = {
        AS_EVENTS: "-ln(1 - P) / (rounds K), which decides",
        AS_FLIPS: "sinter's conversion to one round and qubit",
        DIVIDED: "P / (rounds K)",
        PER_BLOCK: "P",
    }
    rows = []
    for units, name in names.items():
        rates = evidence.trial_rates(run, trial, units)
        row: dict[str, object] = {"normalisation": name}
        for code, p in (point for point in rates if point[0] == "108-6"):
            row[f"108-6 over 48-6 at {p:.2%}"] = tl.ratio(rates[code, p], rates["48-6", p])
        rows.append(row | {"crossing": evidence.as_cell(evidence.threshold(run, trial, units))})
    counts = "; ".join(
        f"{code} at {p:.2%}: {rate.events:,} of {rate.trials:,}"
        for (code, p), rate in rates.items()
    )
    caption = (
        "P is the failure rate of a block under exact MLE. The crossing is the 95% interval of the "
        "zero of a line through the three ratios, in logarithms; it is not followed beyond them. "
        f"Counts {run.source}, from a trial fixed in advance. Failures: {counts or 'none yet'}."
    )
    return Table.of(rows, caption)


def decoder_gap(run: Run, counts: Sequence[Counts]) -> Table:
    """The least and the greatest factor by which BP+OSD and BP+LSD fail more than exact MLE."""
    rates = [(each.metadata, tl.error_rate(each, per="block")) for each in counts]
    exact = {(own["name"], own["p"]): rate for own, rate in rates if own["decoder"] == "mle"}
    spans = []
    for decoder, name in (("bposd", "BP+OSD"), ("bplsd", "BP+LSD")):
        gaps = {}
        for own, rate in rates:
            best = exact[own["name"], own["p"]]
            if own["decoder"] == decoder and min(rate.events, best.events) >= _ENOUGH:
                gap = tl.ratio(rate, best)
                setting = f"{name} ({own['settings']['iterations']:,} iterations)"
                gaps[gap.value] = f"{gap} ({setting} on {own['name']} at {own['p']:.2%})"
        if gaps:
            spans.append(f"from {gaps[min(gaps)]} to {gaps[max(gaps)]}")
    method = f"three codes, three p and two iteration counts each; counts {run.source}"
    run.indicate("noise.decoder_gap", "; ".join(spans) or "too few counts", method)
    return run.verdicts("noise.decoder_gap")
