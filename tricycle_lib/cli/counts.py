"""The subcommands about stores of counts: `collect`, `merge` and `plot`."""

import math
from collections.abc import Sequence
from json import dumps, loads
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

import tricycle_lib as tl
from tricycle_lib.cli import guard
from tricycle_lib.cli.circuits import Memory, memory_settings
from tricycle_lib.cli.naming import NO_CODE, AnyCodes
from tricycle_lib.cli.options import (
    NO_FLAGS,
    SEVERAL,
    Call,
    File,
    Json,
    Noise,
    Running,
    Switch,
    TimeLimit,
    key_and_value,
)
from tricycle_lib.runtime.checks import one_of
from tricycle_lib.runtime.files import read_text, write_file

_Pairs = Annotated[list[str] | None, Parameter(metavar="KEY=VALUE")]


def collect(
    codes: AnyCodes = NO_CODE,
    *,
    circuit: Annotated[list[Path] | None, SEVERAL, Parameter(metavar="FILE...")] = None,
    memory: Memory = NO_FLAGS,
    p: Annotated[Sequence[float], SEVERAL, Parameter(alias="-p", show_default="0.001")] = (1e-3,),
    noise: Noise = NO_FLAGS,
    decoder: Annotated[Sequence[str], SEVERAL, Parameter(show_default="mle")] = ("mle",),
    set: _Pairs = None,
    metadata: _Pairs = None,
    max_shots: int | None = None,
    max_errors: int | None = None,
    running: Running = NO_FLAGS,
    time_limit: TimeLimit = None,
    json: Json = False,
    call: Call,
) -> Any:
    """Sample logical error rates, here or on a Dask cluster, into a store that resumes.

    Args:
        circuit: .stim files, with or without CCZ gates, or .dem files; in place of a code.
        p: One or more rates of gate noise.
        decoder: Any of mle, bp, bposd, bplsd, windowed, tesseract and relay, or detect for none.
        set: A decoder setting; it may be repeated.
        metadata: A label for the rows; it may be repeated.
        max_shots: Stop an experiment after this many shots.
        max_errors: Stop an experiment after this many failures.
    """
    from tricycle_lib.sampling.engine import Goal, pursue

    if bool(circuit) == (codes != NO_CODE):
        raise ValueError("give either a code or --circuit FILE")
    if circuit:
        call.refuse("to a circuit from a file", *memory, *noise, "p")
    goal = Goal.of(max_shots, max_errors, time_limit)
    decoders = _decoders(decoder, dict(map(_setting, set or ())), call)
    labels = dict(map(_label, metadata or ()))
    experiments = []
    if circuit:
        for path in circuit:
            experiments += _of_file(path, decoders, labels, call)
    else:
        models = [tl.NoiseModel(gate=rate, **noise) for rate in p]
        for name, code in codes.read(call)[0].items():
            settings = memory_settings(code, memory)
            settings["metadata"] = {"name": name} | labels
            experiments += [
                tl.MemoryExperiment(code, noise=model, decoder=each, **settings)
                for model in models
                for each in decoders
            ]
    goals = dict.fromkeys(experiments, goal)
    totals = pursue(goals, time_limit=call.time_left(), command="tricycle collect", **running)
    return [row_of(experiment, counts, json) for experiment, counts in totals.items()]


def row_of(experiment: Any, counts: Any, as_json: bool) -> dict[str, Any]:
    """What is printed about one experiment."""
    from tricycle_lib.sampling.experiment import is_weighted
    from tricycle_lib.sampling.rates import block_rate

    row = dict(experiment.metadata) if as_json else {"experiment": str(experiment)}
    if is_weighted(experiment.metadata):
        return row | {"weighted_trials": counts.shots, "rate": None}
    row |= {name: getattr(counts, name) for name in ("shots", "errors", "discards", "flagged")}
    rate = block_rate(experiment, counts)
    if not as_json:
        return row | {"rate": str(rate)}
    return row | {"rate": rate.value if rate.trials else None, "interval": [rate.lower, rate.upper]}


