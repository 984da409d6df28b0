"""Plots of sampled rates, with their intervals."""

import math
from collections.abc import Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Any, Protocol
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from tricycle_lib.decoders.counting import score_bins
from tricycle_lib.plot.style import (
    GREY,
    MARKERS,
    PALETTE,
    Picture,
    canvas,
    given_or_new,
    series,
    styled,
)
from tricycle_lib.runtime.checks import excerpt, instance, number, shown, switch
from tricycle_lib.sampling.curves import (
    Curve,
    Source,
    curves_of,
    normalized,
    selected,
    totals,
    unit_of,
)
from tricycle_lib.sampling.rates import PER_BLOCK
from tricycle_lib.sampling.statistics import Rate, abort_curve

Points = Sequence[tuple[float, Rate]]

_DRAWN: WeakKeyDictionary[Axes, list[tuple[str, Points]]] = WeakKeyDictionary()
_LINES = ("-", "--", ":", "-.")
_INSIDE = 6  # the most entries of a legend within the axes
_COLUMN = 20  # the most entries of one of its columns


def error_rates(
    counts: Source,
    ax: Axes | None = None,
    *,
    per: str | None = None,
    x: str = "p",
    group: Iterable[str] | str | None = None,
    where: Mapping[str, Any] | None = None,
    legend: bool = True,
) -> Axes:
    """The logical error rate against p, or against any other number in the metadata.

    Bars are 95% intervals, and an arrow is the upper limit of a point without failures. The legend
    shows what sets the curves apart. Keys and values are only compared, and never evaluated.

    Args:
        counts: The result of `collect`, or the path of a store or of sinter's CSV, or several.
        ax: Where to draw; by default on a new figure.
        per: "block", "qubit" or "round", as for `error_rate`.
        x: The key of the x axis.
        group: The keys that make a curve; by default all that do not follow x. Further keys split
            a curve on which two experiments would share a point.
        where: Draw only experiments with these values, such as `{"basis": "X", "d": [3, 5]}`.
        legend: False leaves it out, for panels that share one.

    Returns:
        The axes.

    >>> import tricycle_lib as tl
    >>> code = tl.published_codes["27-3"]
    >>> memories = [tl.MemoryExperiment(code, rounds=1, p=p, decoder="bp") for p in (0.01, 0.02)]
    >>> ax = tl.plot.error_rates(tl.collect(memories, max_shots=100, workers=1))
    >>> ax.get_legend().get_texts()[0].get_text()
    '[[27,3]], bp'
    """
    legend = switch("legend", legend)
    found = selected(totals(counts, unsampled=True), where)
    curves = curves_of(found, x, group)
    unit = unit_of([each for curve in curves for each in curve.points.values()], per)
    ax = _draw(ax, curves, [curve.rates(unit) for curve in curves], legend=legend)
    places = sorted({place for curve in curves for place in curve.points})
    ax.update_datalim([(place, 1) for place in places], updatey=False)  # also those without shots
    ax.autoscale_view(scaley=False)
    ax.set(yscale="log", ylabel=f"logical error rate\n{unit}")
    if places[0] > 0 and places[-1] < 1:
        rate_axes(ax, ax.get_ylabel(), "physical error rate $p$")
    elif places[0] > 0 and places[-1] > 50 * places[0]:
        ax.set_xscale("log")
    elif len(places) <= 15 and all(place.is_integer() for place in places):
        ax.set_xticks(places)
    if x != "p" or places[-1] >= 1:
        ax.set_xlabel(excerpt(x), parse_math=False)
    _name_selection(ax, where)
    return ax


