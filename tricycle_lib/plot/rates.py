"""Plots of sampled rates, with their intervals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.plot.style import given_or_new, series
from tricycle_lib.sampling.statistics import Rate, abort_curve

Curves = dict[str, dict[float, Rate]]


def aborts(counts: Counts, ax: Axes | None = None, *, pieces: int = 1) -> Axes:
    """The error rate of the shots that are kept, against the share aborted by cluster score.

    Bars are 95% intervals, and an arrow is the upper limit of a point without failures.

    Args:
        counts: The counts of an experiment with the decoder "bplsd".
        pieces: What to divide the error rate by, such as rounds times logical qubits.
        ax: Where to draw; by default on a new figure.

    Returns:
        The axes.

    >>> import tricycle_lib as tl
    >>> memory = tl.MemoryExperiment(tl.paper_codes["48-6"], rounds=2, p=0.003, decoder="bplsd")
    >>> [counts] = tl.collect([memory], max_shots=300, workers=1)
    >>> tl.plot.aborts(counts).get_xlabel()
    'abort rate'
    """
    points = {p.aborted.value: p.errors.per(pieces) for p in abort_curve(counts)[::2]}
    ax = given_or_new(ax, 5.4, 3.2)
    plot_rates(ax, points, "BP+LSD, cluster score", **series(0))
    ax.set(yscale="log", xlabel="abort rate", ylabel="error rate of kept shots")
    ax.grid(True)
    return ax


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


def rate_axes(ax: Axes, ylabel: str, xlabel: str = "two-qubit gate error rate $p$") -> None:
    """Logarithmic axes, with the physical rate in percent."""
    ax.set(xscale="log", yscale="log", xlabel=xlabel, ylabel=ylabel)
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda p, _: f"{100 * p:.3g}%"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.grid(True)