def _decoders(words: Sequence[str], settings: dict[str, Any], call: Call) -> list[Any]:
    names = [word.casefold() for word in words]
    if all(name == "detect" for name in names):
        call.refuse("without a decoder", "set")
    if "name" in settings:
        raise ValueError("--set name: choose the decoder with --decoder")
    return [None if name == "detect" else tl.Decoder(name, **settings) for name in names]


def _of_file(path: Path, decoders: list[Any], labels: dict[str, Any], call: Call) -> list[Any]:
    from tricycle_lib.simulator.parser import is_beyond_stim

    if not is_beyond_stim(read_text(path)):
        return [tl.CircuitExperiment.from_file(path, each, labels) for each in decoders]
    if not {"decoder", "set"} & set(call.typed):
        decoders = [None]  # the circuit's own: that of its tags, if it has any
    with call.deadline.setting_up():
        found = [tl.CczExperiment(path, decoder=each, metadata=labels) for each in decoders]
    if "decoder" in call.typed and None in decoders and found[0].decoder:
        raise ValueError(f"--decoder detect: {path} tags some detectors for a decoder")
    return found


def _setting(text: str) -> tuple[str, Any]:
    key, value = key_and_value(text, "iterations=100")
    try:
        return key, loads(value)
    except (ValueError, RecursionError):
        return key, value


def _label(text: str) -> tuple[str, Any]:
    """A value is a number only if that loses nothing, so 1.10 and 007 stay text. So does a name."""
    key, value = _setting(text)
    typed = text.partition("=")[2]
    if key == "name" or isinstance(value, str):
        return key, typed
    if isinstance(value, float):
        is_exact = math.isfinite(value) and (key == "p" or "e" in typed or repr(value) == typed)
    else:
        is_exact = dumps(value).replace(" ", "") == typed.replace(" ", "")
    return key, value if is_exact else typed


def merge(target: Path, /, *sources: Path, json: Json = False) -> Any:
    """Add other stores to one, each batch once, and join its adjacent batches.

    Args:
        target: The store to add to; it need not exist.
        sources: The stores to add, ours or sinter's.
    """
    return {"batches_added": tl.merge_stores(target, *sources)}


def plot(
    stores: list[Path],
    /,
    *,
    out: File = None,
    x: Annotated[str, Parameter(metavar="KEY")] = "p",
    group: Annotated[list[str] | None, SEVERAL, Parameter(metavar="KEY...")] = None,
    where: Annotated[_Pairs, SEVERAL] = None,
    per: str | None = None,
    aborts: Switch = False,
    json: Json = False,
    call: Call,
) -> Any:
    """Draw the error rates in stores of counts, with their intervals.

    Args:
        stores: Ours or sinter's.
        out: A .png, .pdf or .svg file; by default the store's name with .png.
        x: The key of the x axis.
        group: The keys that make a curve.
        where: Draw only these; repeat a key for several values.
        per: block, qubit, or round: the default for our memories.
        aborts: Against the abort rate, for bplsd.
    """
    from tricycle_lib.plot.rates import draw_rates

    if out is None:
        out = Path(f"{stores[0].stem}.png")
        guard.check_files("plot", call.values | {"out": out})
    kind = one_of("the ending of --out", out.suffix[1:], ("png", "pdf", "svg"))
    wanted: dict[str, list[str]] = {}
    for text in where or ():
        key, value = key_and_value(text, "basis=X")
        wanted.setdefault(key, []).append(value)
    if aborts:
        call.refuse("to --aborts", "x", "group")
        picture = draw_rates(stores, per=per, where=wanted, by_aborts=True)
    else:
        picture = draw_rates(stores, per=per, where=wanted, x=x, group=group)
    legend = picture.axes[0].get_legend()
    return {
        "file": str(write_file(out, picture.render(kind))),
        "curves": [text.get_text() for text in legend.get_texts()] if legend else [],
        "caption": picture.caption,
    }