def aborts(
    counts: Source,
    ax: Axes | None = None,
    *,
    pieces: int = 1,
    per: str = "block",
    where: Mapping[str, Any] | None = None,
) -> Axes:
    """The error rate of the shots that are kept, against the share aborted by cluster score.

    Bars are 95% intervals, and an arrow is the upper limit of a point without failures.

    Args:
        counts: The counts of experiments with the decoder "bplsd", or stores that hold some.
        ax: Where to draw; by default on a new figure.
        pieces: A further number to divide the error rate by.
        per: "block" or "round", as for `error_rates`.
        where: As for `error_rates`.

    Returns:
        The axes.

    >>> import tricycle_lib as tl
    >>> memory = tl.MemoryExperiment(tl.paper_codes["48-6"], rounds=2, p=0.003, decoder="bplsd")
    >>> [counts] = tl.collect([memory], max_shots=300, workers=1)
    >>> tl.plot.aborts(counts).get_xlabel()
    'abort rate'
    """
    found = selected(totals(counts), where)
    share = number("pieces", pieces, 1e-300)
    scored = [each for each in found if score_bins(each)] or found
    unit = unit_of(scored, per)
    x = "p" if all(each.metadata.get("p") for each in scored) else None
    curves = []
    rates = []
    for curve in curves_of(scored, x, None):
        for p, each in sorted(curve.points.items()):
            at = f"p = {100 * p:.3g}%" if p else ""
            label = ", ".join(filter(None, (curve.label, at)))
            curves.append(Curve(label, (*curve.traits, at), {p: each}))
            points = abort_curve(each)[::2]
            rates.append(
                {a.aborted.value: normalized(a.errors, each, unit).per(share) for a in points}
            )
    ax = _draw(ax, curves, rates)
    units = unit if pieces == 1 else f"{unit}, divided by {pieces}"
    ax.set(yscale="log", xlabel="abort rate", ylabel=f"error rate of kept shots\n{units}")
    _name_selection(ax, where)
    return ax


class Design(Protocol):
    """What `front` needs to know of a factory."""

    @property
    def code(self) -> str:
        """A name."""

    @property
    def qubit_layers(self) -> float:
        """The cost of one state."""

    @property
    def infidelity(self) -> Rate:
        """The error of one state."""


def front(designs: Iterable[Design], ax: Axes | None = None) -> Axes:
    """The infidelity of a CCZ state against its cost, with a colour for each code.

    Bars are 95% intervals, and an arrow is an upper limit. A dashed line joins the designs that
    no cheaper one beats, where a design with only a limit counts at that limit.

    Args:
        designs: The result of `design_factory`, or any objects with a name as `code`, a cost as
            `qubit_layers` and a rate as `infidelity`.
        ax: Where to draw; by default on a new figure.

    Returns:
        The axes.

    >>> import tricycle_lib as tl
    >>> from types import SimpleNamespace
    >>> mine = SimpleNamespace(code="mine", qubit_layers=3e4, infidelity=tl.binomial_rate(9, 10**7))
    >>> tl.plot.front([mine]).get_xlabel()
    'qubit-layers for one state'
    """
    instance("designs", designs, Iterable)
    by_code: dict[str, list[tuple[float, Rate]]] = {}
    for each in designs:
        if not all(hasattr(each, name) for name in ("code", "qubit_layers", "infidelity")):
            raise ValueError(f"{shown(each)} has no code, qubit_layers and infidelity")
        instance("infidelity", each.infidelity, Rate)
        cost = number("qubit_layers", each.qubit_layers)
        by_code.setdefault(str(each.code), []).append((cost, each.infidelity))
    ax = _with_room(ax, list(by_code))
    lines = [
        plot_rates(ax, points, name, linestyle="", **series(index))
        for index, (name, points) in enumerate(by_code.items())
    ]
    best = _unbeaten([point for points in by_code.values() for point in points])
    if best:
        ax.step(list(best), list(best.values()), "--", where="post", color=GREY, zorder=1.9)
        _legend(ax, lines, list(by_code))
    ax.set(xscale="log", xlabel="qubit-layers for one state")
    ax.set(yscale="log", ylabel="infidelity of one state")
    ax.grid(True)
    return ax


