"""The widget that shows stored counts."""

from collections.abc import Iterator

import ipywidgets

import tricycle_lib as tl
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.plot.style import ORANGE, canvas, styled
from tricycle_lib.report.pages import Part
from tricycle_lib.report.tables import Table
from tricycle_lib.report.widgets import Explorer, wide


def explore_aborts(scored: Counts, source: str) -> Explorer:
    """Slide the share of shots that may be aborted, and see the error rate of the rest."""

    def view(budget: float) -> Iterator[Part]:
        if not scored.shots:
            raise ValueError("time ran out before any shot was done")
        point = next(point for point in tl.abort_curve(scored) if point.aborted.value <= budget)
        row = {"highest score kept": point.cutoff, "aborted": point.aborted}
        yield Table.of([row | {"failures per kept block": point.errors}])
        with styled():
            figure = canvas(5.4, 3.2, f"Counts {source}, with 95% intervals and upper limits.")
            ax = tl.plot.aborts(scored, figure.subplots())
            ax.axvline(point.aborted.value, color=ORANGE)
        yield figure

    slider = wide(
        ipywidgets.FloatSlider, "abort rate", value=0.1, max=0.7, step=0.01, readout_format=".0%"
    )
    return Explorer(view, slider)
