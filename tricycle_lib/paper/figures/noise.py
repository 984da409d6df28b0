"""The paper's circuit-noise figures and Table 3."""

import math
from collections.abc import Mapping

from matplotlib.axes import Axes
from scipy.special import chdtrc

from tricycle_lib import plot
from tricycle_lib.codes.catalog import named_codes
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.paper.audit.claims import paper_claims
from tricycle_lib.paper.audit.evidence import record_sampled
from tricycle_lib.paper.audit.run import Run
from tricycle_lib.paper.campaigns.searches import STAND_IN
from tricycle_lib.paper.figures.rates import mark_quoted, quoted_line
from tricycle_lib.plot.rates import Curves, plot_curves, rate_axes
from tricycle_lib.plot.style import Picture, canvas, series, styled
from tricycle_lib.report.tables import Table
from tricycle_lib.sampling.fits import SuppressionFit, fit_suppression
from tricycle_lib.sampling.rates import PER_ROUND, MemoryCounts, block_rate, error_rate
from tricycle_lib.sampling.statistics import AbortPoint, failure_rate
from tricycle_lib.schedules.undetected import undetected_errors

_TWO_LINES = PER_ROUND.replace(" per", "\nper")
_PER_BLOCK = "failures per block"
_BARS = "Bars are 95% intervals, and arrows are upper limits."
_REJECTED = 1e-3  # the p-value of a fit's deviance
_TABLE_3 = ("72-9", "192-27", "375-15", "648-18")


def quoted(claim: str) -> float:
    """The paper's number for a claim with a range: its middle, or its one stated end."""
    known = paper_claims()[claim]
    low, high = known.value
    if known.paper.startswith(">"):
        return float(low)
    return (low + high) / 2 if "%" in known.paper else math.sqrt(low * high)


def code_name(code: TricycleCode) -> str:
    """The name of a known code."""
    return {known: name for name, known in named_codes().items()}[code]


def curves(counts: MemoryCounts, *, per_block: bool = False, by_decoder: bool = False) -> Curves:
    """Each code's rate against p, under the code's name."""
    result: Curves = {}
    for e, c in counts.items():
        label = code_name(e.code) + ", both bases" * e.both_bases
        label += f", {e.recipe()['decoder']}" * by_decoder
        result.setdefault(label, {})[e.p] = block_rate(e, c) if per_block else error_rate(e, c)
    return result


def _plot_aborts(ax: Axes, scored: MemoryCounts) -> int:
    """Draw one experiment's abort curve, and return what its rates were divided by."""
    [(experiment, counts)] = scored.items()
    pieces = experiment.rounds * experiment.code.k
    plot.aborts(counts, ax, pieces=pieces).set_ylabel(_TWO_LINES)
    return pieces


@styled()
def draw_aborts(scored: MemoryCounts, chosen: AbortPoint, source: str) -> Picture:
    """The abort curve, with one point marked."""
    figure = canvas(5.4, 3.2, f"Counts {source}. {_BARS}")
    ax = figure.subplots()
    _plot_aborts(ax, scored)
    ax.axvline(chosen.aborted.value, color=series(1)["color"], label="chosen")
    ax.legend()
    return figure


@styled()
def draw_main(scored: MemoryCounts, decoded: MemoryCounts, source: str) -> Picture:
    """The paper's Fig. 4, with the threshold plot also per block."""
    flagged = sum(c.flagged for c in decoded.values())
    note = (
        f"X memories of $D_Z$ rounds, best schedules. Counts {source}. {_BARS}\n"
        f"{flagged} MLE shots ran out of time; the bars allow either outcome for them. "
        "BP+LSD's settings are ours."
    )
    figure = canvas(10.2, 3.9, note)
    left, middle, right = figure.subplots(1, 3)
    [experiment], pieces = scored, _plot_aborts(left, scored)
    rare = undetected_errors(experiment.circuit(), orders=2)
    left.plot(
        1 - rare.acceptance,
        rare.rate / pieces,
        ls="",
        label="full detection, enumerated",
        **series(1),
    )
    mark_quoted(left, 1 - quoted("noise.acceptance.48-6"), quoted("noise.undetected.48-6"))
    left.set_title("(a) 48-6 at p = 0.1%", loc="left")
    left.legend(loc="lower left")
    for ax, per_block, title in (
        (middle, False, "(b) MLE"),
        (right, True, "(c) The same, per block"),
    ):
        plot_curves(ax, curves(decoded, per_block=per_block))
        quoted_line(ax, quoted("noise.threshold.422"))
        if not per_block:
            mark_quoted(ax, 1e-3, quoted("noise.mle.108-6"), "108-6, quoted")
        rate_axes(ax, _PER_BLOCK if per_block else _TWO_LINES)
        ax.set_title(title, loc="left")
        ax.legend(loc="lower right", frameon=True, edgecolor="none")
    return figure