def _unbeaten(points: Points) -> dict[float, float]:
    """The least error at each cost that brings a gain."""
    errors = [(x, r.value if r.value > 0 else r.upper) for x, r in points if _is_measured(r)]
    best: dict[float, float] = {}
    for cost, error in sorted(errors):
        if cost < math.inf and error < min(best.values(), default=math.inf):
            best[cost] = error
    return best


def intervals(
    rates: Mapping[float, Rate], ax: Axes | None = None, *, label: str = "", **style: Any
) -> Axes:
    """Any rates against any numbers, on a logarithmic axis.

    Bars are 95% intervals, and an arrow is the upper limit of a rate without events.

    Args:
        rates: The rate at each x, such as those of `error_rate` or `binomial_rate`.
        ax: Where to draw; by default on a new figure.
        label: For `ax.legend()`.
        style: Options of matplotlib's `errorbar`, such as `color`, `marker` or `linestyle`.

    Returns:
        The axes.

    >>> import tricycle_lib as tl
    >>> rates = {3: tl.binomial_rate(20, 1000), 5: tl.binomial_rate(0, 1000)}
    >>> tl.plot.intervals(rates).get_yscale()
    'log'
    """
    instance("rates", rates, Mapping)
    instance("label", label, str)
    for x, rate in rates.items():
        number("x", x, -math.inf)
        instance("rate", rate, Rate)
    ax = given_or_new(ax, 5.4, 3.6)
    plot_rates(ax, rates, label, **series(len(_DRAWN.get(ax, []))) | style)
    ax.set_yscale("log")
    ax.grid(True)
    return ax


def _name_selection(ax: Axes, where: Mapping[str, Any] | None) -> None:
    if not where:
        return
    conditions = []
    for key, wanted in where.items():
        values = " or ".join(map(str, wanted)) if isinstance(wanted, list) else wanted
        conditions.append(f"{key} = {values}")
    ax.set_title(excerpt(", ".join(conditions), 80), loc="left", parse_math=False)


def _looks(curves: Sequence[Curve]) -> list[dict[str, Any]]:
    """A colour for a curve's first trait and a marker for its others, if there are enough."""
    firsts = list(dict.fromkeys(curve.traits[0] for curve in curves))
    rests = list(dict.fromkeys(curve.traits[1:] for curve in curves))
    if len(rests) == 1 or len(firsts) > len(PALETTE) or len(rests) > len(MARKERS):
        return [
            series(i) | {"linestyle": _LINES[i // len(PALETTE) % 4]} for i in range(len(curves))
        ]
    looks = []
    for curve in curves:
        colour = PALETTE[firsts.index(curve.traits[0])]
        rest = rests.index(curve.traits[1:])
        looks.append({"color": colour, "marker": MARKERS[rest], "linestyle": _LINES[rest % 4]})
    return looks


def _draw(
    ax: Axes | None,
    curves: Sequence[Curve],
    rates: Sequence[Mapping[float, Rate]],
    *,
    legend: bool = True,
) -> Axes:
    labels = [curve.label for curve in curves]
    ax = _with_room(ax, labels)
    drawn = zip(labels, rates, _looks(curves), strict=True)
    lines = [plot_rates(ax, own, label, **look) for label, own, look in drawn]
    if legend:
        _legend(ax, lines, labels)
    ax.grid(True)
    return ax


def _columns(labels: Sequence[str]) -> int:
    """The columns of a legend beside the axes; none if it fits within them."""
    return math.ceil(len(labels) / _COLUMN) if len(labels) > _INSIDE else 0


def _with_room(ax: Axes | None, labels: Sequence[str]) -> Axes:
    columns = _columns(labels)
    width = columns * (0.7 + 0.07 * max(map(len, labels), default=0))
    return given_or_new(ax, 5.4 + width, 4.2 if columns else 3.6)


def _legend(ax: Axes, lines: Sequence[Any], labels: Sequence[str]) -> None:
    """A legend whose labels are users' text, and never mathematics."""
    beside: dict[str, Any] = {}
    if _columns(labels):
        beside = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "ncols": _columns(labels)}
    legend = ax.legend(lines, ["text"] * len(lines), fontsize=8, **beside)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)


