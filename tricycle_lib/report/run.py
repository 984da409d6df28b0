"""A notebook's link to the outside: where its counts come from, and where its figures go."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.decoders.presets import Decoder
from tricycle_lib.plot.rates import drawn_points, has_intervals
from tricycle_lib.plot.style import Picture, plain_caption, render, show
from tricycle_lib.report.tables import Table, markdown_text
from tricycle_lib.runtime.checks import instance, number, one_of, refuse_changed, shown, whole
from tricycle_lib.runtime.files import PathLike, as_path, bundled, checkout, write_file
from tricycle_lib.runtime.progress import say
from tricycle_lib.runtime.work import duration
from tricycle_lib.sampling.engine import Goal, pursue
from tricycle_lib.sampling.experiment import Experiment
from tricycle_lib.sampling.rare import Enumeration
from tricycle_lib.sampling.resampling import audit
from tricycle_lib.sampling.store import Store

if TYPE_CHECKING:
    from tricycle_lib.factory.estimate import RareEstimate
    from tricycle_lib.factory.factory import Factory
    from tricycle_lib.simulator.evidence import Evidence

PROFILES = ("stored", "fresh", "paper")
PAPER_FACTOR = 10  # on the shots and errors of the profile "paper"
Goals = dict[Experiment, Goal]

_SAMPLING_SECONDS = 15  # for each call of `counts`
_ESTIMATE_SECONDS = 8
_AUDIT_SECONDS = 1.2
_BARS = "Bars are 95% intervals, and an arrow is an upper limit."


@dataclass(frozen=True, repr=False)
class Captioned:
    """A figure that a notebook shows above its caption."""

    figure: Figure
    caption: str

    def _ipython_display_(self) -> None:
        show(self.figure, self.caption)


class Run:
    """One execution of a notebook: it gets the counts, and saves the figures and tables.

    With `run = tl.Run()`, a cell of this project's notebooks works in any other. Experiments that
    the project has stored are read, and the rest are sampled for 15 seconds.

    Args:
        profile: "stored" reads what is stored. "fresh" samples everything under time limits, and
            "paper" with no time limit and ten times the shots.
        out: The folder for figures and tables, and in its `data` for new counts, which a later run
            resumes. By default no figure is written.
        scheduler: The address of a Dask cluster; by default this machine samples.
        time_scale: Multiplies the time limits.
        rates: Error rates that a cell takes as `run.rates`, in place of its own.
        shots: The shots of each `adjustable` experiment, in place of its own limits.
        decoder: A preset or a `Decoder` that a cell takes as `run.decoder`.

    >>> import tricycle_lib as tl
    >>> run = tl.Run(rates=[0.01, 0.02], shots=50)
    >>> code = tl.published_codes["27-3"]
    >>> memories = [tl.MemoryExperiment(code, rounds=1, p=p, decoder=None) for p in run.rates]
    >>> [each.shots for each in run.counts("mine", memories, max_errors=100, adjustable=True)]
    [50, 50]
    >>> run.source
    'computed now'
    """

    def __init__(
        self,
        profile: str = "stored",
        out: PathLike = "",
        scheduler: str = "",
        time_scale: float = 1,
        *,
        rates: Iterable[float] | float | str | None = None,
        shots: int | None = None,
        decoder: Decoder | str | None = None,
    ) -> None:
        self.profile = one_of("profile", profile, PROFILES)
        self.out = None if out == "" else as_path(out)
        self.scheduler = scheduler or None
        self.rates = None if rates is None else _rates(rates)
        self.shots = None if shots is None else whole("shots", shots, 1)
        self.decoder = Decoder(decoder) if isinstance(decoder, str) else decoder
        if self.decoder is not None:
            instance("decoder", self.decoder, Decoder)
        self._time_scale = number("time_scale", time_scale, 0, 1e6)
        if self.profile == "paper":
            refuse_changed(Run, 'to the profile "paper"', time_scale=time_scale)
        self._sources: set[str] = set()
        self._evidence: dict[str, Evidence | None] = {}  # by experiment id

    @property
    def is_adjusted(self) -> bool:
        """Whether the rates, the shots or the decoder were given."""
        return any(each is not None for each in (self.rates, self.shots, self.decoder))

    @property
    def work(self) -> Path:
        """Where new counts and other costly results are kept."""
        return (self.out or (checkout() or Path.cwd()) / "build" / self.profile) / "data"

    @property
    def source(self) -> str:
        """For captions: whether the counts so far are "stored" or "computed now"."""
        if len(self._sources) > 1:
            return "partly stored and partly computed now"
        usual = "stored" if self.profile == "stored" else "computed now"
        return next(iter(self._sources), usual)

    def time_limit(self, seconds: float) -> float | None:
        """The limit of costly work that the profile "fresh" usually gives these seconds."""
        return seconds * self._time_scale if self.profile == "fresh" else None

    def counts(
        self,
        name: str,
        experiments: Iterable[Experiment],
        *,
        max_shots: int = 10**6,
        max_errors: int | None = None,
        adjustable: bool = False,
        too_slow: Iterable[Experiment] = (),
    ) -> list[Counts]:
        """The counts of each experiment, as `collect` gives them: stored, or sampled now.

        Stored counts are first compared with a small fresh sample.

        Args:
            name: That of the store. Several calls may share one.
            experiments: What to count.
            max_shots: An experiment has enough at this many shots.
            max_errors: Or at this many failures.
            adjustable: These experiments follow the run's rates, shots and decoder. If it has any
                of those, nothing stored is used.
            too_slow: Those of the experiments that the profile "fresh" leaves without shots.
        """
        instance("experiments", experiments, Iterable)
        experiments = list(experiments)
        for each in experiments:
            instance("experiment", each, Experiment)
        goal = Goal.of(max_shots, max_errors, None)
        if adjustable and self.shots:
            goal = Goal(self.shots)
        elif self.profile == "paper":
            goal = Goal(PAPER_FACTOR * goal.shots, PAPER_FACTOR * goal.errors)
        skipped = set(too_slow) if self.profile == "fresh" else set()
        goals = {
            each: Goal(1) if isinstance(each, Enumeration) else goal
            for each in experiments
            if each not in skipped
        }
        found = self.reach(_file_name(name), goals, afresh=adjustable and self.is_adjusted)
        return [replace(found.get(each, Counts()), metadata=each.metadata) for each in experiments]

    def reach(self, name: str, goals: Goals, *, afresh: bool = False) -> dict[Experiment, Counts]:
        """As `counts`, with a goal for each experiment."""
        found = {}
        if self.profile == "stored" and not afresh:
            found = self._read(name, goals)
        missing = {each: goal for each, goal in goals.items() if each not in found}
        if missing:
            found |= self._sample(name, missing)
        return found

    def _read(self, name: str, goals: Goals) -> dict[Experiment, Counts]:
        path = stored_path(name)
        totals = Store(path).totals()
        found = {each: totals[each.id] for each in goals if each.id in totals}
        if found:
            self._sources.add("stored")
        if audit(found, _AUDIT_SECONDS, f"delete {path} and run `{filling_command(name)}`"):
            say(f"A fresh sample agrees with data/counts/{name}.csv.")
        return found

    def _sample(self, name: str, goals: Goals) -> dict[Experiment, Counts]:
        self._sources.add("computed now")
        limit = None if self.profile == "paper" else _SAMPLING_SECONDS * self._time_scale
        is_kept = self.out or self.profile != "stored"
        found = pursue(
            {each: goal for each, goal in goals.items() if each.available},
            time_limit=limit,
            store=self.work / f"{name}.csv" if is_kept else None,
            seed=1,
            scheduler=self.scheduler,
            command=f"tricycle reproduce --profile {self.profile}",
            warn=False,
        )
        missed = sum(not counts.shots for counts in found.values())
        if missed and limit is not None:
            say(
                f"{name}: {missed} of {len(found)} experiments got no shot in {duration(limit)}; "
                "a greater time_scale gives them longer."
            )
        return found

    def estimate(self, factory: "Factory", qubits: int | None = None) -> "RareEstimate":
        """A delivering factory's error and cost, from `estimate_infidelity`: stored, or new.

        What has no time to be measured is NaN.
        """
        from tricycle_lib.factory import estimate  # which most notebooks never need
        from tricycle_lib.factory.cost import machine_size
        from tricycle_lib.factory.experiment import FactoryExperiment

        found = estimate.stored_estimate(factory, qubits) if self.profile == "stored" else None
        self._sources.add("stored" if found else "computed now")
        if found:
            return found
        experiment = FactoryExperiment(factory)
        evidence = self._evidence.get(experiment.id)  # so the search for its parts has no limit
        if evidence:
            return estimate.summed_up(experiment, evidence, machine_size(factory, qubits))
        limit = None if self.profile == "paper" else _ESTIMATE_SECONDS * self._time_scale
        found = estimate.estimate_infidelity(
            factory, qubits=qubits, time_limit=limit, seed=1, scheduler=self.scheduler
        )
        self._evidence[experiment.id] = found.evidence
        return found

    def file(self, name: str, content: str | bytes) -> None:
        """Write one file into `out`."""
        if self.out:
            write_file(self.out / name, content)

    def figure(self, name: str, figure: Figure | Axes, caption: str = "") -> Captioned:
        """Show a figure, and write it as PNG and PDF, with its caption and its points as CSV.

        Args:
            name: That of the files.
            figure: A matplotlib figure, or any axes of one.
            caption: If the figure has error bars, a sentence on those is added.
        """
        name = _file_name(name)
        whole_figure = figure.figure if isinstance(figure, Axes) else figure
        if not isinstance(whole_figure, Figure):
            raise ValueError(f"figure = {shown(figure)}: expected a matplotlib figure or axes")
        plt.close(whole_figure)  # or a notebook would show it twice
        if isinstance(whole_figure, Picture) and not caption:
            caption = whole_figure.caption
        elif has_intervals(whole_figure):
            caption = f"{caption} {_BARS}"
        caption = plain_caption(caption)
        for ax in whole_figure.axes:
            if ax.get_yscale() == "log" and not math.isfinite(ax.dataLim.y0):
                note = "no result in the time given"
                ax.text(0.5, 0.5, note, ha="center", transform=ax.transAxes)
                ax.tick_params(which="both", labelleft=False, labelbottom=False)
        if self.out:
            self.file(f"{name}.png", render(whole_figure, "png"))
            self.file(f"{name}.pdf", render(whole_figure, "pdf"))
        self.file(f"{name}.md", markdown_text(caption) + "\n")
        points = drawn_points(whole_figure)
        if points:
            self.file(f"{name}.csv", Table.of(points).csv())
        return Captioned(whole_figure, caption)

    def table(
        self, name: str, rows: Iterable[Mapping[str, object]] | Table, caption: str = ""
    ) -> Table:
        """Write a table as Markdown and LaTeX, and as CSV unless it is all words; and show it.

        Args:
            name: That of the files.
            rows: A mapping from headings to cells for each row. A rate is shown with its interval.
            caption: Where the numbers come from.
        """
        name = _file_name(name)
        table = rows if isinstance(rows, Table) else Table.of(rows)
        table = replace(table, caption=plain_caption(caption) or table.caption)
        self.file(f"{name}.md", table.markdown())
        if not all(isinstance(cell, str) for row in table.rows for cell in row):
            self.file(f"{name}.csv", table.csv())
        self.file(f"{name}.tex", table.latex())
        return table


def stored_path(name: str) -> Path:
    """The project's own store of this name."""
    return bundled("data", "counts", f"{name}.csv")


def filling_command(name: str) -> str:
    """The command that completes it."""
    return f"python -m tricycle_lib.maintain counts {name}"


def _file_name(name: object) -> str:
    if isinstance(name, str) and re.fullmatch(r"\w[\w .,=+-]*", name):
        return name
    raise ValueError(f"name = {shown(name)}: expected the name of a file, without a folder")


def _rates(given: object) -> list[float]:
    """Numbers as they are, or as papermill's -p passes them: one number, or a text of several."""
    values = list(given) if isinstance(given, Iterable) else [given]
    if isinstance(given, str):
        values = [given]
        with suppress(ValueError):
            values = [float(word) for word in re.findall(r"[^\s,\[\]()]+", given)]
    if not values:
        raise ValueError("rates is empty: expected error rates, such as [0.001, 0.002]")
    return sorted({number("rate", each, 0, 1) for each in values})