@styled()
def draw_heavy(by_basis: Mapping[str, MemoryCounts], source: str) -> Picture:
    """The paper's Fig. 6, on stand-ins."""
    note = "Stand-ins, not the paper's codes; translation-invariant coloration circuit.\n"
    note += f"Counts {source}. {_BARS}"
    figure = canvas(7.6, 3.8, note)
    titles = {"Z": "(a) Z basis, 14 windows of 3 rounds", "X": "(b) X basis, $D_Z$ rounds, BP+OSD"}
    for ax, (basis, title) in zip(figure.subplots(1, 2, sharey=True), titles.items(), strict=True):
        plot_curves(ax, curves(by_basis[basis], per_block=True))
        quoted_line(ax, quoted(f"noise.threshold.444.{basis.lower()}"))
        rate_axes(ax, _PER_BLOCK * (basis == "Z"))
        ax.set_title(title, loc="left")
        ax.legend(loc="upper left")
    return figure


@styled()
def draw_curves(
    counts: MemoryCounts, setting: str, source: str, *, by_decoder: bool = False
) -> Picture:
    """One panel of normalised error rates."""
    figure = canvas(5.4, 3.8, f"{setting}\nCounts {source}. {_BARS}")
    ax = figure.subplots()
    plot_curves(ax, curves(counts, by_decoder=by_decoder))
    rate_axes(ax, _TWO_LINES)
    ax.legend(loc="lower right")
    return figure


def decoder_table(counts: MemoryCounts, source: str) -> Table:
    """Decoders side by side, each on its own shots."""
    return Table.of(
        (
            {
                "decoder": e.recipe()["decoder"],
                "exact": e.recipe()["decoder"] == "mle",
                PER_ROUND: error_rate(e, c),
                "flagged": c.flagged,
                "ms a shot": 1000 * c.seconds / max(c.shots, 1),
            }
            for e, c in counts.items()
        ),
        f"X memory of 108-6 at p = 0.1%, best schedule. Counts and times {source}; 95% intervals.",
    )


def fit_blocks(counts: MemoryCounts) -> SuppressionFit | None:
    """The paper's model, fitted where under half of the blocks fail; None without enough data."""
    rates = {(e.code.n, e.p): failure_rate(c) for e, c in counts.items() if c.errors < c.shots / 2}
    try:
        return fit_suppression(rates)
    except ValueError:
        return None


def normalisation_table(by_basis: Mapping[str, MemoryCounts], source: str) -> Table:
    """The cells of Table 3 that are sampled directly, in both of the paper's normalisations."""
    rows = [
        {
            "code": code_name(e.code),
            "basis": basis,
            "quoted": paper_claims()[f"table3.{name}.{basis.lower()}.0.1"].paper,
            "per block": block_rate(e, c),
            "per round and logical qubit": error_rate(e, c),
        }
        for basis, counts in by_basis.items()
        for e, c in counts.items()
        if e.p == 1e-3 and (name := code_name(e.code).removeprefix(STAND_IN)) in _TABLE_3
    ]
    caption = (
        f"Stand-ins at p = 0.1%, sampled ({source}), with 95% intervals. The paper says that its "
        "rates are per block, and the verdicts take it at its word."
    )
    return Table.of(rows, caption)


def _is_rejected(fit: SuppressionFit) -> bool:
    return fit.degrees_of_freedom > 0 and chdtrc(fit.degrees_of_freedom, fit.deviance) < _REJECTED


def _record_cell(
    run: Run, claim: str, counts: MemoryCounts, fit: SuppressionFit | None, n: int, p: float
) -> str:
    """Record one cell of Table 3, and return its text. A rejected fit settles no claim."""
    own = {e.p: block_rate(e, c) for e, c in counts.items() if e.code.n == n}
    if not (fit and own):
        text = "not collected; the paper profile takes 100,000 shots a point"
        run.record(claim, None, "stand-in", text)
        return "not collected"
    found, method = fit.extrapolate(n, p), "extrapolated from a fit to stand-ins"
    if not _is_rejected(fit):
        record_sampled(run, claim, found, sum(c.shots for c in counts.values()), method)
        return str(found)
    if p in own:
        record_sampled(run, claim, own[p], own[p].trials, "a stand-in, sampled at this p")
    else:
        text = f"{found}, but the counts reject the model, so more shots would not decide it"
        run.record(claim, None, method, text)
    return f"{found}; model rejected"


def extrapolation_table(run: Run, by_basis: Mapping[str, MemoryCounts]) -> Table:
    """The paper's Table 3 from our fits, with a finding recorded for each cell."""
    rows, notes = [], []
    for basis, counts in by_basis.items():
        if fit := fit_blocks(counts):
            notes.append(f"{basis}: deviance {fit.deviance:.3g} on {fit.degrees_of_freedom} d.o.f.")
        for name in _TABLE_3:
            n = int(name.partition("-")[0])
            for percent in ("0.1", "0.01"):
                claim = f"table3.{name}.{basis.lower()}.{percent}"
                row = {"code": f"stand-in-{name}", "basis": basis, "p": f"{percent}%"}
                cell = _record_cell(run, claim, counts, fit, n, float(percent) / 100)
                rows.append(row | {"quoted": paper_claims()[claim].paper, "extrapolated": cell})
    caption = (
        "Failures per block, extrapolated by the paper's model from counts of stand-ins, not of "
        f"the paper's codes ({run.source}). The 95% intervals cover sampling noise only. "
    )
    return Table.of(rows, caption + " ".join(notes))