def plot_rates(ax: Axes, rates: Mapping[float, Rate] | Points, label: str, **style: Any) -> Any:
    """Draw rates with their intervals.

    A rate without events, or of which only limits are known, is drawn as its upper limit.
    """
    points = sorted(rates.items() if isinstance(rates, Mapping) else rates, key=itemgetter(0))
    _DRAWN.setdefault(ax, []).append((label, points))
    points = [(x, rate) for x, rate in points if _is_measured(rate)]
    if not points:
        # Plotting no points would set limits around 0, which a logarithmic axis cannot show.
        return ax.add_line(Line2D([], [], label=label, **style))
    places = [x for x, rate in points if rate.value > 0]
    seen = [rate for _, rate in points if rate.value > 0]
    values = np.array([rate.value for rate in seen])
    below = values - [rate.lower for rate in seen]
    above = [rate.upper for rate in seen] - values
    line = ax.errorbar(places, values, (below, above), label=label, **style)
    for x, rate in points:
        if not rate.value > 0:
            ax.errorbar(x, rate.upper, rate.upper / 2, uplims=True, color=line[0].get_color())
    return line


def _is_measured(rate: Rate) -> bool:
    return rate.trials != 0 and (rate.value > 0 or 0 < rate.upper < 1)


def rate_axes(ax: Axes, ylabel: str, xlabel: str = "two-qubit gate error rate $p$") -> None:
    """Logarithmic axes, with the physical rate in percent."""
    ax.set(xscale="log", yscale="log", xlabel=xlabel, ylabel=ylabel)
    lowest, highest = ax.get_xlim()
    ticks = [1.0]
    if highest < 5 * lowest:
        ticks = [1, 1.5, 2, 3, 5, 7]
    elif highest < 50 * lowest:
        ticks = [1, 2, 3, 5]
    elif highest < 2000 * lowest:
        ticks = [1, 3]
    ax.xaxis.set_major_locator(LogLocator(subs=ticks))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda p, _: f"{100 * p:.3g}%"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.grid(True)


def has_intervals(figure: Figure) -> bool:
    """Whether any rates were drawn on a figure."""
    return any(ax in _DRAWN for ax in figure.axes)


def drawn_points(figure: Figure) -> list[dict[str, object]]:
    """The points of a figure's rates and labelled lines. A diagram, with linear axes, has none."""
    rows: list[dict[str, object]] = []
    for ax in figure.axes:
        if ax.get_yscale() != "log":
            continue
        panel = {"panel": ax.get_title("left")}
        for label, rates in _DRAWN.get(ax, []):
            rows += [panel | {"series": label, "x": float(x), "y": rate} for x, rate in rates]
        for line in ax.lines:
            label = str(line.get_label())
            if not label.startswith("_") and line.get_transform() == ax.transData:
                points = np.asarray(line.get_xydata()).tolist()
                rows += [panel | {"series": label, "x": x, "y": y} for x, y in points]
    return rows


@styled()
def draw_rates(
    counts: Source, *, per: str | None = None, by_aborts: bool = False, **choices: Any
) -> Picture:
    """Error rates, or abort curves, with the legend beside them; `choices` go to the plot."""
    figure = canvas(7.4, 3.8, "Bars are 95% intervals. An arrow is an upper limit: no shot failed.")
    ax = figure.subplots()
    found = totals(counts)
    if by_aborts:
        per = per or ("block" if unit_of(found, None) == PER_BLOCK else "round")
        aborts(found, ax, per=per, **choices)
    else:
        error_rates(found, ax, per=per, **choices)
    legend = ax.get_legend()
    if legend:
        legend.set_loc("upper left")
        legend.set_bbox_to_anchor((1.01, 1))
        extent = legend.get_window_extent()
        width = extent.width / figure.dpi
        height = extent.height / figure.dpi
        figure.set_size_inches(max(7.4, 5.4 + width), max(3.8, 0.8 + height))
    return figure
