"""Plots of sampled rates, with their intervals."""

from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from tricycle_lib.plot.style import given_or_new, series
from tricycle_lib.sampling.curves import (
    UNITS,
    Source,
    error_curves,
    labels,
    rounds_and_qubits,
    totals,
    unit_of,
)
from tricycle_lib.sampling.curves import Curves as Curves
from tricycle_lib.sampling.statistics import Rate, abort_curve

_DRAWN: WeakKeyDictionary[Axes, list[tuple[str, Mapping[float, Rate]]]] = WeakKeyDictionary()


def error_rates(counts: Source, ax: Axes | None = None, *, per: str | None = None) -> Axes:
    """The logical error rate against p, with a curve for each code and decoder.

    Bars are 95% intervals, and an arrow is the upper limit of a point without failures.

    Args:
        counts: The result of `collect`, or the path of a store or of sinter's CSV, or several.
        ax: Where to draw; by default on a new figure.
        per: "block", or "round" for per round and logical qubit, which is the default for memories.

    Returns:
        The axes.

    >>> import tricycle_lib as tl
    >>> code = tl.published_codes["27-3"]
    >>> memories = [tl.MemoryExperiment(code, rounds=1, p=p, decoder="bp") for p in (0.01, 0.02)]
    >>> ax = tl.plot.error_rates(tl.collect(memories, max_shots=100, workers=1))
    >>> ax.get_legend().get_texts()[0].get_text()
    '[[27,3]], bp'
    """
    found = totals(counts)
    curves = error_curves(found, unit := unit_of(found, per))
    ax = given_or_new(ax, 5.4, 3.6)
    _draw(ax, curves)
    rate_axes(ax, f"logical error rate\n{UNITS[unit]}", "physical error rate $p$")
    return ax


def aborts(counts: Source, ax: Axes | None = None, *, pieces: int = 1, per: str = "block") -> Axes:
    """The error rate of the shots that are kept, against the share aborted by cluster score.

    Bars are 95% intervals, and an arrow is the upper limit of a point without failures.

    Args:
        counts: The counts of experiments with the decoder "bplsd", or stores that hold some.
        ax: Where to draw; by default on a new figure.
        pieces: A further number to divide the error rate by.
        per: "block", or "round" for per round and logical qubit.

    Returns:
        The axes.

    >>> import tricycle_lib as tl
    >>> memory = tl.MemoryExperiment(tl.paper_codes["48-6"], rounds=2, p=0.003, decoder="bplsd")
    >>> [counts] = tl.collect([memory], max_shots=300, workers=1)
    >>> tl.plot.aborts(counts).get_xlabel()
    'abort rate'
    """
    found = totals(counts)
    scored = [c for c in found if any(key.startswith("score<=") for key in c.extra)] or found
    curves, unit = {}, unit_of(scored, per)
    for label, each in zip(labels([[c] for c in scored], with_p=True), scored, strict=True):
        share = pieces * ((rounds_and_qubits(each) or 1) if unit == "round" else 1)
        curves[label] = {p.aborted.value: p.errors.per(share) for p in abort_curve(each)[::2]}
    ax = given_or_new(ax, 5.4, 3.2)
    _draw(ax, curves)
    units = UNITS[unit] + f", divided by {pieces}" * (pieces != 1)
    ax.set(yscale="log", xlabel="abort rate", ylabel=f"error rate of kept shots\n{units}")
    ax.grid(True)
    return ax


def _draw(ax: Axes, curves: Curves) -> None:
    """Curves with a legend, whose labels are users' text and never mathematics."""
    lines = [plot_rates(ax, curves[key], key, **series(i)) for i, key in enumerate(curves)]
    legend = ax.legend(lines, ["text"] * len(lines), fontsize=8)
    for text, label in zip(legend.get_texts(), curves, strict=True):
        text.set(text=label, parse_math=False)


def plot_rates(ax: Axes, rates: Mapping[float, Rate], label: str, **style: Any) -> Any:
    """Draw rates with their intervals; a point without events is drawn as its upper limit."""
    _DRAWN.setdefault(ax, []).append((label, rates))
    seen = {x: rate for x, rate in sorted(rates.items()) if rate.events}
    values = np.array([(r.value, r.lower, r.upper) for r in seen.values()]).reshape(-1, 3).T
    line = ax.errorbar(list(seen), values[0], abs(values[1:] - values[0]), label=label, **style)
    for x, rate in rates.items():
        if rate.trials and not rate.events:
            ax.errorbar(x, rate.upper, rate.upper / 2, uplims=True, color=style["color"])
    return line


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


def drawn_points(figure: Figure) -> list[dict[str, object]]:
    """The points of a figure's rates and labelled lines. A diagram, with linear axes, has none."""
    rows: list[dict[str, object]] = []
    for ax in (ax for ax in figure.axes if ax.get_yscale() == "log"):
        panel = {"panel": ax.get_title("left")}
        for label, rates in _DRAWN.get(ax, []):
            rows += [panel | {"series": label, "x": float(x), "y": rates[x]} for x in sorted(rates)]
        for line in ax.lines:
            label = str(line.get_label())
            if not label.startswith("_") and line.get_transform() == ax.transData:
                points = np.asarray(line.get_xydata()).tolist()
                rows += [panel | {"series": label, "x": x, "y": y} for x, y in points]
    return rows
