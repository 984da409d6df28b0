"""Plots and tables of sampled rates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from tricycle_lib.collection.statistics import Rate, acceptance, failure_rate
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.experiments.base import Experiment
from tricycle_lib.experiments.memory import MemoryExperiment
from tricycle_lib.report.style import Picture, canvas, series
from tricycle_lib.report.tables import Table

MemoryCounts = Mapping[MemoryExperiment, Counts]
Curves = dict[str, dict[float, Rate]]
PER_ROUND = "logical error rate per round and logical qubit"


def block_rate(experiment: Experiment, counts: Counts) -> Rate:
    """Failures among accepted shots."""
    return failure_rate(counts, exact=experiment.recipe()["decoder"] == "mle")


def error_rate(experiment: MemoryExperiment, counts: Counts) -> Rate:
    """Failures among accepted shots, per round and logical qubit."""
    return block_rate(experiment, counts).per(experiment.rounds * experiment.code.k)


def plot_rates(ax: Axes, rates: Mapping[float, Rate], label: str, **style: Any) -> None:
    """Draw rates with their intervals; a point without events is drawn as its upper limit."""
    seen = {x: rate for x, rate in sorted(rates.items()) if rate.events}
    values = np.array([(r.value, r.lower, r.upper) for r in seen.values()]).reshape(-1, 3).T
    ax.errorbar(list(seen), values[0], abs(values[1:] - values[0]), label=label, **style)
    for x, rate in rates.items():
        if rate.trials and not rate.events:
            ax.errorbar(x, rate.upper, rate.upper / 2, uplims=True, color=style["color"])


def plot_curves(ax: Axes, curves: Curves) -> None:
    """Draw one series per curve."""
    for index, (label, rates) in enumerate(curves.items()):
        plot_rates(ax, rates, label, **series(index))


def quoted_line(ax: Axes, p: float) -> None:
    """Mark a threshold that the paper gives."""
    ax.axvline(p, color="black", linestyle=":", linewidth=1, label="threshold, quoted")


def rate_axes(ax: Axes, ylabel: str, xlabel: str = "two-qubit gate error rate $p$") -> None:
    """Logarithmic axes, with the physical rate in percent."""
    ax.set(xscale="log", yscale="log", xlabel=xlabel, ylabel=ylabel)
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda p, _: f"{100 * p:.3g}%"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.grid(True)


def mark_quoted(ax: Axes, x: float, y: float, label: str = "quoted from the paper") -> None:
    """Mark a value that the paper gives."""
    ax.plot(x, y, "k*", markersize=11, markerfacecolor="none", label=label, zorder=5)


def draw_memory(
    decoded: MemoryCounts, detected: MemoryCounts, quoted: float, source: str
) -> Picture:
    """One code's corrected error rate and its acceptance under full detection, against p."""
    first = next(iter(decoded))
    note = (
        f"[[{first.code.n},{first.code.k}]], {first.basis} basis, {first.rounds} rounds, "
        f"five-stage schedule as written. Counts {source}; bars are 95% intervals."
    )
    figure = canvas(7.2, 3.3, note)
    left, right = figure.subplots(1, 2)
    rates = {e.p: error_rate(e, counts) for e, counts in decoded.items()}
    plot_rates(left, rates, "BP+OSD (heuristic)", **series(0))
    rate_axes(left, PER_ROUND.replace("per", "\nper"))
    kept = {e.p: acceptance(counts) for e, counts in detected.items()}
    plot_rates(right, kept, "full detection", **series(1))
    mark_quoted(right, 0.001, quoted)
    rate_axes(right, "fraction of shots accepted")
    left.legend()
    right.legend()
    return figure


def counts_table(counts: Mapping[Any, Counts], source: str) -> Table:
    """The counts and intervals of any experiments."""
    return Table.of(
        (
            {
                "experiment": str(e),
                "shots": c.shots,
                "discarded": c.discards,
                "flagged": c.flagged,
                "failures per accepted shot": block_rate(e, c),
            }
            for e, c in counts.items()
        ),
        f"Counts {source}. Brackets are 95% Clopper-Pearson intervals.",
    )
