"""Marks for the paper's values, and the first figure of a memory."""

from matplotlib.axes import Axes

from tricycle_lib.plot.rates import plot_rates, rate_axes
from tricycle_lib.plot.style import Picture, canvas, series, styled
from tricycle_lib.sampling.rates import PER_ROUND, MemoryCounts, error_rate
from tricycle_lib.sampling.statistics import acceptance


def quoted_line(ax: Axes, p: float) -> None:
    """Mark a threshold that the paper gives."""
    ax.axvline(p, color="black", linestyle=":", linewidth=1, label="threshold, quoted")


def mark_quoted(ax: Axes, x: float, y: float, label: str = "quoted from the paper") -> None:
    """Mark a value that the paper gives."""
    ax.plot(x, y, "k*", markersize=11, markerfacecolor="none", label=label, zorder=5)


@styled()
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
